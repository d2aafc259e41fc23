package cli_test

import (
	"net"
	"strings"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

const stalled = "the receiver is silent"

func TestReceiverThatNeverComesOrAnswersStalls(t *testing.T) {
	deaf, err := net.Listen("tcp", "127.0.0.1:0") // the system accepts for it
	clitest.Must(t, err)
	defer deaf.Close()
	for _, url := range []string{
		"rtmp://" + deaf.Addr().String() + "/live/a",
		"rtsp://" + deaf.Addr().String() + "/a",
		"tls://" + deaf.Addr().String(),
		"tcp://" + clitest.FreeAddress(t, "tcp") + "?listen=1",
		"srt://" + clitest.FreeAddress(t, "udp") + "?mode=listener",
		"srt://" + clitest.FreeAddress(t, "udp") + "?connect_timeout=600000",
	} {
		want := stalled
		if strings.HasPrefix(url, "srt:") {
			want = avtest.OfSRT(stalled)
		}
		clitest.Launch(t, "mispstamp insert --timeout 100ms --start "+oracle.Start, oracle.Fixture("h264"), url).
			Exits(t, 3, want)
	}
}

func TestReceiverThatFreezesStalls(t *testing.T) {
	oracle.Slow(t)
	// It is more than the buffers of a connection hold, and is sent for longer than a receiver takes to begin.
	noise := oracle.Make(t, "noise.ts", "-f lavfi -i nullsrc=s=320x240:d=1,noise=alls=99:allf=t -c:v libx264 -qp 1 "+
		"-preset ultrafast -g 5")
	in := oracle.Make(t, "in.ts", "-stream_loop 19 -i {} -c copy", noise)
	together(t, map[string]receiving{
		"tcp":  {"tcp", "tcp://HOST", "-i tcp://HOST?listen=1"},
		"srt":  {"udp", "srt://HOST", "-i srt://HOST?mode=listener"},
		"rtmp": {"tcp", "rtmp://HOST/live/a", "-listen 1 -i rtmp://HOST/live/a"},
		"rtsp": {"tcp", "--out-option rtsp_transport=tcp rtsp://HOST/a", "-rtsp_flags listen -i rtsp://HOST/a"},
	}, func(t *testing.T, _ string, r receiving) {
		for _, reconnect := range []string{"false", "true"} {
			address := clitest.FreeAddress(t, r.network)
			// It reads no faster than the video plays, so that the sender is not done before it is frozen.
			receiver := clitest.Launch(t, "ffmpeg -nostdin -v error -probesize 32 -re "+
				strings.Replace(r.input, "HOST", address, 1)+" -c copy -flush_packets 1 -f h264 -")
			receiver.Listens(t, r.network, address)
			sender := clitest.Launch(t, "mispstamp insert --timeout 3s --reconnect="+reconnect+" --start "+
				oracle.Start+" "+in+" "+strings.Replace(r.url, "HOST", address, 1))
			receiver.Until(t, "frames arrive", func() bool { return len(receiver.Out.Bytes()) > 0 })
			clitest.Must(t, receiver.Process.Signal(syscall.SIGSTOP))
			if reconnect == "true" {
				sender.Says(t, stalled+": nothing arrived within the timeout); waiting for it to come back", 1)
			} else {
				sender.Exits(t, 3, stalled)
			}
			sender.Kill()
			receiver.Kill()
		}
	})
}
