package storage_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"maps"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/auth"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtp"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// selfSigned returns a certificate as cameras have them, with only a common name.
func selfSigned(t *testing.T, name string) tls.Certificate {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true,
	}
	signed, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	must(t, err)
	return tls.Certificate{Certificate: [][]byte{signed}, PrivateKey: key}
}

// rtspServer wants a login by digest, and notes what it is sent.
type rtspServer struct {
	address, authority string
	stream             *gortsplib.ServerStream
	movedTo            string

	url    atomic.Value // that it has been asked for
	frames atomic.Int64
}

// newRTSPServer has a certificate for a name, or no TLS for "".
func newRTSPServer(t *testing.T, name, movedTo string) *rtspServer {
	t.Helper()
	s := &rtspServer{movedTo: movedTo}
	server := &gortsplib.Server{
		Handler: s, RTSPAddress: "127.0.0.1:0", AuthMethods: []auth.VerifyMethod{auth.VerifyMethodDigestMD5},
	}
	server.Listen = func(network, address string) (net.Listener, error) {
		listener, err := net.Listen(network, address)
		must(t, err)
		s.address = listener.Addr().String()
		return listener, nil
	}
	if name != "" {
		certificate := selfSigned(t, name)
		server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{certificate}}
		block := &pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}
		s.authority = oracle.Write(t, "ca.pem", pem.EncodeToMemory(block))
	}
	must(t, server.Start())
	t.Cleanup(server.Close)
	video := &description.Media{
		Type: description.MediaTypeVideo, Formats: []format.Format{&format.H264{PayloadTyp: 96, PacketizationMode: 1}},
	}
	s.stream = &gortsplib.ServerStream{Server: server, Desc: &description.Session{Medias: []*description.Media{video}}}
	must(t, s.stream.Initialize())
	t.Cleanup(s.stream.Close)
	return s
}

func (s *rtspServer) admit(connection *gortsplib.ServerConn, request *base.Request) (*base.Response, error) {
	if !connection.VerifyCredentials(request, "me", "p@ss") {
		return &base.Response{StatusCode: base.StatusUnauthorized}, liberrors.ErrServerAuth{}
	}
	s.url.Store(request.URL.String())
	return &base.Response{StatusCode: base.StatusOK}, nil
}

func (s *rtspServer) OnDescribe(
	c *gortsplib.ServerHandlerOnDescribeCtx,
) (*base.Response, *gortsplib.ServerStream, error) {
	if s.movedTo != "" {
		return &base.Response{StatusCode: base.StatusFound, Header: base.Header{"Location": {s.movedTo}}}, nil, nil
	}
	response, err := s.admit(c.Conn, c.Request)
	return response, s.stream, err
}

func (s *rtspServer) OnAnnounce(c *gortsplib.ServerHandlerOnAnnounceCtx) (*base.Response, error) {
	return s.admit(c.Conn, c.Request)
}

func (s *rtspServer) OnSetup(c *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	if c.Session.State() == gortsplib.ServerSessionStatePreRecord {
		return &base.Response{StatusCode: base.StatusOK}, nil, nil
	}
	return &base.Response{StatusCode: base.StatusOK}, s.stream, nil
}

func (s *rtspServer) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil
}

func (s *rtspServer) OnRecord(c *gortsplib.ServerHandlerOnRecordCtx) (*base.Response, error) {
	c.Session.OnPacketRTPAny(func(m *description.Media, _ format.Format, p *rtp.Packet) {
		if m.Type == description.MediaTypeVideo && p.Marker {
			s.frames.Add(1)
		}
	})
	return &base.Response{StatusCode: base.StatusOK}, nil
}

func (*rtspServer) OnPacketsLost(*gortsplib.ServerHandlerOnPacketsLostCtx) {}

// localhost returns the server's address by that name.
func (s *rtspServer) localhost() string {
	return strings.Replace(s.address, "127.0.0.1", "localhost", 1)
}

func TestRTSPSOutputLogsInAndArrivesWhole(t *testing.T) {
	oracle.Slow(t)
	publish := func(s *rtspServer) error {
		options := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
			o.MediaCA = s.authority
			o.Timeout = 20 * time.Second
		})
		_, err := media.Insert(t.Context(), oracle.Fixture("h264"), "rtsps://me:p%40ss@"+s.localhost()+"/a", options)
		return err
	}
	server := newRTSPServer(t, "localhost", "")
	must(t, publish(server))
	mediatest.Equal[any](t, "URL", "rtsps://"+server.localhost()+"/a", server.url.Load())
	eventually(func() bool { return server.frames.Load() >= oracle.Frames })
	mediatest.Equal(t, "frames", oracle.Frames, server.frames.Load())

	mediatest.Mentions(t, fmt.Sprint(publish(newRTSPServer(t, "another", ""))), "certificate", "--media-ca")
}

// describe has FFmpeg's own demuxer begin to play a URL.
func describe(t *testing.T, url, authority string, given shim.Options) error {
	t.Helper()
	security, _ := live.NewTLS(url, storage.Trust{CA: authority}, nil)
	watch, err := security.Watch(t.Context(), nil)
	must(t, err)
	defer watch.Free()
	defaults := shim.Options{"timeout": "20000000"}
	maps.Copy(defaults, security.Options())
	options, err := given.Over(defaults)
	must(t, err)
	defer options.Free()
	input := astiav.AllocFormatContext()
	defer input.CloseInput()
	watch.Attach(input)
	return watch.Explain(watch.OpenInput(input, url, nil, options))
}

func TestFFmpegsRTSPDemuxerChecksCertificates(t *testing.T) {
	server := newRTSPServer(t, "localhost", "")
	stranger := newRTSPServer(t, "localhost", "")
	url := "rtsps://" + server.localhost() + "/a"
	login := func(scheme string, s *rtspServer) string { return scheme + "://me:p%40ss@" + s.localhost() + "/a" }
	moved := newRTSPServer(t, "localhost", url)
	both := oracle.Write(t, "ca.pem", append(oracle.Read(t, moved.authority), oracle.Read(t, server.authority)...))
	tunnelled := shim.Options{"rtsp_transport": "https"}

	must(t, describe(t, login("rtsps", server), server.authority, nil))
	mediatest.Equal[any](t, "URL", url, server.url.Load())
	must(t, describe(t, login("rtsp", server), server.authority, tunnelled))
	must(t, describe(t, login("rtsps", moved), both, nil))

	mediatest.Mentions(t, fmt.Sprint(describe(t, login("rtsps", server), stranger.authority, nil)), "certificate")
	mediatest.Mentions(t, fmt.Sprint(describe(t, login("rtsp", server), stranger.authority, tunnelled)), "certificate")
	mediatest.Mentions(t, fmt.Sprint(describe(t, login("rtsps", moved), moved.authority, nil)), "certificate")
	plain := newRTSPServer(t, "", "rtsps://"+stranger.localhost()+"/a")
	if err := describe(t, login("rtsp", plain), server.authority, nil); err == nil || stranger.url.Load() != nil {
		t.Errorf("it has followed a plain server to a stranger: %v", err)
	}
}
