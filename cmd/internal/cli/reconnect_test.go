package cli_test

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// steadyCamera is camera at the speed of life.
var steadyCamera = strings.Replace(camera, "-readrate 4", "-re", 1)

// grows waits until a file has grown by about two seconds of the camera.
func grows(t *testing.T, b *clitest.Background, path string) {
	t.Helper()
	size := func() int64 {
		if info, err := os.Stat(path); err == nil {
			return info.Size()
		}
		return 0
	}
	before := size()
	b.Until(t, "the recording grows", func() bool { return size() > before+25000 })
}

// link is a way for a camera to reach us: the URL that we read, in which HOST stands for the address, and how it
// starts.
type link struct {
	network, url string
	start        func(t *testing.T, address string) (kill func())
}

func byFFmpeg(network, url, sending string) link {
	return link{network, url, func(t *testing.T, address string) func() {
		return clitest.Launch(t, steadyCamera+strings.Replace(sending, "HOST", address, 1)).Kill
	}}
}

func byRTSP(transport, muxer string) link {
	// A client joins at any frame. So the first camera's clock is well ahead, or the second's might by chance go on
	// from within a frame or two of it, which nothing in the recording could tell from reordering.
	ahead := " -output_ts_offset 5"
	url := "rtsp://HOST/a --in-option rtsp_transport=" + transport
	return link{"tcp", url, func(t *testing.T, address string) func() {
		kill := rtspCamera(t, address, muxer+ahead, oracle.Write(t, "in.ts", liveStream(t, "300")))
		ahead = ""
		return kill
	}}
}

func TestSenderIsKilledAndComesBack(t *testing.T) {
	oracle.Slow(t)
	udp := byFFmpeg("udp", "udp://HOST?localaddr=127.0.0.1", "mpegts udp://HOST?pkt_size=1316&localaddr=127.0.0.1")
	tcp := byFFmpeg("tcp", "tcp://HOST", "mpegts tcp://HOST?listen=1")
	together(t, map[string]link{
		"udp.ts": udp, "udp.mp4": udp, "tcp.ts": tcp, "tcp.mkv": tcp,
		"srt.ts":       byFFmpeg("udp", "srt://HOST", "mpegts srt://HOST?mode=listener"),
		"rtmp.mp4":     byFFmpeg("tcp", "rtmp://HOST/live/a", "flv -listen 1 rtmp://HOST/live/a"),
		"rtsp-tcp.mp4": byRTSP("tcp", "rtp"), "rtsp-udp.ts": byRTSP("udp", "rtp"),
		"rtsp-transport.ts": byRTSP("tcp", "rtp_mpegts"),
	}, func(t *testing.T, name string, l link) {
		address := clitest.FreeAddress(t, l.network)
		out := oracle.Temp(t, name)
		recorder := clitest.Launch(t,
			"mispstamp insert --start now --reconnect "+strings.Replace(l.url, "HOST", address, 1), out)
		recorder.Says(t, "the other end is not there", 1)
		kill := l.start(t, address)
		grows(t, recorder, out)
		kill()
		recorder.Says(t, "the link is down", 1)
		time.Sleep(2 * time.Second) // the outage
		back := time.Now()
		l.start(t, address)
		recorder.Says(t, "the link is back", 1)
		grows(t, recorder, out)
		clitest.Must(t, recorder.Process.Signal(os.Interrupt))
		recorder.Exits(t, 0, "closed and kept")

		// A loaded machine may add outages of its own, but no frame is taken before it is sent or after it has come.
		stamps := oracle.Decode(t, out, 0).Stamps
		rows := mediatest.Extract(t, out, media.Options{})
		// It may also make the first camera send in a burst, whose frames then run on into the outage.
		first := slices.IndexFunc(rows, func(r media.Row) bool {
			return r.UTC.Time().After(back.Add(-time.Second)) && r.Stamp.Status.IsDiscontinuous()
		})
		if first < 25 || len(rows)-first < 25 || rows[len(rows)-1].UTC.Time().After(time.Now().Add(time.Second)) {
			t.Fatalf("of %d frames up to %s, frame %d is the first with the discontinuity bit since %s",
				len(rows), rows[len(rows)-1].UTC, first, back)
		}
		mediatest.Equal(t, "ffmpeg decodes frames from both sides", true, stamps[0].Count < rows[first].Stamp.Count &&
			stamps[len(stamps)-1].Count > rows[first].Stamp.Count)
		want := fmt.Sprint("pass gap@", first)
		if strings.Contains(string(recorder.Log.Bytes()), "in the output it runs on") { // as after a cut
			want = "pass"
		}
		mediatest.Equal(t, "verdict", want, mediatest.Verdict(t, out, media.Options{}))
	})
}

// together runs cases that mostly wait all at once, and not one for each core.
func together[T link | receiving](t *testing.T, cases map[string]T, test func(t *testing.T, name string, c T)) {
	var running sync.WaitGroup
	for name, c := range cases {
		running.Go(func() { t.Run(name, func(t *testing.T) { test(t, name, c) }) })
	}
	running.Wait()
}

// receiving is a URL that we write, and the input of an ffmpeg that waits for it.
type receiving struct{ network, url, input string }

func TestReceiverIsKilledAndComesBack(t *testing.T) {
	oracle.Slow(t)
	together(t, map[string]receiving{
		"tcp":  {"tcp", "tcp://HOST", "-i tcp://HOST?listen=1"},
		"flv":  {"tcp", "-f flv tcp://HOST", "-i tcp://HOST?listen=1"},
		"srt":  {"udp", "srt://HOST", "-i srt://HOST?mode=listener"},
		"rtmp": {"tcp", "rtmp://HOST/live/a", "-listen 1 -i rtmp://HOST/live/a"},
		"rtsp": {"tcp", "--out-option rtsp_transport=tcp rtsp://HOST/a", "-rtsp_flags listen -i rtsp://HOST/a"},
	}, func(t *testing.T, _ string, r receiving) {
		in := clitest.FreeAddress(t, "tcp")
		address := clitest.FreeAddress(t, r.network)
		clitest.Launch(t, steadyCamera+"mpegts", "tcp://"+in+"?listen=1").Listens(t, "tcp", in)
		relay := clitest.Launch(t,
			"mispstamp insert --start now --reconnect tcp://"+in+" "+strings.Replace(r.url, "HOST", address, 1))
		relay.Says(t, "the other end is not there", 1)
		var first []uint64
		for range 2 {
			receiver := clitest.Launch(t, "ffmpeg -nostdin -v error -analyzeduration 1M "+strings.Replace(r.input,
				"HOST", address, 1)+" -c copy -flush_packets 1 -f h264 -")
			relay.Until(t, "frames arrive", func() bool { return len(receiver.Out.Bytes()) > 45000 })
			receiver.Kill()
			path := oracle.Write(t, "arrived.h264", receiver.Out.Bytes())
			checkRecording(t, path)
			first = append(first, oracle.Decode(t, path, 0).Counts()[0])
			relay.Says(t, "the link is down", len(first))
		}
		mediatest.Equal(t, "the second receiver gets later frames", true, first[1] > first[0]+2e6)
		clitest.Must(t, relay.Process.Signal(os.Interrupt))
		relay.Exits(t, 0, "the link is still down at the end")
		mediatest.Mentions(t, string(relay.Log.Bytes()), "the link is back", "bytes were not sent")
	})
}

func TestReconnectingHidesNoMistakeAndNoLoss(t *testing.T) {
	nobody := clitest.FreeAddress(t, "tcp")
	clitest.Launch(t, "mispstamp verify --reconnect --in-option rtsp_transport=pigeon rtsp://"+nobody+"/a").
		Exits(t, 3, "Invalid argument")
	for _, url := range []string{"tcp://" + nobody, "rtmp://" + nobody + "/live/a"} {
		relay := clitest.Launch(t, "mispstamp insert --start now --reconnect",
			oracle.NamedPipe(t, liveStream(t, "1")), url)
		relay.Exits(t, 3, "no receiver came")
	}
	clitest.Launch(t, "mispstamp extract --reconnect", oracle.Fixture("h264")).Exits(t, 0, "does nothing here")
}

func TestFileIsPacedByItsOwnClock(t *testing.T) {
	oracle.Slow(t)
	const length = 2 * time.Second
	transport := oracle.Write(t, "in.ts", liveStream(t, "1"))
	for _, c := range [][2]string{
		{transport, "udp"}, {oracle.Make(t, "in.mp4", "-i {} -c copy", transport), "udp"}, {transport, "rtp"},
	} {
		socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		clitest.Must(t, err)
		url := fmt.Sprintf("%s://%s?localaddr=127.0.0.1&rtcpport=%d",
			c[1], socket.LocalAddr(), socket.LocalAddr().(*net.UDPAddr).Port)
		began := time.Now()
		clitest.Launch(t, "mispstamp insert --start "+oracle.Start, c[0], url).Exits(t, 0, "stamped 60 of 60")
		if took := time.Since(began); took < length*3/4 {
			t.Errorf("%v took %s", c, took)
		}
		// An hour that is not paced ends before the test gives up.
		hour := oracle.Make(t, "hour"+filepath.Ext(c[0]),
			"-f lavfi -i testsrc=s=32x32:r=1/5:d=3600 -c:v mpeg2video -strict -2")
		clitest.Launch(t, "mispstamp insert --pace=false --start "+oracle.Start, hour, url).Exits(t, 0, "stamped")
		clitest.Must(t, socket.Close())
	}
}

// Each sender must wait for the latency of its own link, which is longer here than any that would be assumed.
func TestSRTSendersOfOneProcessDeliverTheirLastFrames(t *testing.T) {
	oracle.Slow(t)
	in := oracle.In(t, "h264", "ts")
	for name, link := range map[string]struct{ latency, query string }{
		"short": {"20000", ""},
		"long":  {"4500000", "&lossmaxttl=5"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			address := clitest.FreeAddress(t, "udp")
			receiver := clitest.Launch(t, "ffmpeg -nostdin -v error -f data -i srt://"+address+
				"?mode=listener&tlpktdrop=0&rcvlatency="+link.latency+" -map 0 -c copy -flush_packets 1 -f data -")
			receiver.Listens(t, "udp", address)
			url := "srt://" + address + "?connect_timeout=60000" + link.query
			_, err := media.Insert(t.Context(), in, url, mediatest.FromStart())
			clitest.Must(t, err)
			<-receiver.Ended
			arrived := oracle.Write(t, "arrived.ts", bytes.Clone(receiver.Out.Bytes()))
			mediatest.Equal(t, "counts", mediatest.NTSC, oracle.Decode(t, arrived, 0).Counts())
		})
	}
}

func TestSRTDeliversTheLastFrame(t *testing.T) {
	oracle.Slow(t)
	for _, in := range []string{oracle.In(t, "h264", "ts"), oracle.Fixture("h264")} {
		// The latency is the receiver's wish, which only the connection can tell the sender.
		address := clitest.FreeAddress(t, "udp")
		receiver := clitest.Launch(t, "ffmpeg -nostdin -v error -f data -i srt://"+address+
			"?mode=listener&tlpktdrop=0&rcvlatency=2000000 -map 0 -c copy -flush_packets 1 -f data -")
		receiver.Listens(t, "udp", address)
		clitest.Launch(t, "mispstamp insert --start "+oracle.Start, in, "srt://"+address+"?connect_timeout=60000").
			Exits(t, 0, "")
		<-receiver.Ended
		mediatest.Equal(t, in, mediatest.NTSC,
			oracle.Decode(t, oracle.Write(t, "arrived.ts", bytes.Clone(receiver.Out.Bytes())), 0).Counts())
	}
}
