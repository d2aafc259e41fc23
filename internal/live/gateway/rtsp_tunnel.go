package gateway

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"net/http"

	"github.com/asticode/go-astiav"
	"github.com/icholy/digest"
	"github.com/pkg/errors"
)

// tunnel is RTSP in HTTPS, as QuickTime has it: replies come in the answer to a GET, and requests go in base 64 in the
// body of a POST. A cookie joins the two.
type tunnel struct {
	server    *server
	cookie    string
	challenge http.Header // the server's, if it has asked for a login
	logins    int

	get, post *tls.Conn
	replies   *bufio.Reader
}

func dialTunnel(ctx context.Context, to *server) (*tunnel, error) {
	t := &tunnel{server: to, cookie: rand.Text()}
	err := t.openGet(ctx)
	if errors.Is(err, astiav.ErrHttpUnauthorized) && to.login != "" {
		err = t.openGet(ctx)
	}
	if err != nil {
		return nil, err
	}
	// The length is a custom of the protocol, and no limit.
	t.post, err = t.request(ctx, http.MethodPost, "Content-Type: application/x-rtsp-tunnelled\r\nContent-Length: 32767")
	if err != nil {
		_ = t.get.Close() // it has failed already
		return nil, err
	}
	return t, nil
}

func (t *tunnel) openGet(ctx context.Context) error {
	get, err := t.request(ctx, http.MethodGet, "Accept: application/x-rtsp-tunnelled")
	if err != nil {
		return err
	}
	stop := context.AfterFunc(ctx, func() { _ = get.Close() })
	defer stop()
	t.replies = bufio.NewReader(get)
	answer, err := http.ReadResponse(t.replies, nil)
	switch {
	case err != nil:
		err = explain(err)
	case answer.StatusCode == http.StatusUnauthorized:
		t.challenge = answer.Header
		err = errors.WithStack(astiav.ErrHttpUnauthorized)
	case answer.StatusCode != http.StatusOK:
		err = errors.Errorf("the server answers %s to a tunnel for RTSP", answer.Status)
	default:
		t.get = get
		return nil
	}
	_ = get.Close() // it has failed already
	return err
}

func (t *tunnel) request(ctx context.Context, method, headers string) (*tls.Conn, error) {
	connection, err := t.server.dial(ctx)
	if err != nil {
		return nil, err
	}
	path := cmp.Or(t.server.rest, "/")
	if t.challenge != nil {
		headers += "\r\nAuthorization: " + t.login(method, path)
	}
	const form = "%s %s HTTP/1.1\r\nHost: %s\r\nx-sessioncookie: %s\r\nCache-Control: no-cache\r\n%s\r\n\r\n"
	if _, err := fmt.Fprintf(connection, form, method, path, t.server.hostAndPort(), t.cookie, headers); err != nil {
		_ = connection.Close() // it has failed already
		return nil, explain(err)
	}
	return connection, nil
}

func (t *tunnel) login(method, path string) string {
	user, password := t.server.credentials()
	t.logins++
	if challenge, err := digest.FindChallenge(t.challenge); err == nil {
		options := digest.Options{Method: method, URI: path, Username: user, Password: password, Count: t.logins}
		if signed, err := digest.Digest(challenge, options); err == nil {
			return signed.String()
		}
	}
	return basicLogin(user, password)
}

// Read implements [upstream].
func (t *tunnel) Read(buffer []byte) (int, error) { return t.replies.Read(buffer) }

// Write implements [upstream]. It must be given whole messages.
func (t *tunnel) Write(data []byte) (int, error) {
	if _, err := t.post.Write(base64.StdEncoding.AppendEncode(nil, data)); err != nil {
		return 0, errors.WithStack(err)
	}
	return len(data), nil
}

// CloseWrite implements [upstream].
func (t *tunnel) CloseWrite() error { return t.post.CloseWrite() }

// Close implements [upstream].
func (t *tunnel) Close() error { return cmp.Or(t.post.Close(), t.get.Close()) }
