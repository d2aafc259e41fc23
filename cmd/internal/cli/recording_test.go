package cli_test

import (
	"bytes"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// record starts a recording of a sender that falls silent, and waits until ffprobe finds most of its frames in a file.
func record(t *testing.T, data []byte, out, path string, flags ...string) *clitest.Background {
	t.Helper()
	recorder := clitest.Launch(t, "mispstamp insert --start now", append(flags, serve(t, data, false), out)...)
	recorder.Until(t, "the frames are in "+path, func() bool {
		packets, _ := exec.CommandContext(t.Context(), "ffprobe", "-v", "quiet", "-show_entries", "packet=size", path).
			Output() // it may not be there yet
		return bytes.Count(packets, []byte("size=")) >= 3*oracle.Frames
	})
	return recorder
}

func TestKilledRecordingPlaysAndIsSpared(t *testing.T) {
	oracle.Slow(t)
	data := liveStream(t, "5")
	for _, ending := range []string{".ts", ".mp4", ".mov", ".mkv"} {
		out := oracle.Temp(t, "flight"+ending)
		record(t, data, out, out).Kill()
		checkRecording(t, out)
		first := oracle.Read(t, out)
		second := strings.TrimSuffix(out, ending) + "-1" + ending

		again := record(t, data, out, second)
		clitest.Must(t, again.Process.Signal(syscall.SIGTERM))
		again.Exits(t, 0, "this recording is "+second)
		mediatest.Equal(t, "the first recording is as it was", true, bytes.Equal(first, oracle.Read(t, out)))
		mediatest.Equal(t, "files", []string{"flight-1" + ending, "flight" + ending}, oracle.List(t, filepath.Dir(out)))
	}
}

func TestEverySignalThatAsksClosesARecording(t *testing.T) {
	oracle.Slow(t)
	// Under nohup the recorder would inherit an ignored SIGHUP. A handler is not inherited.
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	for _, signal := range []syscall.Signal{syscall.SIGHUP, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM} {
		out := oracle.Temp(t, "flight.mp4")
		recorder := record(t, liveStream(t, "5"), out, out)
		clitest.Must(t, recorder.Process.Signal(signal))
		recorder.Exits(t, 0, "stamped 180 of 180")
		mediatest.Equal(t, signal.String(), 180, len(oracle.Probe(t, out).Of(0)))
	}
}

func TestRecordingReplacesOnlyWhenAskedAndUnderWay(t *testing.T) {
	out := oracle.Write(t, "flight.ts", []byte("yesterday"))
	plain := liveStream(t, "0")
	stamped := oracle.Read(t, mediatest.Stamped(t, oracle.Write(t, "in.ts", plain), "out.ts", mediatest.FromStart()))
	clitest.Launch(t, "mispstamp insert -y --start now", serve(t, stamped, true), out).
		Exits(t, 3, "already has time stamps")
	mediatest.Equal(t, "after a refusal", "yesterday", string(oracle.Read(t, out)))
	clitest.Launch(t, "mispstamp insert -y --start now", serve(t, plain, true), out).Exits(t, 0, "")
	checkRecording(t, out)
	mediatest.Equal(t, "files", []string{"flight.ts"}, oracle.List(t, filepath.Dir(out)))

	pattern := oracle.Temp(t, "part%d.ts")
	clitest.Launch(t, "mispstamp insert --start now -f segment", serve(t, plain, true), pattern).Exits(t, 0, "")
	clitest.Must(t, os.Chtimes(strings.Replace(pattern, "%d", "0", 1), time.Time{}, time.Now().Add(-time.Second)))
	clitest.Launch(t, "mispstamp insert --start now -f segment", serve(t, plain, true), pattern).
		Exits(t, 3, "it exists")
}

func TestStalledOutputCostsOnlyWhatIsCounted(t *testing.T) {
	oracle.Slow(t)
	in := clitest.FreeAddress(t, "udp")
	pipe := oracle.Temp(t, "pipe")
	clitest.Must(t, syscall.Mkfifo(pipe, 0o600))
	stalled, err := os.OpenFile(pipe, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	clitest.Must(t, err)
	defer stalled.Close()
	recorder := clitest.Launch(t, "mispstamp insert --start now -f mpegts", "udp://"+in+"?localaddr=127.0.0.1", pipe)
	recorder.Listens(t, "udp", in)
	sender, err := net.Dial("udp", in)
	clitest.Must(t, err)
	defer sender.Close()

	var m oracle.Multiplex
	pictures, frame := oracle.Pictures(t, 25, 0), 0
	filler := slices.Concat([]byte{0x0C}, bytes.Repeat([]byte{0xFF}, 50000), []byte{0x80})
	sendUntil := func(words string) {
		recorder.Until(t, words, func() bool {
			for range 4 {
				m.Video(pictures[frame%25].With(filler, 0), int64(frame)*3600, int64(frame)*3600)
				frame++
			}
			for datagram := range slices.Chunk(m.Bytes, 7*oracle.PacketSize) {
				_, _ = sender.Write(datagram) // the recorder tells what it misses
			}
			m.Bytes = m.Bytes[:0]
			return bytes.Contains(recorder.Log.Bytes(), []byte(words))
		})
	}
	sendUntil("packets are being dropped")
	var arrived clitest.Capture
	go func() { _, _ = io.Copy(&arrived, stalled) }() // it ends with the recorder
	sendUntil("lost while the output stalled")
	resumed := frame
	// One gap in sixteen does not show in the continuity counters.
	for frame < resumed+1000 && !bytes.Contains(recorder.Log.Bytes(), []byte("packets are lost")) {
		sendUntil("")
		time.Sleep(10 * time.Millisecond)
	}
	for last := frame + 25; frame < last; {
		sendUntil("")
	}
	clitest.Must(t, recorder.Process.Signal(os.Interrupt))
	recorder.Exits(t, 0, "closed and kept")
	if !regexp.MustCompile(`stalled: [1-9]\d* datagrams`).Match(recorder.Log.Bytes()) {
		t.Errorf("no count in %s", recorder.Log.Bytes())
	}
	rows := mediatest.Extract(t, oracle.Write(t, "arrived.ts", arrived.Bytes()), media.Options{})
	if last := rows[len(rows)-1]; len(rows) < 600 || last.PTS < time.Duration(resumed)*40*time.Millisecond {
		t.Errorf("%d frames, up to %s; frame %d was sent after the stall", len(rows), last.PTS, resumed)
	}
}

func TestUnitInTheManualIsSound(t *testing.T) {
	oracle.Slow(t)
	_, unit, _ := strings.Cut(string(oracle.Read(t, filepath.Join(oracle.Root(), "docs", "live.md"))), "```ini\n")
	unit, _, _ = strings.Cut(unit, "```")
	program, err := exec.LookPath("mispstamp")
	clitest.Must(t, err)
	path := oracle.Write(t, "recorder.service", []byte(strings.Replace(unit, "/usr/bin/mispstamp", program, 1)))
	_, complaints := oracle.Run(t, "systemd-analyze", "verify", "--man=no", path)
	if bytes.Contains(complaints, []byte("recorder.service")) {
		t.Errorf("%s", complaints)
	}

	// Its command, with the camera and the folders on this machine.
	_, line, _ := strings.Cut(strings.ReplaceAll(unit, "\\\n", ""), "ExecStart=/usr/bin/")
	line, _, _ = strings.Cut(line, "\n")
	folder := t.TempDir()
	recorder := clitest.Launch(t, strings.NewReplacer("rtsp://camera/main", serve(t, liveStream(t, "1"), false),
		"--in-option rtsp_transport=tcp", "",
		"%%", "%", "%S/mispstamp", folder, "127.0.0.1:9464", "127.0.0.1:0").Replace(line))
	var files []string
	recorder.Until(t, "it records", func() bool {
		files, _ = filepath.Glob(folder + "/*/*.ts") // the pattern is sound
		return len(files) == 1 && len(oracle.Read(t, files[0])) > 0
	})
	clitest.Must(t, recorder.Process.Signal(syscall.SIGTERM))
	recorder.Exits(t, 0, "closed and kept")
	checkRecording(t, files[0])
}
