package gateway

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httputil"
	"net/url"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
)

const (
	// maxList is the limit that any other playlist has.
	maxList = 64 << 20
	// listHead is enough of a file to tell a list.
	listHead = 16
)

// listSigns begin the files that name others: playlists, concat lists and manifests.
var listSigns = []string{"#EXTM3U", "ffconcat", "<?xml", "<MPD"}

// site passes FFmpeg's requests on to a server of HTTP, and leads the URLs in the answers through the Gateway.
type site struct {
	gateway *Gateway
	server  *server
	options shim.Options
	local   string
	root    *url.URL
	jar     http.CookieJar // for the cookies that name a domain, which FFmpeg would not send to loopback
}

func (g *Gateway) serveHTTP(e *entrance, to *server, options shim.Options) {
	s := &site{gateway: g, server: to, options: options, local: e.listener.Addr().String()}
	s.root = &url.URL{Scheme: "https", Host: to.host}
	if to.scheme == "http" {
		s.root.Scheme = "http"
	}
	s.jar, _ = cookiejar.New(nil) // it has no error to return
	for line := range strings.Lines(options["cookies"]) {
		if cookie, err := http.ParseSetCookie(strings.TrimSpace(line)); err == nil {
			s.keep(s.root, cookie)
		}
	}
	quiet := log.New(io.Discard, "", 0)
	front := &http.Server{
		Handler: &httputil.ReverseProxy{
			Rewrite: s.readdress, Transport: s, ModifyResponse: s.amend, ErrorHandler: s.hangUp,
			FlushInterval: -1, ErrorLog: quiet,
		},
		BaseContext: func(net.Listener) context.Context { return g.dialing },
		ErrorLog:    quiet,
	}
	_ = front.Serve(e.listener) // it ends when that is closed
	_ = front.Close()
	to.transport.CloseIdleConnections()
}

func (s *site) keep(from *url.URL, cookie *http.Cookie) {
	if cookie.Domain != "" {
		s.jar.SetCookies(from, []*http.Cookie{cookie})
	}
}

func (s *site) readdress(r *httputil.ProxyRequest) {
	r.Out.URL.Scheme = s.root.Scheme
	r.Out.URL.Host = s.root.Host
	r.Out.URL.RawQuery = r.In.URL.RawQuery
	if r.In.Host == s.local { // or else the user has chosen one
		r.Out.Host = s.root.Host
	}
	for _, cookie := range s.jar.Cookies(r.Out.URL) {
		r.Out.AddCookie(cookie)
	}
}

// RoundTrip implements [http.RoundTripper].
func (s *site) RoundTrip(r *http.Request) (*http.Response, error) {
	needed := []string{s.root.Scheme}
	if s.root.Scheme == "https" {
		needed = append(needed, "tls")
	}
	for _, protocol := range needed {
		if !s.gateway.allows(protocol) {
			return nil, errors.Errorf("the protocol %s is not on the whitelist for this input; "+
				"--in-option protocol_whitelist=LIST sets that", protocol)
		}
	}
	answer, err := s.server.transport.RoundTrip(r)
	if err != nil {
		return nil, explain(err)
	}
	return answer, nil
}

func (s *site) hangUp(_ http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() == nil { // or else FFmpeg has left
		s.gateway.fail(errors.WithMessage(err, s.root.String()))
	}
	panic(http.ErrAbortHandler)
}

func (s *site) amend(answer *http.Response) error {
	for _, cookie := range answer.Cookies() {
		s.keep(answer.Request.URL, cookie)
	}
	if location := answer.Header.Get("Location"); location != "" {
		if strings.HasPrefix(location, "//") {
			location = s.root.Scheme + ":" + location
		}
		led, err := s.gateway.Lead(location, s.options)
		if err != nil {
			return err
		}
		answer.Header.Set("Location", led)
	}
	body := &download{Closer: answer.Body, from: bufio.NewReader(answer.Body), count: s.gateway.config.Downloaded}
	answer.Body = body
	if !isWholeFile(answer) || !body.isList() {
		return nil
	}
	return s.leadList(answer)
}

// isWholeFile reports whether an answer has a file from its start. FFmpeg asks for that as a range.
func isWholeFile(answer *http.Response) bool {
	isFromStart := answer.StatusCode == http.StatusPartialContent && answer.Request.Header.Get("Range") == "bytes=0-"
	return answer.Request.Method == http.MethodGet && (answer.StatusCode == http.StatusOK || isFromStart)
}

func (s *site) leadList(answer *http.Response) error {
	text, err := io.ReadAll(io.LimitReader(answer.Body, maxList+1))
	if err := cmp.Or(err, answer.Body.Close()); err != nil {
		return explain(err)
	}
	if len(text) > maxList {
		return errors.Errorf("a playlist may have at most %d MiB", maxList>>20)
	}
	led, err := s.gateway.Lead(string(text), s.options)
	answer.StatusCode = http.StatusOK
	answer.Body = io.NopCloser(strings.NewReader(led))
	answer.Header.Del("Content-Range")
	answer.Header.Del("Accept-Ranges")
	answer.Header.Set("Content-Length", strconv.Itoa(len(led)))
	return err
}

// download is the body of an answer.
type download struct {
	io.Closer
	from  *bufio.Reader
	count func(bytes int)
}

func (d *download) isList() bool {
	head, _ := d.from.Peek(listHead) // an error comes again when it is read
	head = bytes.TrimLeft(head, "\ufeff \t\r\n")
	for _, sign := range listSigns {
		if bytes.HasPrefix(head, []byte(sign)) {
			return true
		}
	}
	return false
}

// Read implements [io.Reader].
func (d *download) Read(buffer []byte) (int, error) {
	n, err := d.from.Read(buffer)
	d.count(n)
	return n, err
}
