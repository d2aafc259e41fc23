package cli_test

import (
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"path/filepath"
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

// This file is about senders that come back changed.

// recordTwo records one stream and, after an outage, another, in segments of a second. It returns the files, and when
// the second was sent.
func recordTwo(
	t *testing.T, ending string, before, after string,
) (recorder *clitest.Background, files []string, back time.Time) {
	t.Helper()
	address := clitest.FreeAddress(t, "tcp")
	folder := t.TempDir()
	recorder = clitest.Launch(t, "mispstamp insert --start now --reconnect --segment 1s tcp://"+address+"?listen=1",
		filepath.Join(folder, "%s%f."+ending))
	for i, path := range []string{before, after} {
		time.Sleep(time.Duration(i) * 4 * time.Second) // the outage, which outlasts the first stream
		recorder.Listens(t, "tcp", address)
		sender, err := (&net.Dialer{}).DialContext(t.Context(), "tcp", address)
		clitest.Must(t, err)
		back = time.Now()
		_, err = sender.Write(oracle.Read(t, path))
		clitest.Must(t, err)
		clitest.Must(t, sender.Close())
		recorder.Says(t, "the link is down", i+1)
	}
	clitest.Must(t, recorder.Process.Signal(os.Interrupt))
	recorder.Exits(t, 0, "")
	for _, name := range oracle.List(t, folder) {
		files = append(files, filepath.Join(folder, name))
	}
	return recorder, files, back
}

const threeGroups = "-f lavfi -i testsrc2=s=64x48:r=25:d=3 -g 25 -bf 0 -sc_threshold 1000000000 "

func TestSenderComesBackWithAnotherPIDOrCodec(t *testing.T) {
	oracle.Slow(t)
	t.Parallel()
	before := oracle.Make(t, "in.ts", threeGroups+"-c:v mpeg2video")
	for _, other := range []string{"-c:v mpeg2video -mpegts_start_pid 0x200", "-c:v libx264 -sc_threshold 0"} {
		_, files, back := recordTwo(t, "ts", before, oracle.Make(t, "in.ts", threeGroups+other))
		var rows []media.Row
		for _, path := range files {
			rows = append(rows, mediatest.Extract(t, path, media.Options{})...)
			mediatest.Equal(t, other+": ffmpeg decodes a second at most of each file",
				true, len(oracle.Checksums(t, path)) <= 25)
		}
		mediatest.Equal(t, other+": files and frames", [2]int{6, 150}, [2]int{len(files), len(rows)})
		first := rows[75]
		if first.UTC.Time().Before(back.Add(-500*time.Millisecond)) || !first.Stamp.Status.IsDiscontinuous() {
			t.Errorf("%s: what was sent at %s has the stamp %s, with the status %s",
				other, back, first.UTC, first.Stamp.Status)
		}
	}
}

// What comes first after an outage may be the end of a frame whose beginning is lost.
func TestSenderIsJoinedInsideAFrame(t *testing.T) {
	oracle.Slow(t)
	t.Parallel()
	whole := oracle.Make(t, "in.ts", threeGroups+"-c:v libx264 -sc_threshold 0")
	const afterTablesAndFirstOfVideo = 4 * oracle.PacketSize // the first picture's slices come after a long SEI
	joined := oracle.Write(t, "joined.ts", oracle.Read(t, whole)[afterTablesAndFirstOfVideo:])
	_, files, _ := recordTwo(t, "ts", whole, joined)
	frames := 0
	for i, path := range files {
		want := "pass"
		if i == 2 { // it lasts up to the first key frame after the outage
			want = "pass gap@25"
		}
		mediatest.Equal(t, "verdict", want, mediatest.Verdict(t, path, media.Options{}))
		frames += len(mediatest.Extract(t, path, media.Options{}))
	}
	mediatest.Equal(t, "frames", 149, frames)
}

func TestSoundThatBeginsLateJoinsTheNextSegment(t *testing.T) {
	oracle.Slow(t)
	t.Parallel()
	const video = threeGroups + "-c:v libx264 -sc_threshold 0"
	recorder, files, _ := recordTwo(t, "mp4",
		oracle.Make(t, "in.ts", video), oracle.Make(t, "in.ts", "-f lavfi -i sine=d=3 "+video+" -c:a aac"))
	frames := 0
	for _, path := range files {
		frames += len(oracle.Checksums(t, path))
	}
	mediatest.Equal(t, "frames", 150, frames)
	mediatest.Equal(t, "the last file has sound", true, len(oracle.Probe(t, files[len(files)-1]).Of(1)) > 30)
	mediatest.Mentions(t, string(recorder.Log.Bytes()), "starts too late for this file")
}

func TestRTPSenderComesBackWithLowerNumbers(t *testing.T) {
	oracle.Slow(t)
	t.Parallel()
	address := clitest.FreeAddress(t, "udp")
	out := oracle.Temp(t, "out.ts")
	_, control, _ := strings.Cut(clitest.FreeAddress(t, "udp"), ":")
	recorder := clitest.Launch(t, "mispstamp insert --start now --reconnect --timeout 10m --in-option "+
		"localaddr=127.0.0.1", "rtp://"+address+"?localrtcpport="+control, out)
	recorder.Listens(t, "udp", address)
	sender, err := (&net.Dialer{}).DialContext(t.Context(), "udp", address)
	clitest.Must(t, err)
	defer sender.Close()
	for source, number := range []uint16{2000, 1950} { // FFmpeg drops up to 100 packets as late
		for payload := range slices.Chunk(liveStream(t, "2"), 7*oracle.PacketSize) {
			header := binary.BigEndian.AppendUint16([]byte{0x80, 33}, number)
			_, err := sender.Write(slices.Concat(header, []byte{0, 0, 0, 0, 0, 0, 0, byte(source)}, payload))
			clitest.Must(t, err)
			number++
			time.Sleep(20 * time.Millisecond)
		}
	}
	recorder.Until(t, "both are recorded", func() bool {
		info, err := os.Stat(out)
		return err == nil && info.Size() > int64(len(liveStream(t, "2")))*19/10
	})
	clitest.Must(t, recorder.Process.Signal(os.Interrupt))
	recorder.Exits(t, 0, "closed and kept")
	if frames := len(oracle.Probe(t, out).Of(0)); frames < 6*oracle.Frames-3 {
		t.Errorf("it has %d frames", frames)
	}
}

func TestSessionOfAnSDPFileIsLive(t *testing.T) {
	oracle.Slow(t)
	t.Parallel()
	address := clitest.FreeAddress(t, "udp")
	out := oracle.Temp(t, "out.ts")
	_, port, _ := strings.Cut(address, ":")
	session := oracle.Write(t, "camera.sdp", fmt.Appendf(nil,
		"v=0\nc=IN IP4 127.0.0.1\nm=video %s RTP/AVP 96\na=rtpmap:96 H264/90000\na=fmtp:96 packetization-mode=1\n",
		port))
	withHeaders := oracle.Write(t, "in.ts", liveStream(t, "200")) // the session's description has none
	recorder := clitest.Launch(t, "mispstamp insert --start now --in-option localaddr=127.0.0.1", session, out)
	recorder.Listens(t, "udp", address)
	clitest.Launch(t, "ffmpeg -nostdin -v error -readrate 4 -i", withHeaders, "-c", "copy", "-f", "rtp",
		"rtp://"+address+"?localaddr=127.0.0.1")
	grows(t, recorder, out)
	grows(t, recorder, out)
	clitest.Must(t, recorder.Process.Signal(os.Interrupt))
	recorder.Exits(t, 0, "closed and kept")
	checkRecording(t, out)
}

func TestOneSignalEndsARunWhosePipeIsNotRead(t *testing.T) {
	oracle.Slow(t)
	t.Parallel()
	out := oracle.Temp(t, "out.ts")
	clitest.Must(t, syscall.Mkfifo(out, 0o600))
	reader, err := os.OpenFile(out, os.O_RDWR, 0)
	clitest.Must(t, err)
	defer reader.Close()
	relay := clitest.Launch(t, "mispstamp insert --start now", serve(t, liveStream(t, "200"), false), out)
	_, err = reader.Read(make([]byte, 1))
	clitest.Must(t, err)
	time.Sleep(time.Second) // for more to arrive than a pipe holds
	clitest.Must(t, relay.Process.Signal(syscall.SIGTERM))
	relay.Exits(t, 3, "its reader has not taken the rest")
}
