// Package web reads and writes HTTP and HTTPS with Go's client. It takes the options of FFmpeg's protocol, which never
// looks at the answer to an upload, and by default takes a broken download for a short one.
package web

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// Client keeps the connections, cookies and credentials of one input or output.
type Client struct {
	transport *http.Transport
	auth      *authenticator
	jar       http.CookieJar
}

// NewClient returns a Client that connects as the options say.
func NewClient(o Options) (*Client, error) {
	security, err := o.tls()
	if err != nil {
		return nil, err
	}
	dialer := &net.Dialer{Timeout: 30 * time.Second}
	if o["local_addr"] != "" || o["local_port"] != "" {
		if dialer.LocalAddr, err = net.ResolveTCPAddr("tcp", net.JoinHostPort(o["local_addr"], o["local_port"])); err != nil {
			return nil, fault.Usage(errors.WithStack(err))
		}
	}
	c := &Client{transport: &http.Transport{
		Proxy: o.proxy, DialContext: dialer.DialContext, TLSClientConfig: security, TLSHandshakeTimeout: dialer.Timeout,
		DisableCompression: true, ExpectContinueTimeout: time.Second, ReadBufferSize: 64 << 10,
	}}
	c.auth = &authenticator{next: c.transport, basic: o["auth_type"] == "basic" || o["auth_type"] == "1"}
	c.jar, err = cookiejar.New(nil)
	return c, errors.WithStack(err)
}

// Close ends the connections that are not in use.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

func (o Options) tls() (*tls.Config, error) {
	config := &tls.Config{InsecureSkipVerify: o["tls_verify"] == "0", ServerName: o["verifyhost"]}
	if name := cmp.Or(o["cafile"], o["ca_file"]); name != "" {
		text, err := os.ReadFile(name)
		if config.RootCAs = x509.NewCertPool(); err == nil && !config.RootCAs.AppendCertsFromPEM(text) {
			err = errors.New("it holds no certificate in PEM form")
		}
		if err != nil {
			return nil, fault.InFile(name, errors.WithStack(err))
		}
	}
	if name := o["cert_file"]; name != "" {
		pair, err := tls.LoadX509KeyPair(name, o["key_file"])
		if err != nil {
			return nil, fault.InFile(name, errors.WithStack(err))
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// proxy goes by the option, or else the environment. As in FFmpeg, http_proxy serves HTTPS too if nothing else does.
func (o Options) proxy(r *http.Request) (*url.URL, error) {
	if name, given := o["http_proxy"]; given {
		if !strings.Contains(name, "://") {
			return nil, nil
		}
		return parseURL(name)
	}
	if proxy, err := http.ProxyFromEnvironment(r); proxy != nil || err != nil {
		return proxy, err
	}
	return http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "http", Host: r.URL.Host}})
}

// unescaped matches what FFmpeg lets pass in a URL, and Go does not.
var unescaped = regexp.MustCompile("%[[:xdigit:]]{2}|[% \"<>\\\\^`{|}]")

func parseURL(name string) (*url.URL, error) {
	parsed, err := url.Parse(unescaped.ReplaceAllStringFunc(name, func(text string) string {
		if len(text) > 1 {
			return text
		}
		return fmt.Sprintf("%%%02X", text)
	}))
	if err != nil { // its words may quote a piece of a password
		return nil, errors.New("it is not a valid URL; in a name or password, write / ? and # as %2F, %3F and %23")
	}
	return parsed, nil
}

// exchange is one request, which can be cancelled by itself.
type exchange struct {
	*settings
	ctx    context.Context
	cancel context.CancelCauseFunc
}

func (s *settings) newExchange(ctx context.Context) *exchange {
	x := &exchange{settings: s}
	x.ctx, x.cancel = context.WithCancelCause(ctx)
	return x
}

// wait returns a function to call once the other end has answered. If that takes too long, the request is cancelled.
func (x *exchange) wait() (answered func() bool) {
	if x.timeout <= 0 {
		return func() bool { return true }
	}
	return time.AfterFunc(x.timeout, func() { x.cancel(fault.ErrStalled) }).Stop
}

func (x *exchange) newRequest(method string, body io.Reader) (*http.Request, error) {
	r, err := http.NewRequestWithContext(x.ctx, cmp.Or(x.method, method), x.url.String(), body)
	if err != nil {
		return nil, fault.Usage(errors.WithStack(err))
	}
	r.Header, r.Host = x.header.Clone(), x.header.Get("Host")
	return r, nil
}

// send returns a response that is a success, after so many redirections at most.
func (x *exchange) send(c *Client, r *http.Request, redirections int) (*http.Response, error) {
	client := http.Client{Transport: c.auth, Jar: c.jar, CheckRedirect: func(next *http.Request, before []*http.Request) error {
		if next.Header.Del("Referer"); x.header.Get("Referer") != "" { // Go's own would show a signed URL to another host
			next.Header.Set("Referer", x.header.Get("Referer"))
		}
		if len(before) > redirections {
			return http.ErrUseLastResponse
		}
		return nil
	}}
	response, err := client.Do(r)
	if err != nil {
		return nil, x.explain(err)
	}
	if response.StatusCode/100 != 2 {
		_ = response.Body.Close() // it is not wanted
		return nil, refusalOf(response)
	}
	return response, nil
}

// explain names the cause of a failure to send or receive, and marks one that may be gone at another try.
func (x *exchange) explain(err error) error {
	if named := new(url.Error); errors.As(err, &named) {
		err = named.Err
	}
	switch {
	case x.ctx.Err() != nil:
		return errors.WithStack(context.Cause(x.ctx))
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return fault.Mark(errors.WithStack(err), fault.ErrUntrusted)
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("the server closed the connection too soon")
	case !errors.As(err, new(net.Error)) && !strings.Contains(err.Error(), "closed idle connection"):
		return errors.WithStack(err)
	}
	return fault.Mark(errors.WithStack(err), fault.ErrTransient)
}
