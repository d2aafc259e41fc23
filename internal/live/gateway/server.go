package gateway

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// server is the far end of an entrance.
type server struct {
	address
	transport *http.Transport // it has the proxy and the settings of TLS, also for what is not HTTP
}

// newServer takes old cameras' versions, ciphers and certificates, as FFmpeg does with GnuTLS.
func newServer(to address, options shim.Options) (*server, error) {
	transport, err := storage.NewTransport(options)
	if err != nil {
		return nil, err
	}
	config := transport.TLSClientConfig
	config.ServerName = cmp.Or(config.ServerName, to.hostname())
	config.MinVersion = tls.VersionTLS10
	for _, suite := range tls.CipherSuites() {
		config.CipherSuites = append(config.CipherSuites, suite.ID)
	}
	config.CipherSuites = append(config.CipherSuites,
		tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384,
		tls.TLS_RSA_WITH_AES_128_CBC_SHA, tls.TLS_RSA_WITH_AES_256_CBC_SHA)
	if !config.InsecureSkipVerify {
		config.InsecureSkipVerify = true // the check below takes the place of Go's
		config.VerifyConnection = func(state tls.ConnectionState) error {
			return fault.Mark(verify(state.PeerCertificates, config.RootCAs, config.ServerName), fault.ErrUntrusted)
		}
	}
	return &server{address: to, transport: transport}, nil
}

// verify is Go's check, but a certificate with no alternative names is known by its common name (RFC 6125, 6.4.4).
func verify(chain []*x509.Certificate, roots *x509.CertPool, host string) error {
	if len(chain) == 0 {
		return errors.New("the server has no certificate")
	}
	leaf := *chain[0]
	options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool(), DNSName: host}
	for _, certificate := range chain[1:] {
		options.Intermediates.AddCert(certificate)
	}
	hasNames := len(leaf.DNSNames)+len(leaf.IPAddresses)+len(leaf.URIs) > 0
	if !hasNames && strings.EqualFold(leaf.Subject.CommonName, host) {
		options.DNSName = ""
	}
	_, err := leaf.Verify(options)
	return errors.Wrap(err, "the server's certificate fails")
}

// DialTLS makes a connection for a protocol that Go speaks, with the trust that FFmpeg's options say.
func DialTLS(ctx context.Context, hostAndPort string, options shim.Options) (net.Conn, error) {
	s, err := newServer(address{scheme: "tls", host: hostAndPort}, options)
	if err != nil {
		return nil, err
	}
	connection, err := s.dial(ctx)
	if err != nil {
		return nil, err
	}
	return connection, nil
}

// dial makes a TLS connection.
func (s *server) dial(ctx context.Context) (*tls.Conn, error) {
	// FFmpeg takes the proxy of plain HTTP for these.
	proxy, err := s.transport.Proxy(&http.Request{URL: &url.URL{Scheme: "http", Host: s.hostAndPort()}})
	if err != nil {
		return nil, errors.WithStack(err)
	}
	next := s.hostAndPort()
	if proxy != nil {
		next = address{scheme: "http", host: proxy.Host}.hostAndPort()
	}
	socket, err := s.transport.DialContext(ctx, "tcp", next)
	if err != nil {
		return nil, explain(err)
	}
	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	defer stop()
	if proxy != nil {
		err = askProxy(socket, proxy, s.hostAndPort())
	}
	connection := tls.Client(socket, s.transport.TLSClientConfig)
	if err == nil {
		err = connection.HandshakeContext(ctx)
	}
	if err != nil {
		_ = socket.Close() // it has failed already
		return nil, explain(err)
	}
	return connection, nil
}

// askProxy has a proxy connect to a server (RFC 9110, 9.3.6).
func askProxy(socket net.Conn, proxy *url.URL, target string) error {
	request := &http.Request{
		Method: http.MethodConnect, URL: &url.URL{Opaque: target}, Host: target, Header: http.Header{},
	}
	if proxy.User != nil {
		password, _ := proxy.User.Password()
		request.Header.Set("Proxy-Authorization", basicLogin(proxy.User.Username(), password))
	}
	if err := request.Write(socket); err != nil {
		return errors.WithStack(err)
	}
	answer, err := http.ReadResponse(bufio.NewReader(socket), request) // in TLS the client speaks first
	if err != nil {
		return errors.WithStack(err)
	}
	if answer.StatusCode/100 != 2 {
		return errors.Errorf("the proxy answers %s", answer.Status)
	}
	return nil
}

func basicLogin(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

// explain marks a failure to connect that may be gone at another try.
func explain(err error) error {
	if errors.Is(err, fault.ErrUntrusted) {
		return err
	}
	return fault.Mark(errors.WithStack(err), fault.ErrTransient)
}
