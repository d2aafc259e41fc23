package rtp_test

import (
	"bufio"
	"crypto/md5"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"net/textproto"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtp"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

const password = "p@ss w%rd"

// camera is gortsplib's server, with one stream behind a login.
type camera struct {
	stream  *gortsplib.ServerStream
	ready   chan struct{}
	playing chan struct{}
}

func (c *camera) admit(conn *gortsplib.ServerConn, r *base.Request) (*base.Response, *gortsplib.ServerStream, error) {
	<-c.ready
	if !conn.VerifyCredentials(r, "ann", password) {
		return &base.Response{StatusCode: base.StatusUnauthorized}, nil, liberrors.ErrServerAuth{}
	}
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (c *camera) OnDescribe(
	call *gortsplib.ServerHandlerOnDescribeCtx,
) (*base.Response, *gortsplib.ServerStream, error) {
	return c.admit(call.Conn, call.Request)
}

func (c *camera) OnSetup(call *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return c.admit(call.Conn, call.Request)
}

func (c *camera) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	time.AfterFunc(200*time.Millisecond, func() { close(c.playing) }) // the server has yet to answer
	return &base.Response{StatusCode: base.StatusOK}, nil
}

// slowListener takes its time over each connection. The server answers a tunnel's GET before it has made a note of it,
// and refuses a POST that comes in between, as one over loopback can.
type slowListener struct{ net.Listener }

func listenSlowly(network, address string) (net.Listener, error) {
	listener, err := net.Listen(network, address)
	return slowListener{listener}, err
}

func (l slowListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	time.Sleep(300 * time.Millisecond)
	return conn, err
}

// serveCamera starts one, which sends packets to its first client and then hangs up. It returns the address.
func serveCamera(t *testing.T, security *tls.Config, packets []*rtp.Packet) string {
	t.Helper()
	c := &camera{ready: make(chan struct{}), playing: make(chan struct{})}
	datagrams, err := net.ResolveUDPAddr("udp", clitest.FreeAddress(t, "udp"))
	clitest.Must(t, err)
	server := &gortsplib.Server{
		Handler:        c,
		Listen:         listenSlowly,
		TLSConfig:      security,
		RTSPAddress:    clitest.FreeAddress(t, "tcp"),
		UDPRTPAddress:  datagrams.String(),
		UDPRTCPAddress: "127.0.0.1:" + strconv.Itoa(datagrams.Port+1),
	}
	clitest.Must(t, server.Start())
	t.Cleanup(server.Close)
	video := &description.Media{
		Type:    description.MediaTypeVideo,
		Formats: []format.Format{&format.H264{PayloadTyp: 96, PacketizationMode: 1}},
	}
	c.stream = &gortsplib.ServerStream{Server: server, Desc: &description.Session{Medias: []*description.Media{video}}}
	clitest.Must(t, c.stream.Initialize())
	close(c.ready)
	go func() {
		select {
		case <-c.playing:
		case <-t.Context().Done():
		}
		for _, p := range packets {
			recorded := taken.Add(time.Duration(p.Timestamp/frameTicks) * frameTime)
			_ = c.stream.WritePacketRTPWithNTP(video, p, recorded) // the recording will show any loss
			time.Sleep(time.Millisecond)
		}
		time.Sleep(time.Second)
		c.stream.Close()
	}()
	return server.RTSPAddress
}

// certificate returns a server's, and the file of its authority.
func certificate(t *testing.T) (_ *tls.Config, authority string) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	block := &pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}
	return &tls.Config{Certificates: server.TLS.Certificates}, oracle.Write(t, "ca.pem", pem.EncodeToMemory(block))
}

// small returns the packets of pictures whose units each fit into a datagram.
func small(t *testing.T, s start) []*rtp.Packet { return s.packets(oracle.Pictures(t, frames, 2)) }

func TestEachWayToAServer(t *testing.T) {
	security, authority := certificate(t)
	for _, way := range []string{
		"rtsp", "rtsp rtsp_transport=udp", "rtsp rtsp_transport=tcp", "rtsp rtsp_transport=http",
		"rtsp rtsp_transport=udp_multicast+tcp",
		"rtsp rtsp_flags=prefer_tcp user_agent=recorder timeout=30000000 allowed_media_types=video probesize=100000",
		"rtsp rtsp_flags=filter_src min_port=33000 max_port=34000 buffer_size=1M max_delay=500k pkt_size=1500",
		"rtsps", "rtsps rtsp_transport=tcp", "rtsps rtsp_transport=udp", "rtsp rtsp_transport=https",
	} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			words := strings.Fields(way)
			options := fromStart(words[1:]...)
			options.MediaCA = authority
			security := security
			if !strings.Contains(way, "rtsps") && !strings.Contains(way, "https") {
				security = nil
			}
			address := serveCamera(t, security, small(t, start{}))
			r := record(t, words[0]+"://ann:"+password+"@"+address+"/a?b=c", "out.ts", options)
			isWhole(t, r.finish(t), frames)
			mediatest.Equal(t, "warnings", "", r.warnings)
		})
	}
}

func TestWrongPasswordIsNotWaitedOut(t *testing.T) {
	t.Parallel()
	options := fromStart()
	options.Reconnect = true
	mediatest.Refused(t, "rtsp://ann:guess@"+serveCamera(t, nil, nil)+"/a", "out.ts", options, "401", "password")
}

// gortsplib's client alone would lose the first 64 packets.
func TestRestartBehindAServerOverUDP(t *testing.T) {
	t.Parallel()
	packets := append(small(t, start{1, 5000, 1 << 30}), small(t, start{1, 4000, 7})...)
	url := "rtsp://ann:" + password + "@" + serveCamera(t, nil, packets) + "/a"
	stamps := record(t, url, "out.ts", fromStart("rtsp_transport=udp")).finish(t)
	mediatest.Equal(t, "frames", 2*frames, len(stamps))
	mediatest.Equal(t, "breaks", []int{frames}, breaks(stamps))
}

// request is one of RTSP.
type request struct {
	method string
	header textproto.MIMEHeader
}

// script serves H.264 over TCP to each client. Answer may give the status and more headers for a request, in place of
// the usual ones.
func script(t *testing.T, afterPlay string, answer func(request) string) string {
	t.Helper()
	listener, err := (&net.ListenConfig{}).Listen(t.Context(), "tcp", "127.0.0.1:0")
	clitest.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	packets := string(interleaved(t, 0, small(t, start{1, 1, 1})))
	serve := func(connection net.Conn) {
		defer connection.Close()
		requests := textproto.NewReader(bufio.NewReader(connection))
		for line, err := requests.ReadLine(); err == nil; line, err = requests.ReadLine() {
			r := request{}
			r.method, _, _ = strings.Cut(line, " ")
			r.header, _ = requests.ReadMIMEHeader()
			head, body := answer(r), ""
			if head == "" {
				head = "200 OK\r\nSession: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1"
			}
			if r.method == "DESCRIBE" && strings.HasPrefix(head, "200") {
				body = "v=0\r\n" + h264Track + "\r\na=fmtp:96 sprop-parameter-sets=;packetization-mode=one\r\n"
			}
			fmt.Fprintf(connection, "RTSP/1.0 %s\r\nCSeq: %s\r\nContent-Length: %d\r\n\r\n%s",
				head, r.header.Get("CSeq"), len(body), body)
			if r.method == "PLAY" && strings.HasPrefix(head, "200") {
				_, _ = io.WriteString(connection, afterPlay+packets)
				time.Sleep(200 * time.Millisecond)
				_ = connection.(*net.TCPConn).CloseWrite()
				_, _ = io.Copy(io.Discard, connection)
			}
		}
	}
	go func() {
		for connection, err := listener.Accept(); err == nil; connection, err = listener.Accept() {
			go serve(connection)
		}
	}()
	return listener.Addr().String()
}

func asUsual(request) string { return "" }

// wantsQOP asks for a digest with a quality of protection, and checks it as RFC 7616, 3.4.1 says.
func wantsQOP(r request) string {
	given := map[string]string{}
	parameter := regexp.MustCompile(`(\w+)="?([^",]*)`)
	for _, pair := range parameter.FindAllStringSubmatch(r.header.Get("Authorization"), -1) {
		given[pair[1]] = pair[2]
	}
	hash := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
	login := hash("ann", "camera", "secret")
	right := hash(login, "abc", given["nc"], given["cnonce"], "auth", hash(r.method, given["uri"]))
	if given["response"] != right {
		return "401 Unauthorized\r\nWWW-Authenticate: Digest realm=\"camera\", nonce=\"abc\", qop=\"auth\""
	}
	return ""
}

func TestOddServers(t *testing.T) {
	elsewhere := "302 Moved\r\nLocation: rtsp://" + script(t, "", asUsual) + "/b"
	for name, address := range map[string]string{
		"it redirects all":    script(t, "", func(request) string { return elsewhere }),
		"a digest with qop":   script(t, "", wantsQOP),
		"it asks after us":    script(t, "GET_PARAMETER rtsp://camera/ RTSP/1.0\r\nCSeq: 1\r\n\r\n", asUsual),
		"its SDP has no type": script(t, "", asUsual),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := record(t, "rtsp://ann:secret@"+address+"/a", "out.ts", fromStart(tcp))
			isWhole(t, r.finish(t), frames)
			mediatest.Equal(t, "warnings", "", r.warnings)
		})
	}
}

func TestWhatOnlyFFmpegCanDoIsLeftToIt(t *testing.T) {
	oddChannels := func(request) string { return "200 OK\r\nSession: 1\r\nTransport: RTP/AVP/TCP;interleaved=0-5" }
	for why, c := range map[string]struct {
		url     string
		options media.Options
	}{
		"initial_pause": {"rtsp://" + script(t, "", asUsual) + "/a", fromStart(tcp, "initial_pause=0")},
		"escaped":       {"rtsp://" + script(t, "", asUsual) + "/100%", fromStart(tcp)},
		"strays":        {"rtsp://" + script(t, "", oddChannels) + "/a", fromStart(tcp)},
	} {
		t.Run(why, func(t *testing.T) {
			t.Parallel()
			r := record(t, c.url, "out.ts", c.options)
			isWhole(t, r.finish(t), frames)
			mediatest.Mentions(t, r.warnings, "left-to-ffmpeg", why)
			mediatest.Mentions(t, mediatest.Verdict(t, r.out, media.Options{}), "pass")
		})
	}
}
