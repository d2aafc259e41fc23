package gateway

import (
	"bufio"
	"context"
	"crypto/md5"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"strings"

	"github.com/icholy/digest"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
)

// isSecureRTSP reports whether FFmpeg would call a server of RTSP by TLS.
func isSecureRTSP(to address, options shim.Options) bool {
	transport := options["rtsp_transport"]
	switch {
	case strings.Contains(options["rtsp_flags"], "listen") || transport == "http":
		return false
	case to.scheme == "rtsp":
		return transport == "https"
	}
	return to.scheme == "rtsps"
}

// rtspRoute has a secret before each path. We sign requests with the user's password, and so only those of FFmpeg.
func (g *Gateway) rtspRoute(to address, isTunnelled bool) route {
	serve := func(e *entrance, to *server) {
		r := &rtspEntrance{gateway: g, entrance: e, server: to, isTunnelled: isTunnelled}
		g.accept(e, r.handle)
	}
	return route{to: to, plain: "rtsp", prefix: "/" + rand.Text(), serve: serve}
}

// rtspEntrance puts the server's own URL in each request, in place of the one that FFmpeg was given.
type rtspEntrance struct {
	*entrance
	gateway     *Gateway
	server      *server
	isTunnelled bool
}

func (r *rtspEntrance) handle(client net.Conn) {
	stop := context.AfterFunc(r.gateway.dialing, func() { _ = client.Close() })
	requests := bufio.NewReader(client)
	first, err := readMessage(requests)
	if !stop() || err != nil || first.isPacket() || !strings.Contains(first.lines[0], " "+r.local) {
		return
	}
	connection, err := r.dial()
	if err != nil {
		r.gateway.fail(err)
		return
	}
	up := func(to io.Writer, _ io.Reader) error { return r.copyRequests(to, first, requests) }
	r.gateway.join(client, connection, up, r.copyReplies)
}

func (r *rtspEntrance) dial() (upstream, error) {
	if r.isTunnelled {
		return dialTunnel(r.gateway.dialing, r.server)
	}
	return r.server.dial(r.gateway.dialing)
}

// origin returns the start of the server's URLs. FFmpeg always states the port.
func (r *rtspEntrance) origin() string { return r.server.scheme + "://" + r.server.hostAndPort() }

func (r *rtspEntrance) copyRequests(to io.Writer, request *message, rest *bufio.Reader) (err error) {
	for {
		if err := r.readdress(request); err != nil {
			return err
		}
		if _, err := to.Write(request.bytes()); err != nil {
			return errors.WithStack(err)
		}
		request, err = readMessage(rest)
		if err != nil {
			return err
		}
	}
}

func (r *rtspEntrance) readdress(request *message) error {
	if request.isPacket() || !strings.Contains(request.lines[0], r.local) {
		return nil
	}
	request.lines[0] = strings.Replace(request.lines[0], r.local, r.origin(), 1)
	authorization := request.header("Authorization")
	if !digest.IsDigest(authorization) {
		return nil
	}
	method, _, _ := strings.Cut(request.lines[0], " ")
	signed, err := r.signAgain(method, strings.Replace(authorization, r.local, r.origin(), 1))
	if err != nil {
		r.gateway.fail(err)
		return err
	}
	request.setHeader("Authorization", signed)
	return nil
}

// signAgain gives a digest the response that fits its URI (RFC 2617, 3.2.2.1).
func (r *rtspEntrance) signAgain(method, authorization string) (string, error) {
	old, err := digest.ParseCredentials(authorization)
	if err != nil {
		return "", errors.Wrap(err, "logging in")
	}
	user, password := r.server.credentials()
	challenge := &digest.Challenge{Realm: old.Realm, Nonce: old.Nonce, Algorithm: old.Algorithm}
	if old.QOP != "" {
		challenge.QOP = []string{old.QOP}
	}
	options := digest.Options{
		Method: method, URI: old.URI, Username: user, Password: password, Count: old.Nc, Cnonce: old.Cnonce,
	}
	if old.Algorithm == "MD5-sess" { // the library has only the plain form, which differs in this
		secret := md5.Sum([]byte(user + ":" + old.Realm + ":" + password))
		options.A1 = fmt.Sprintf("%x", md5.Sum(fmt.Appendf(nil, "%x:%s:%s", secret, old.Nonce, old.Cnonce)))
		challenge.Algorithm = "MD5"
	}
	signed, err := digest.Digest(challenge, options)
	if err != nil {
		return "", errors.Wrap(err, "logging in")
	}
	return strings.Replace(authorization, old.Response, signed.Response, 1), nil
}

// copyReplies amends those that come before the media does.
func (r *rtspEntrance) copyReplies(to io.Writer, from io.Reader) error {
	replies := bufio.NewReader(from)
	for {
		reply, err := readMessage(replies)
		if err != nil {
			return err
		}
		if err := r.amend(reply); err != nil {
			r.gateway.fail(err)
			return err
		}
		if _, err := to.Write(reply.bytes()); err != nil {
			return errors.WithStack(err)
		}
		if reply.isPacket() {
			return copyBytes(to, replies)
		}
	}
}

func (r *rtspEntrance) amend(reply *message) error {
	if reply.isPacket() {
		return nil
	}
	// From a description on, FFmpeg then knows the streams by the URLs that the server has for them in RTP-Info.
	if len(reply.body) > 0 && reply.header("Content-Base") == "" {
		reply.setHeader("Content-Base", r.origin()+r.server.rest)
	}
	next := split(reply.header("Location"))
	if next.scheme != "rtsps" && (next.scheme != "rtsp" || !r.isTunnelled) {
		return nil
	}
	if next.login == "" { // FFmpeg keeps the one that it has
		next.login = r.server.login
	}
	local, err := r.gateway.open(r.gateway.rtspRoute(next, r.isTunnelled))
	reply.setHeader("Location", local)
	return err
}
