package storage_test

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// These are the connections to which FFmpeg passes no options of TLS.

func concatList(lines ...string) []byte {
	return []byte("ffconcat version 1.0\n" + strings.Join(lines, "\n") + "\n")
}

func unsafeList() media.Options {
	return mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.InputOptions = map[string]string{"safe": "0"}
	})
}

func TestCertificatesAreCheckedHoweverDeepTheURL(t *testing.T) {
	oracle.Slow(t)
	t.Setenv("http_proxy", "") // FFmpeg would ask it even for loopback
	s := newSite(t)
	server, authority := secure(t, s)
	s.publish(t, oracle.In(t, "h264", "ts"))
	hidden := server.URL + "/in.ts"
	moved := httptest.NewServer(http.RedirectHandler(hidden, http.StatusFound))
	defer moved.Close()
	s.files["/a.m3u8"] = []byte("#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:1,\n" + hidden + "\n#EXT-X-ENDLIST\n")
	s.files["/inner.ffconcat"] = concatList("file " + hidden)
	s.files["/playlist.ffconcat"] = concatList("file a.m3u8")
	s.files["/nested.ffconcat"] = concatList("file inner.ffconcat", "option safe 0")
	s.files["/moved.ffconcat"] = concatList("file " + moved.URL + "/in.ts")
	s.files["/relative.ffconcat"] = concatList("file in.ts")
	joining := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.InputOptions = map[string]string{"protocol_whitelist": "concat,https,tls,tcp"}
	})
	for in, options := range map[string]media.Options{
		s.URL + "/playlist.ffconcat":      mediatest.FromStart(),
		s.URL + "/nested.ffconcat":        unsafeList(),
		s.URL + "/moved.ffconcat":         unsafeList(),
		server.URL + "/relative.ffconcat": mediatest.FromStart(),
		"concat:" + hidden:                joining,
		"async:" + hidden:                 mediatest.FromStart(),
	} {
		t.Run(in, func(t *testing.T) {
			mediatest.Refused(t, in, "out.ts", options, "certificate", "--media-ca")
			options.MediaCA = authority
			out := mediatest.Stamped(t, in, "out.ts", options)
			mediatest.Equal(t, "counts", mediatest.NTSC, oracle.Decode(t, out, 0).Counts())
		})
	}
}

func TestConcatListOnAServerKeepsItsRules(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t)
	server, authority := secure(t, s)
	s.publish(t, oracle.In(t, "h264", "ts"))
	list := func(lines ...string) string {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.files["/list.ffconcat"] = concatList(lines...)
		return s.URL + "/list.ffconcat"
	}
	mediatest.Refused(t, list("file "+s.URL+"/in.ts"), "out.ts", mediatest.FromStart(), "Unsafe file name")
	mediatest.Refused(t, list("file in.ts", "option tls_verify 0"), "out.ts", mediatest.FromStart(), "not allowed")
	mediatest.Refused(t, list("file absent.ts"), "out.ts", mediatest.FromStart(), s.URL+"/absent.ts", "404")
	mediatest.Refused(t, list("file in.ts", "file "+server.URL+"/in.ts"), "out.ts", unsafeList(), "certificate")
	mediatest.Stamped(t, list("file "+server.URL+"/in.ts", "option ca_file "+authority), "out.ts", unsafeList())

	onlySecure := unsafeList()
	onlySecure.MediaCA = authority
	onlySecure.InputOptions["protocol_whitelist"] = "file,https,tls,tcp"
	local := func(url string) string { return oracle.Write(t, "list.ffconcat", concatList("file "+url+"/in.ts")) }
	mediatest.Stamped(t, local(server.URL), "out.ts", onlySecure)
	mediatest.Refused(t, local(s.URL), "out.ts", onlySecure, "whitelist")

	proxy := httptest.NewServer(http.NotFoundHandler())
	defer proxy.Close()
	t.Setenv("no_proxy", "")
	t.Setenv("http_proxy", proxy.URL)
	mediatest.Stamped(t, list("file in.ts"), "out.ts", mediatest.FromStart())
}

// refuseRTMP takes a client's first call, and answers that it is to call again with Adobe's login.
func refuseRTMP(connection net.Conn) (call []byte) {
	const handshakeSize = 1536
	defer connection.Close()
	_ = connection.SetDeadline(time.Now().Add(20 * time.Second))
	if _, err := io.ReadFull(connection, make([]byte, 1+handshakeSize)); err != nil {
		return nil
	}
	_, _ = connection.Write(append([]byte{3}, make([]byte, 2*handshakeSize)...))
	buffer := make([]byte, 4096)
	for !bytes.HasSuffix(call, []byte{0, 0, 9}) { // the end of an object
		n, err := connection.Read(buffer)
		if err != nil {
			return nil
		}
		call = append(call, buffer[:n]...)
	}
	const why = "code=403 need auth; authmod=adobe"
	body := fmt.Sprintf("\x02\x00\x06_error\x00\x3f\xf0\x00\x00\x00\x00\x00\x00\x05"+
		"\x03\x00\x0bdescription\x02\x00%c%s\x00\x00\x09", len(why), why)
	_, _ = fmt.Fprintf(connection, "\x03\x00\x00\x00\x00\x00%c\x14\x00\x00\x00\x00%s", len(body), body)
	_, _ = io.Copy(io.Discard, connection)
	return bytes.ReplaceAll(call, []byte{0xC3}, nil) // the header of each further chunk
}

func TestCertificateIsCheckedForThePlayerOfRTMP(t *testing.T) {
	server, _ := secure(t, newSite(t))
	deaf, err := net.Listen("tcp", "127.0.0.1:0") // the system accepts for it
	must(t, err)
	defer deaf.Close()
	options := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.InputOptions = map[string]string{"rtmp_swfverify": server.URL + "/player.swf"}
		o.Timeout = 20 * time.Second
	})
	mediatest.Refused(t, "rtmp://"+deaf.Addr().String()+"/live/a", "out.ts", options, "certificate", "--media-ca")
}

func TestCertificateIsCheckedAgainForALoginOfRTMP(t *testing.T) {
	oracle.Slow(t)
	server, authority := secure(t, newSite(t))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	calls := make(chan []byte, 2)
	go func() {
		for _, certificate := range []tls.Certificate{server.TLS.Certificates[0], selfSigned(t, "127.0.0.1")} {
			if socket, err := listener.Accept(); err == nil {
				calls <- refuseRTMP(tls.Server(socket, &tls.Config{Certificates: []tls.Certificate{certificate}}))
			}
		}
	}()
	options := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.MediaCA = authority
		o.Timeout = 20 * time.Second
	})
	url := "rtmps://me:pw@" + listener.Addr().String() + "/live/a"
	_, err = media.Insert(t.Context(), oracle.Fixture("h264"), url, options)
	mediatest.Mentions(t, fmt.Sprint(err), "certificate", "--media-ca")
	mediatest.Mentions(t, string(<-calls), "rtmps://"+listener.Addr().String()+"/live\x00")
	mediatest.Equal(t, "what a stranger was told", "", string(<-calls))
}
