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

	"github.com/mispstamp/mispstamp/internal/witness"
)

// camera is ffmpeg sending a fixture, over and over for at most ten minutes, in the format that follows.
const camera = "ffmpeg -nostdin -v error -readrate 4 -stream_loop 2400 -i testdata/h264.mp4 -map 0:v -c copy -f "

// checkRecording decodes a recording, whose first frames must be a fixture's, each stamped at its distance.
func checkRecording(t *testing.T, path string) {
	t.Helper()
	got, source := witness.Decode(t, path, 0), witness.Decode(t, witness.Fixture("h264"), 0)
	first := slices.Index(got.Checksums, source.Checksums[0])
	if first < 0 || len(got.Checksums) < first+witness.Frames || !slices.Equal(source.Checksums, got.Checksums[first:][:witness.Frames]) {
		t.Fatalf("the %d pictures are not those that were sent", len(got.Checksums))
	}
	counts := got.Counts()[first:]
	for i := range witness.Frames {
		// FLV counts in milliseconds.
		if off := int64(counts[i]-counts[0]) - int64(i)*1001000/30; counts[i] < witness.StartCount || max(off, -off) > 1000 {
			t.Fatalf("frame %d has the stamp %d, and the first %d", i, counts[i], counts[0])
		}
	}
}

// checkArrival waits until a few rounds of the camera have arrived, stops mispstamp, and checks them.
func checkArrival(t *testing.T, stamping *background, arrived *capture) {
	t.Helper()
	stamping.until(t, "frames arrive", func() bool { return len(arrived.bytes()) > 60000 })
	must(t, stamping.Process.Signal(os.Interrupt))
	stamping.exits(t, 0, "closed and kept")
	checkRecording(t, witness.Write(t, "arrived.ts", arrived.bytes()))
}

func liveStream(t *testing.T, loops string) []byte {
	t.Helper()
	return witness.Read(t, witness.Make(t, "in.ts", "-stream_loop "+loops+" -i {} -map 0:v -c copy", witness.Fixture("h264")))
}

// onLoopback keeps a socket's multicast on the loopback interface, and on this host.
func onLoopback(_, _ string, socket syscall.RawConn) (err error) {
	controlling := socket.Control(func(fd uintptr) {
		err = cmp.Or(syscall.SetsockoptInet4Addr(int(fd), syscall.IPPROTO_IP, syscall.IP_MULTICAST_IF, [4]byte{127, 0, 0, 1}),
			syscall.SetsockoptInt(int(fd), syscall.IPPROTO_IP, syscall.IP_MULTICAST_TTL, 0))
	})
	return cmp.Or(controlling, err)
}

func TestUDPInAndOut(t *testing.T) {
	t.Run("unicast", func(t *testing.T) { relayUDP(t, "127.0.0.1") })
	t.Run("multicast", func(t *testing.T) { relayUDP(t, "239.255.6.4") })
}

func relayUDP(t *testing.T, host string) {
	out, arrived := receive(t)
	in := strings.Replace(freeAddress(t, "udp"), "127.0.0.1", host, 1)
	stamping := launch(t, "mispstamp insert --start now", "udp://"+in+"?localaddr=127.0.0.1", out)
	stamping.listens(t, "udp", in)
	sender, err := (&net.Dialer{LocalAddr: &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}, Control: onLoopback}).Dial("udp", in)
	must(t, err)
	defer sender.Close()
	// The sender keeps only a little ahead, so that no socket overflows. Its datagrams part packets.
	sent := 0
	for datagram := range slices.Chunk(liveStream(t, "9"), 1000) {
		stamping.until(t, "it keeps up", func() bool { return sent-len(arrived.bytes()) < 20000 })
		_, err := sender.Write(datagram)
		must(t, err)
		sent += len(datagram)
	}
	checkArrival(t, stamping, arrived)
}

func TestTCPToUDPSendsOnlyWholePackets(t *testing.T) {
	data := liveStream(t, "0")
	out, arrived := receive(t)
	in := serve(t, slices.Concat(data[100:], data[:50]), true)
	launch(t, "mispstamp insert --start now", in, out).exits(t, 0, "")
	path := witness.Temp(t, "arrived.ts")
	eventually(t, "what arrived is whole and verified", func() bool {
		must(t, os.WriteFile(path, arrived.bytes(), 0o666))
		verifying := launch(t, "mispstamp verify --json", path)
		<-verifying.ended
		return bytes.Contains(verifying.stdout.bytes(), []byte(`"ok":true,"frames":30,"stamped":30`))
	})
	checkRecording(t, path)
}

func TestTCPInAndOut(t *testing.T) {
	out, path := freeAddress(t, "tcp"), witness.Temp(t, "arrived.ts")
	receiver := launch(t, "ffmpeg -nostdin -v error -f data -i tcp://"+out+"?listen=1 -map 0 -c copy -f data", path)
	receiver.listens(t, "tcp", out)
	launch(t, "mispstamp insert --start now", serve(t, liveStream(t, "0"), true), "tcp://"+out).exits(t, 0, "")
	receiver.exits(t, 0, "")
	checkRecording(t, path)
	witness.Run(t, "mispstamp", "verify", path)
}

func TestSRTInAndOut(t *testing.T) {
	const patient = "?tlpktdrop=0&connect_timeout=60000" // a busy machine is to lose nothing
	out := freeAddress(t, "udp")
	receiver := launch(t, "ffmpeg -nostdin -v error -f data -i srt://"+out+patient+"&mode=listener -map 0 -c copy -flush_packets 1 -f data -")
	receiver.listens(t, "udp", out)
	in := freeAddress(t, "udp")
	launch(t, camera+"mpegts", "srt://"+in+patient+"&mode=listener").listens(t, "udp", in)
	checkArrival(t, launch(t, "mispstamp insert --start now", "srt://"+in+patient, "srt://"+out+patient), &receiver.stdout)
}

func TestRTPIn(t *testing.T) {
	in, control := freeAddress(t, "udp"), freeAddress(t, "udp")
	_, port, err := net.SplitHostPort(control)
	must(t, err)
	stamping := launch(t, "mispstamp insert --start now -f mpegts --in-option localaddr=127.0.0.1", "rtp://"+in+"?localrtcpport="+port, "-")
	stamping.listens(t, "udp", in)
	launch(t, camera+"rtp_mpegts", "rtp://"+in+"?localaddr=127.0.0.1&rtcpport="+port)
	checkArrival(t, stamping, &stamping.stdout)
}

func TestRTMPIn(t *testing.T) {
	in := freeAddress(t, "tcp")
	launch(t, camera+"flv -listen 1", "rtmp://"+in+"/live/a").listens(t, "tcp", in)
	stamping := launch(t, "mispstamp insert --start now -f mpegts", "rtmp://"+in+"/live/a", "-")
	checkArrival(t, stamping, &stamping.stdout)
}

func TestRTSPIn(t *testing.T) {
	in := freeAddress(t, "tcp")
	stamping := launch(t, "mispstamp insert --start now -f mpegts --in-option rtsp_flags=listen", "rtsp://"+in+"/a", "-")
	stamping.listens(t, "tcp", in)
	launch(t, camera+"rtsp -rtsp_transport tcp", "rtsp://"+in+"/a")
	checkArrival(t, stamping, &stamping.stdout)
}

func TestTimeoutKeepsWhatCame(t *testing.T) {
	for _, name := range []string{"out.ts", "out.mp4"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := witness.Temp(t, name)
			launch(t, "mispstamp insert --start now --timeout 5s", serve(t, liveStream(t, "0"), false), out).exits(t, 0, "timeout")
			checkRecording(t, out)
		})
	}
}

func TestInputThatNeverBegins(t *testing.T) {
	for scheme, rest := range map[string]string{"udp": "?localaddr=127.0.0.1", "tcp": "?listen=1", "srt": "?mode=listener"} {
		network, out := map[string]string{"udp": "udp", "tcp": "tcp", "srt": "udp"}[scheme], witness.Temp(t, "out.ts")
		in := freeAddress(t, network)
		launch(t, "mispstamp insert --start now --timeout 100ms", scheme+"://"+in+rest, out).exits(t, 3, "timeout")
		waiting := launch(t, "mispstamp insert --start now", scheme+"://"+in+rest, out)
		waiting.listens(t, network, in)
		must(t, waiting.Process.Signal(os.Interrupt))
		waiting.exits(t, 3, "interrupted")
		if files := witness.List(t, filepath.Dir(out)); files != nil {
			t.Errorf("%s left %v", scheme, files)
		}
	}
}

func TestInterruptEndsTheWaitForAReceiver(t *testing.T) {
	out := freeAddress(t, "tcp")
	waiting := launch(t, "mispstamp insert --start now", serve(t, liveStream(t, "0"), false), "tcp://"+out+"?listen=1")
	waiting.listens(t, "tcp", out)
	must(t, waiting.Process.Signal(os.Interrupt))
	waiting.exits(t, 3, "interrupted")
}

func TestInterruptKeepsALiveRecording(t *testing.T) {
	data := liveStream(t, "59")
	// A transport stream is written to within a few frames, and MP4 in large blocks.
	for name, size := range map[string]int{"out.ts": len(data) - 20000, "out.mp4": 100000} {
		out := witness.Temp(t, name)
		recording := launch(t, "mispstamp insert --start now", serve(t, data, false), out)
		recording.until(t, "it has written", func() bool {
			files := witness.List(t, filepath.Dir(out))
			return len(files) == 1 && len(witness.Read(t, filepath.Join(filepath.Dir(out), files[0]))) > size
		})
		must(t, recording.Process.Signal(os.Interrupt))
		recording.exits(t, 0, "closed and kept")
		checkRecording(t, out)
	}
}

func TestExtractPrintsRowsAsTheyCome(t *testing.T) {
	reading := launch(t, "mispstamp extract --format csv", serve(t, liveStream(t, "1"), false))
	reading.until(t, "rows come", func() bool { return bytes.Contains(reading.stdout.bytes(), []byte("\n0,50,")) })
	must(t, reading.Process.Signal(os.Interrupt))
	reading.exits(t, 0, "")
}
