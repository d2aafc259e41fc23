//go:build linux

package run_test

import (
	"bytes"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestPipes(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ line, in string }{
		"in":            {"FFMPEG -i - -ss 1 -vf fps=10 X264 out.ts", "a.ts"},
		"out":           {"FFMPEG -ss 1 -i a.ts -r 50 X264 -f mpegts pipe:1", "a.ts"},
		"both":          {"FFMPEG -i pipe: -vf fps=12 X265 -f mpegts -", "a.ts"},
		"Matroska":      {"FFMPEG -f matroska -i - -r 45 X264 -f mpegts -", "a.mkv"},
		"copy":          {"FFMPEG -i - -ss 1.5 -c copy -f mpegts -", "a.ts"},
		"KLV":           {"--from-klv FFMPEG -i - -ss 1 X264 -f mpegts -", "sync.ts"},
		"late KLV":      {"--from-klv FFMPEG -i - -ss 1 X264 -f mpegts -", "async.ts"},
		"branch of tee": {"FFMPEG -i - -map 0:v -vf fps=20 X264 -f tee [f=mpegts]pipe:1|kept.ts", "a.ts"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			command := d.command("mispstamp run " + c.line)
			command.Stdin = bytes.NewReader(shared.inputs[c.in])
			e := d.finish(command)
			if e.Stdout != "" {
				d.write("out.ts", []byte(e.Stdout))
				e.Stdout = ""
			}
			mediatest.Equal(t, "ending", ending{}, e.withoutFFmpegs())
			d.areRight("out.ts")
			if strings.Contains(c.line, "kept.ts") {
				d.areRight("kept.ts")
			}
		})
	}
}

func TestNamedPipes(t *testing.T) {
	d := newDesk(t)
	clitest.Must(t, syscall.Mkfifo(d.path("to.ts"), 0o600))
	reader := clitest.LaunchIn(t, d.folder, "cat to.ts")
	d.runQuietly("FFMPEG -y -i " + oracle.NamedPipe(t, shared.inputs["a.ts"]) + " -vf fps=10 X264 to.ts")
	reader.Exits(t, 0, "")
	d.write("out.ts", reader.Out.Bytes())
	d.areRight("out.ts")
}

func TestStandardInputThatIsAFileCanBeSeeked(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"fd:", "/dev/stdin"} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			file, err := os.Open(d.path("a.mp4"))
			clitest.Must(t, err)
			defer file.Close()
			command := d.command("mispstamp run FFMPEG -ss 2 -i " + name + " -vf lutyuv=y=16 X264 out.mp4")
			command.Stdin = file
			mediatest.Equal(t, "ending", ending{}, d.finish(command).withoutFFmpegs())
			d.areRight("out.mp4")
		})
	}
}

// Without its index, MXF gives a PTS only to B frames.
func TestMXFInAPipe(t *testing.T) {
	d := newDesk(t)
	d.run("FFMPEG -i a.ts -an -r 25 -c:v mpeg2video -bf 2 -q:v 2 a.mxf")
	command := d.command("mispstamp run FFMPEG -i - -fps_mode passthrough X264 out.mp4")
	command.Stdin = bytes.NewReader(oracle.Read(t, d.path("a.mxf")))
	mediatest.Equal(t, "ending", ending{}, d.finish(command).withoutFFmpegs())
	d.areRight("out.mp4")
}

func TestConcatListInAPipe(t *testing.T) {
	d := newDesk(t)
	list := oracle.NamedPipe(t, []byte("file "+d.path("a.ts")+"\nfile "+d.path("b.ts")+"\n"))
	d.run("FFMPEG -f concat -safe 0 -i " + list + " -an -fps_mode passthrough X264 out.mkv")
	d.areRight("out.mkv")
}

// start starts a command line whose input stays open.
func (d *desk) start(line string) (*clitest.Background, io.WriteCloser) {
	d.Helper()
	command := d.command(line)
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	input, err := command.StdinPipe()
	clitest.Must(d.T, err)
	return clitest.Start(d.T, command), input
}

// framesIn counts those that begin in a transport stream of FFmpeg's.
func framesIn(stream []byte) (count int) {
	for _, packet := range oracle.Packets(stream[:len(stream)/oracle.PacketSize*oracle.PacketSize], oracle.PacketSize) {
		if _, starts := oracle.PESTime(packet); starts && oracle.PID(packet) == 0x100 {
			count++
		}
	}
	return count
}

func TestStreamIsStampedOnItsWay(t *testing.T) {
	t.Parallel()
	for source, in := range map[string]string{"": "a.ts", "--from-klv --keep-klv": "sync.ts"} {
		t.Run(in, func(t *testing.T) {
			d := newDesk(t)
			const line = " FFMPEG -analyzeduration 500000 -threads 1 -i - -an -c:v libx264 -tune zerolatency " +
				"-flush_packets 1 -f mpegts -"
			b, input := d.start("mispstamp run " + source + line)
			_, err := input.Write(shared.inputs[in])
			clitest.Must(t, err)
			// FFmpeg itself holds back some five: to see the end of a frame, to reorder, and to keep the rate.
			b.Until(t, "all but a few frames have come", func() bool {
				return framesIn(b.Out.Bytes()) >= inputFrames-10
			})
			clitest.Must(t, input.Close())
			b.Exits(t, 0, "")
			d.write("out.ts", b.Out.Bytes())
			d.areRight("out.ts")
		})
	}
}

func TestEndDoesNotWaitForAnOpenInput(t *testing.T) {
	d := newDesk(t)
	b, input := d.start("mispstamp run FFMPEG -analyzeduration 500000 -i - -an -t 1 X264 out.mp4")
	_, _ = input.Write(shared.inputs["a.ts"]) // it need not read all of it
	b.Exits(t, 0, "")
	d.areRight("out.mp4")
}

func TestLinks(t *testing.T) {
	t.Parallel()
	for protocol, c := range map[string]struct{ network, listening string }{
		"udp": {"udp", "?buffer_size=4000000&localaddr=127.0.0.1"},
		"tcp": {"tcp", "?listen=1"},
		"srt": {"udp", "?mode=listener"},
	} {
		t.Run(protocol, func(t *testing.T) {
			d := newDesk(t)
			from, to := clitest.FreeAddress(t, c.network), clitest.FreeAddress(t, c.network)
			link := protocol + "://"
			receiver := clitest.LaunchIn(t, d.folder, "ffmpeg -nostdin -v error -f data -i "+
				link+to+c.listening+" -map 0 -c copy -flush_packets 1 -f data -")
			receiver.Listens(t, c.network, to)
			b, _ := d.start("mispstamp run FFMPEG -analyzeduration 500000 -i " + link + from +
				c.listening + " -an -vf fps=10 -t 3 X264 -f mpegts " + link + to)
			b.Listens(t, c.network, from)
			clitest.LaunchIn(t, d.folder,
				"ffmpeg -nostdin -v quiet -re -i a.ts -c copy -f mpegts "+link+from+"?pkt_size=1316")
			b.Exits(t, 0, "")
			clitest.Eventually(t, "all has come", func() bool { return framesIn(receiver.Out.Bytes()) == 30 })
			d.write("out.ts", receiver.Out.Bytes())
			d.areRight("out.ts")
		})
	}
}

func TestStreamWithNoTimeStillArrivesWhole(t *testing.T) {
	d := newDesk(t)
	const line = "FFMPEG -i plain.mp4 X264 -threads 1 -f mpegts -"
	e := d.try("mispstamp run " + line)
	mediatest.Equal(t, "status", 3, e.Status)
	mediatest.Mentions(t, e.Log, "standard output", "--from-klv")
	mediatest.Equal(t, "is as FFmpeg wrote it", true, d.do(line).Stdout == e.Stdout)
}

func TestReceiverThatLeavesEndsTheRun(t *testing.T) {
	d := newDesk(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	clitest.Must(t, err)
	defer listener.Close()
	b, _ := d.start("mispstamp run FFMPEG -re -stream_loop 100 -i a.mp4 -an X264 -f mpegts tcp://" +
		listener.Addr().String())
	connection, err := listener.Accept()
	clitest.Must(t, err)
	_, err = io.CopyN(io.Discard, connection, 10000)
	clitest.Must(t, err)
	clitest.Must(t, connection.Close())
	clitest.Eventually(t, "it ends", b.HasEnded)
	if b.ProcessState.Success() {
		t.Error("it has succeeded")
	}
}

func TestQuitKeyAndSignals(t *testing.T) {
	t.Parallel()
	signal := func(s syscall.Signal, sign int) func(int, io.Writer) error {
		return func(id int, _ io.Writer) error { return syscall.Kill(sign*id, s) }
	}
	for name, c := range map[string]struct {
		end    func(process int, keys io.Writer) error
		status int
	}{
		"q": {func(_ int, keys io.Writer) error {
			_, err := io.WriteString(keys, "q")
			return err
		}, 0},
		"SIGTERM to us":       {signal(syscall.SIGTERM, 1), 255},
		"SIGINT to the group": {signal(syscall.SIGINT, -1), 255},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			b, keys := d.start("mispstamp run FFMPEG -re -stream_loop 100 -i a.mp4 -an -fps_mode passthrough X264 " +
				"-flush_packets 1 out.mp4")
			b.Until(t, "it has written frames", func() bool {
				info, err := os.Stat(d.path("out.mp4"))
				return err == nil && info.Size() > 100000
			})
			clitest.Must(t, c.end(b.Process.Pid, keys))
			b.Exits(t, c.status, "")
			d.areRight("out.mp4")
		})
	}
}

func TestRTP(t *testing.T) {
	t.Parallel()
	const sdp = "v=0\nc=IN IP4 127.0.0.1\nm=video PORT RTP/AVP 96\n" +
		"a=rtpmap:96 H264/90000\na=fmtp:96 packetization-mode=1\n"
	for name, c := range map[string]struct{ source, input, network, sent string }{
		"transport stream": {
			"--from-klv", "-localaddr 127.0.0.1 -i rtp://ADDRESS", "udp",
			"sync.ts -map 0 -c copy -f rtp_mpegts rtp://ADDRESS?localaddr=127.0.0.1",
		},
		"SDP": {
			"", "-protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 -i in.sdp", "udp",
			"a.ts -an -c copy -f rtp rtp://ADDRESS?localaddr=127.0.0.1",
		},
		"RTSP with G.711": {
			"", "-rtsp_flags listen -i rtsp://ADDRESS/a", "tcp",
			"a.ts -c:v copy -c:a pcm_mulaw -ar 8000 -rtsp_transport tcp -f rtsp rtsp://ADDRESS/a",
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			address := clitest.FreeAddress(t, c.network)
			_, port, _ := net.SplitHostPort(address)
			d.write("in.sdp", []byte(strings.Replace(sdp, "PORT", port, 1)))
			at := strings.NewReplacer("ADDRESS", address).Replace
			b, _ := d.start("mispstamp run " + c.source + " FFMPEG -analyzeduration 500000 " + at(c.input) +
				" -vf fps=10 -t 2 X264 out.mp4")
			b.Listens(t, c.network, address)
			clitest.LaunchIn(t, d.folder, "ffmpeg -nostdin -v quiet -re -i "+at(c.sent))
			b.Exits(t, 0, "")
			d.areRight("out.mp4")
			mediatest.Equal(t, "has sound", c.network == "tcp", len(oracle.Probe(t, d.path("out.mp4")).Streams) == 2)
		})
	}
}

// Our reader gets nothing until FFmpeg has learnt the streams, which here it does only at the end.
func TestStartNowIsWhenTheInputBeganToCome(t *testing.T) {
	d := newDesk(t)
	d.do("FFMPEG -i plain.mp4 -c copy plain.ts")
	data := oracle.Read(t, d.path("plain.ts"))
	b, input := d.start("mispstamp run --start now --scale posix FFMPEG -f mpegts -i - X264 out.mp4")
	half := len(data) / 2
	_, err := input.Write(data[:half]) // it is more than a pipe holds, so some has been read when this returns
	clitest.Must(t, err)
	hasCome := time.Now()
	time.Sleep(time.Second)
	_, err = input.Write(data[half:])
	clitest.Must(t, err)
	clitest.Must(t, input.Close())
	b.Exits(t, 0, "")
	if first := time.UnixMicro(int64(oracle.Decode(t, d.path("out.mp4"), 0).Counts()[0])); first.After(hasCome) {
		t.Errorf("the first frame's time is %s after it came", first.Sub(hasCome))
	}
}

func TestPicturesOfAPipeAreCompared(t *testing.T) {
	t.Parallel()
	for name, line := range map[string]string{
		"an old FFmpeg": "ffmpeg -v error -i - -ss 1 -vf fps=10",
		"tmix":          "FFMPEG -i - -ss 1 -vf tmix=1",
		"wall clock":    "FFMPEG -use_wallclock_as_timestamps 1 -i - -an -vf setpts=N/30/TB -r 30",
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			command := d.command("mispstamp run " + line + " X264 out.mp4")
			command.Stdin = bytes.NewReader(shared.inputs["a.ts"])
			e := d.finish(command)
			mediatest.Equal(t, "status: "+e.Log, 0, e.Status)
			d.areRight("out.mp4")
		})
	}
}

func TestStreamWhoseVideoHasNoFramesIsSentOnce(t *testing.T) {
	d := newDesk(t)
	const line = "FFMPEG -i a.ts -vf select=0 X264 -c:a mp2 -f mpegts -"
	want, got := d.try(line), d.try("mispstamp run "+line)
	mediatest.Equal(t, "is as FFmpeg wrote it", true, want.Stdout == got.Stdout)
}
