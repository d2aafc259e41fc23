package web

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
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

// These are the values of Go's default transport, but for the buffer, which saves system calls on a fast link.
const (
	connectTimeout = 30 * time.Second
	continueWait   = time.Second
	readBufferSize = 64 << 10
)

// client keeps connections, cookies and credentials.
type client struct {
	transport *http.Transport
	auth      *authenticator
	jar       http.CookieJar
}

// newClient returns a client that connects as the options say.
func newClient(o options, timeout time.Duration) (*client, error) {
	security, err := o.tlsWithin(timeout)
	if err != nil {
		return nil, err
	}
	dialer := &net.Dialer{Timeout: connectTimeout}
	if o["local_addr"] != "" || o["local_port"] != "" {
		dialer.LocalAddr, err = net.ResolveTCPAddr("tcp", net.JoinHostPort(o["local_addr"], o["local_port"]))
		if err != nil {
			return nil, fault.Usage(errors.WithStack(err))
		}
	}
	c := &client{transport: &http.Transport{
		Proxy: o.proxy, DialContext: dialer.DialContext, TLSClientConfig: security, TLSHandshakeTimeout: connectTimeout,
		DisableCompression: true, ExpectContinueTimeout: continueWait, ReadBufferSize: readBufferSize,
	}}
	c.auth = &authenticator{next: c.transport, basic: o["auth_type"] == "basic" || o["auth_type"] == "1"}
	c.jar, err = cookiejar.New(nil)
	return c, errors.WithStack(err)
}

// NewTransport returns one that connects as FFmpeg's options say.
func NewTransport(given map[string]string) (*http.Transport, error) {
	c, err := newClient(given, connectTimeout)
	if err != nil {
		return nil, err
	}
	return c.transport, nil
}

// tlsWithin gives up on a file that is a pipe with no writer, unless the timeout is zero. Nothing can interrupt the
// opening of that, so it is left to go on.
func (o options) tlsWithin(timeout time.Duration) (*tls.Config, error) {
	name := cmp.Or(o["cafile"], o["ca_file"], o["cert_file"])
	if name == "" || timeout <= 0 {
		return o.tls()
	}
	var config *tls.Config
	done := make(chan error, 1)
	go func() {
		var err error
		config, err = o.tls()
		done <- err
	}()
	select {
	case err := <-done:
		return config, err
	case <-time.After(timeout):
		return nil, fault.InFile(name, errors.WithStack(fault.ErrStalled))
	}
}

func (o options) tls() (*tls.Config, error) {
	config := &tls.Config{InsecureSkipVerify: o["tls_verify"] == "0", ServerName: o["verifyhost"]}
	if name := cmp.Or(o["cafile"], o["ca_file"]); name != "" {
		text, err := os.ReadFile(name)
		config.RootCAs = x509.NewCertPool()
		if err == nil && !config.RootCAs.AppendCertsFromPEM(text) {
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
func (o options) proxy(r *http.Request) (*url.URL, error) {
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
