package cli_test

import (
	"bytes"
	"cmp"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// camera is ffmpeg sending a fixture, over and over for at most ten minutes, in the format that follows.
const camera = "ffmpeg -nostdin -v error -readrate 4 -stream_loop 2400 -i testdata/h264.mp4 -map 0:v -c copy -f "

// checkRecording decodes a recording, whose first frames must be a fixture's, each stamped at its distance.
func checkRecording(t *testing.T, path string) {
	t.Helper()
	got := oracle.Decode(t, path, 0)
	source := oracle.Decode(t, oracle.Fixture("h264"), 0)
	first := slices.Index(got.Checksums, source.Checksums[0])
	if first < 0 || len(got.Checksums) < first+oracle.Frames ||
		!slices.Equal(source.Checksums, got.Checksums[first:][:oracle.Frames]) {
		t.Fatalf("the %d pictures are not those that were sent", len(got.Checksums))
	}
	counts := got.Counts()[first:]
	for i := range oracle.Frames {
		// FLV counts in milliseconds.
		off := int64(counts[i]-counts[0]) - int64(i)*1001000/30
		if counts[i] < oracle.StartCount || max(off, -off) > 1000 {
			t.Fatalf("frame %d has the stamp %d, and the first %d", i, counts[i], counts[0])
		}
	}
}

// checkArrival waits until a few rounds of the camera have arrived, stops mispstamp, and checks them.
func checkArrival(t *testing.T, stamping *clitest.Background, arrived *clitest.Capture) {
	t.Helper()
	stamping.Until(t, "frames arrive", func() bool { return len(arrived.Bytes()) > 60000 })
	clitest.Must(t, stamping.Process.Signal(os.Interrupt))
	stamping.Exits(t, 0, "closed and kept")
	checkRecording(t, oracle.Write(t, "arrived.ts", arrived.Bytes()))
}

func liveStream(t *testing.T, loops string) []byte {
	t.Helper()
	return oracle.Read(t,
		oracle.Make(t, "in.ts", "-stream_loop "+loops+" -i {} -map 0:v -c copy", oracle.Fixture("h264")))
}

// onLoopback keeps a socket's multicast on the loopback interface, and on this host.
func onLoopback(_, _ string, socket syscall.RawConn) (err error) {
	controlling := socket.Control(func(fd uintptr) {
		err = cmp.Or(syscall.SetsockoptInet4Addr(int(fd), syscall.IPPROTO_IP, syscall.IP_MULTICAST_IF,
			[4]byte{127, 0, 0, 1}),
			syscall.SetsockoptInt(int(fd), syscall.IPPROTO_IP, syscall.IP_MULTICAST_TTL, 0))
	})
	return cmp.Or(controlling, err)
}

func TestUDPInAndOut(t *testing.T) {
	oracle.Slow(t)
	t.Run("unicast", func(t *testing.T) { relayUDP(t, "127.0.0.1") })
	t.Run("multicast", func(t *testing.T) { relayUDP(t, "239.255.6.4") })
}

func relayUDP(t *testing.T, host string) {
	out, arrived := receive(t)
	in := strings.Replace(clitest.FreeAddress(t, "udp"), "127.0.0.1", host, 1)
	stamping := clitest.Launch(t, "mispstamp insert --start now", "udp://"+in+"?localaddr=127.0.0.1", out)
	stamping.Listens(t, "udp", in)
	sender, err := (&net.Dialer{LocalAddr: &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}, Control: onLoopback}).Dial("udp",
		in)
	clitest.Must(t, err)
	defer sender.Close()
	// The sender keeps only a little ahead, so that no socket overflows. Its datagrams part packets.
	sent := 0
	for datagram := range slices.Chunk(liveStream(t, "9"), 1000) {
		stamping.Until(t, "it keeps up", func() bool { return sent-len(arrived.Bytes()) < 20000 })
		_, err := sender.Write(datagram)
		clitest.Must(t, err)
		sent += len(datagram)
	}
	checkArrival(t, stamping, arrived)
}

func TestTCPToUDPSendsOnlyWholePackets(t *testing.T) {
	data := liveStream(t, "0")
	out, arrived := receive(t)
	in := serve(t, slices.Concat(data[100:], data[:50]), true)
	clitest.Launch(t, "mispstamp insert --start now", in, out).Exits(t, 0, "")
	path := oracle.Temp(t, "arrived.ts")
	clitest.Eventually(t, "what arrived is whole and verified", func() bool {
		clitest.Must(t, os.WriteFile(path, arrived.Bytes(), 0o666))
		verifying := clitest.Launch(t, "mispstamp verify --json", path)
		<-verifying.Ended
		return bytes.Contains(verifying.Out.Bytes(), []byte(`"ok":true,"frames":30,"stamped":30`))
	})
	checkRecording(t, path)
}

func TestTCPInAndOut(t *testing.T) {
	out := clitest.FreeAddress(t, "tcp")
	path := oracle.Temp(t, "arrived.ts")
	receiver := clitest.Launch(t, "ffmpeg -nostdin -v error -f data -i tcp://"+out+"?listen=1 -map 0 -c copy -f data",
		path)
	receiver.Listens(t, "tcp", out)
	clitest.Launch(t, "mispstamp insert --start now", serve(t, liveStream(t, "0"), true), "tcp://"+out).Exits(t, 0, "")
	receiver.Exits(t, 0, "")
	checkRecording(t, path)
	oracle.Run(t, "mispstamp", "verify", path)
}

func TestSRTInAndOut(t *testing.T) {
	oracle.Slow(t)
	const patient = "?tlpktdrop=0&connect_timeout=60000" // a busy machine is to lose nothing
	out := clitest.FreeAddress(t, "udp")
	receiver := clitest.Launch(t, "ffmpeg -nostdin -v error -f data -i srt://"+out+patient+
		"&mode=listener -map 0 -c copy -flush_packets 1 -f data -")
	receiver.Listens(t, "udp", out)
	in := clitest.FreeAddress(t, "udp")
	clitest.Launch(t, camera+"mpegts", "srt://"+in+patient+"&mode=listener").Listens(t, "udp", in)
	checkArrival(t, clitest.Launch(t, "mispstamp insert --start now", "srt://"+in+patient, "srt://"+out+patient),
		&receiver.Out)
}

func TestRTPIn(t *testing.T) {
	oracle.Slow(t)
	in := clitest.FreeAddress(t, "udp")
	control := clitest.FreeAddress(t, "udp")
	_, port, err := net.SplitHostPort(control)
	clitest.Must(t, err)
	stamping := clitest.Launch(t, "mispstamp insert --start now -f mpegts --in-option localaddr=127.0.0.1",
		"rtp://"+in+"?localrtcpport="+port, "-")
	stamping.Listens(t, "udp", in)
	clitest.Launch(t, camera+"rtp_mpegts", "rtp://"+in+"?localaddr=127.0.0.1&rtcpport="+port)
	checkArrival(t, stamping, &stamping.Out)
}

func TestRTMPIn(t *testing.T) {
	oracle.Slow(t)
	in := clitest.FreeAddress(t, "tcp")
	clitest.Launch(t, camera+"flv -listen 1", "rtmp://"+in+"/live/a").Listens(t, "tcp", in)
	stamping := clitest.Launch(t, "mispstamp insert --start now -f mpegts", "rtmp://"+in+"/live/a", "-")
	checkArrival(t, stamping, &stamping.Out)
}

func TestRTSPIn(t *testing.T) {
	oracle.Slow(t)
	in := clitest.FreeAddress(t, "tcp")
	stamping := clitest.Launch(t, "mispstamp insert --start now -f mpegts --in-option rtsp_flags=listen",
		"rtsp://"+in+"/a", "-")
	stamping.Listens(t, "tcp", in)
	clitest.Launch(t, camera+"rtsp -rtsp_transport tcp", "rtsp://"+in+"/a")
	checkArrival(t, stamping, &stamping.Out)
}

func TestTimeoutKeepsWhatCame(t *testing.T) {
	oracle.Slow(t)
	for _, name := range []string{"out.ts", "out.mp4"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := oracle.Temp(t, name)
			clitest.Launch(t, "mispstamp insert --start now --timeout 5s", serve(t, liveStream(t, "0"), false), out).
				Exits(t, 0, "timeout")
			checkRecording(t, out)
		})
	}
}

func TestInputThatNeverBegins(t *testing.T) {
	oracle.Slow(t)
	for scheme, rest := range map[string]string{
		"udp": "?localaddr=127.0.0.1",
		"tcp": "?listen=1",
		"srt": "?mode=listener",
	} {
		network := map[string]string{"udp": "udp", "tcp": "tcp", "srt": "udp"}[scheme]
		out := oracle.Temp(t, "out.ts")
		in := clitest.FreeAddress(t, network)
		clitest.Launch(t, "mispstamp insert --start now --timeout 100ms", scheme+"://"+in+rest, out).
			Exits(t, 3, "timeout")
		waiting := clitest.Launch(t, "mispstamp insert --start now", scheme+"://"+in+rest, out)
		waiting.Listens(t, network, in)
		clitest.Must(t, waiting.Process.Signal(os.Interrupt))
		waiting.Exits(t, 3, "interrupted")
		if files := oracle.List(t, filepath.Dir(out)); files != nil {
			t.Errorf("%s left %v", scheme, files)
		}
	}
}

func TestInterruptEndsTheWaitForAReceiver(t *testing.T) {
	out := clitest.FreeAddress(t, "tcp")
	waiting := clitest.Launch(t, "mispstamp insert --start now", serve(t, liveStream(t, "0"), false),
		"tcp://"+out+"?listen=1")
	waiting.Listens(t, "tcp", out)
	clitest.Must(t, waiting.Process.Signal(os.Interrupt))
	waiting.Exits(t, 3, "interrupted")
}

func TestExtractPrintsRowsAsTheyCome(t *testing.T) {
	reading := clitest.Launch(t, "mispstamp extract --format csv", serve(t, liveStream(t, "1"), false))
	reading.Until(t, "rows come", func() bool { return bytes.Contains(reading.Out.Bytes(), []byte("\n0,50,")) })
	clitest.Must(t, reading.Process.Signal(os.Interrupt))
	reading.Exits(t, 0, "")
}
