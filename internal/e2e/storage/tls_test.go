package storage_test

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// secure serves a site with a certificate that only the file which it returns vouches for.
func secure(t *testing.T, s *site) (server *httptest.Server, authority string) {
	t.Helper()
	server = httptest.NewUnstartedServer(s)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	return server, oracle.Write(
		t,
		"ca.pem",
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}),
	)
}

// trusts lists the ways to get past a certificate.
func trusts(authority string) map[string]func(*media.Options) {
	both := func(key, value string) func(*media.Options) {
		return func(o *media.Options) { o.InputOptions[key], o.OutputOptions[key] = value, value }
	}
	return map[string]func(*media.Options){
		"--media-ca": func(o *media.Options) { o.MediaCA = authority },
		"--insecure": func(o *media.Options) { o.Insecure = true },
		"tls_verify": both("tls_verify", "0"),
		"ca_file":    both("ca_file", authority),
	}
}

func TestCertificatesOfHTTPSAreChecked(t *testing.T) {
	oracle.Slow(t)
	s := newSite(t)
	server, authority := secure(t, s)
	s.publish(t, oracle.In(t, "h264", "ts"))
	s.publish(t, oracle.Write(t, "key", []byte("sixteen bytes ok")))
	info := oracle.Write(t, "info", []byte("key\n"+oracle.Write(t, "key", []byte("sixteen bytes ok"))))
	s.publish(t, oracle.Make(t, "locked.m3u8", "-i {} -c copy -hls_key_info_file "+info, oracle.Fixture("h264")))
	s.files["/mixed.m3u8"] = []byte(
		strings.Replace(string(s.files["/locked.m3u8"]), "locked0.ts", server.URL+"/locked0.ts", 1),
	)
	// FFmpeg itself fetches the files of a concat list.
	s.files["/list.ffconcat"] = []byte("ffconcat version 1.0\nfile " + server.URL + "/in.ts\n")
	for _, in := range []string{
		server.URL + "/in.ts",
		server.URL + "/locked.m3u8",
		s.URL + "/mixed.m3u8",
		s.URL + "/list.ffconcat",
	} {
		options := func() media.Options {
			o := media.Options{
				Source:        media.Source{Start: mediatest.Start},
				InputOptions:  map[string]string{},
				OutputOptions: map[string]string{},
			}
			o.DropUnsupported = strings.HasSuffix(in, "m3u8") // it is written in the clear
			if strings.HasSuffix(in, "concat") {
				o.InputOptions["safe"] = "0"
			}
			return o
		}
		mediatest.Refused(t, in, "out.ts", options(), "certificate", "--media-ca", "--insecure")
		for name, trust := range trusts(authority) {
			trusting := mediatest.With(options(), func(o *media.Options) { trust(o); o.OutputOptions = nil })
			out, warnings := mediatest.Insert(t, in, "out.ts", trusting)
			mediatest.Equal(t, "it warns", trusting.DropUnsupported, warnings != "")
			mediatest.Equal(t, in+" "+name, mediatest.NTSC, oracle.Decode(t, out, 0).Counts())
		}
	}
	mediatest.Refused(
		t,
		oracle.Fixture("h264"),
		"out.ts",
		mediatest.Taking(media.Source{Video: server.URL + "/in.ts"}),
		"certificate",
	)
}

// The listener speaks none of these protocols. It only tells whether a client went on after the handshake.
func TestCertificatesOfEveryProtocolAreChecked(t *testing.T) {
	oracle.Slow(t)
	server, authority := secure(t, newSite(t))
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: server.TLS.Certificates})
	must(t, err)
	defer listener.Close()
	var spoke atomic.Bool
	go func() {
		for connection, err := listener.Accept(); err == nil; connection, err = listener.Accept() {
			if n, _ := connection.Read(make([]byte, 1)); n > 0 {
				spoke.Store(true)
			}
			_ = connection.Close()
		}
	}()
	for _, test := range []struct{ in, out string }{
		{"rtsps", ""},
		{"rtmps", ""},
		{"rtmpts", ""},
		{"", "rtmpts"},
		{"", "rtmps"},
		{"", "rtsps"},
		{"", "https"},
		{"", "tls"},
	} {
		try := func(trust func(*media.Options)) error {
			options := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
				o.Timeout = time.Minute
				o.InputOptions = map[string]string{}
				o.OutputOptions = map[string]string{}
				trust(o)
			})
			url := test.in + test.out + "://" + listener.Addr().String() + "/live/a"
			in, out := url, oracle.Temp(t, "out.ts")
			if test.in == "" {
				in = oracle.Fixture("h264")
				out = url
				options.InputOptions = nil
			}
			spoke.Store(false)
			_, err := media.Insert(t.Context(), in, out, options)
			return err
		}
		mediatest.Mentions(t, fmt.Sprint(test, try(func(*media.Options) {})), "certificate", "--media-ca")
		mediatest.Equal(t, fmt.Sprint(test, " spoke to a stranger"), false, spoke.Load())
		for name, trust := range trusts(authority) {
			if err := try(trust); strings.Contains(fmt.Sprint(err), "certificate") || !eventually(spoke.Load) {
				t.Errorf("%v with %s: %v", test, name, err)
			}
		}
	}
}

func TestTLSOutputArrivesWhole(t *testing.T) {
	server, authority := secure(t, newSite(t))
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: server.TLS.Certificates})
	must(t, err)
	defer listener.Close()
	in := oracle.In(t, "h264", "ts")
	arrived := make(chan []byte, 1)
	go func() {
		var data []byte
		if connection, err := listener.Accept(); err == nil {
			data, _ = io.ReadAll(iotest.OneByteReader(connection))
			_ = connection.Close()
		}
		arrived <- data
	}()
	_, err = media.Insert(
		t.Context(),
		in,
		"tls://"+listener.Addr().String(),
		mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.MediaCA = authority }),
	)
	must(t, err)
	mediatest.Equal(
		t,
		"bytes",
		len(oracle.Read(t, mediatest.Stamped(t, in, "out.ts", mediatest.FromStart()))),
		len(<-arrived),
	)
}

func eventually(condition func() bool) bool {
	for deadline := time.Now().Add(20 * time.Second); !condition() && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	return condition()
}

func TestAbsentSRTListenerIsNamed(t *testing.T) {
	silent, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	defer silent.Close()
	url := "srt://" + silent.LocalAddr().String() + "?connect_timeout=50"
	want := avtest.OfSRT("no SRT listener")
	mediatest.Refused(t, url, "out.ts", mediatest.FromStart(), want)
	_, err = media.Insert(t.Context(), oracle.Fixture("h264"), url, mediatest.FromStart())
	mediatest.Mentions(t, fmt.Sprint(err), want)
}
