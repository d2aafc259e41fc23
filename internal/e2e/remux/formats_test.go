package remux_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

func TestVideoGetsTheStartCodesThatAContainerNeeds(t *testing.T) {
	oracle.Slow(t)
	for _, c := range [][2]string{{"h264", "mpg"}, {"h264", "vob"}, {"h264", "asf"}, {"h264", "wtv"}, {"h265", "mpg"}} {
		t.Run(c[0]+"."+c[1], func(t *testing.T) {
			in := oracle.Make(t, "in.mp4", "-i {} -an -c copy", oracle.Fixture(c[0]))
			video := oracle.Decode(t, mediatest.Stamped(t, in, "out."+c[1], mediatest.FromStart()), 0)
			mediatest.Equal(t, "counts", mediatest.NTSC, video.Counts())
			mediatest.Equal(t, "pictures", oracle.Decode(t, in, 0).Checksums, video.Checksums)
		})
	}
	for _, name := range []string{"out.avi", "out.asf"} {
		mediatest.Refused(t, oracle.Fixture("h265"), name, mediatest.FromStart(), "cannot carry", "hevc")
	}
}

func TestDVDKeepsItsStreams(t *testing.T) {
	in := oracle.Make(t, "in.vob", "-i {} -target ntsc-dvd -s 96x64", oracle.Fixture("h264"))
	out := mediatest.Stamped(t, in, "out.vob", mediatest.FromStart())
	mediatest.Equal(t, "streams", oracle.Probe(t, in).Streams, oracle.Probe(t, out).Streams)
	mediatest.Equal(t, "counts",
		mediatest.NTSC, mediatest.Counts(mediatest.Extract(t, out, media.Options{}))[:oracle.Frames])
}

// lastSecond returns the time of a stream's last packet.
func lastSecond(file oracle.File, stream int) float64 {
	packets := file.Of(stream)
	return packets[len(packets)-1].Seconds
}

func TestAACInAVIKeepsItsTimes(t *testing.T) {
	in := oracle.Make(t, "in.avi", "-i {} -c:v libx264 -preset ultrafast -c:a aac", oracle.Fixture("h264"))
	mediatest.Equal(t, "the last sound", lastSecond(oracle.Probe(t, in), 1),
		lastSecond(oracle.Probe(t, mediatest.Stamped(t, in, "out.avi", mediatest.FromStart())), 1))
}

func TestSoundThatFallsSilentStaysInStep(t *testing.T) {
	in := oracle.Make(t, "gap.ts", "-f lavfi -i testsrc2=s=64x64:r=5:d=20 -f lavfi -i sine=d=20 -c:v libx264 -c:a mp2 "+
		"-af aselect=not(between(t\\,2\\,14))")
	out := oracle.Probe(t, mediatest.Stamped(t, in, "out.mkv", mediatest.FromStart()))
	if video, sound := lastSecond(out, 0), lastSecond(out, 1); math.Abs(video-sound) > 1 {
		t.Errorf("the video ends at %g s, and the sound at %g s", video, sound)
	}
}

func TestMissingSegmentIsDamage(t *testing.T) {
	playlist := oracle.Make(t, "in.m3u8", "-i {} -c copy -hls_time 1 -hls_list_size 0",
		mediatest.Stamped(t, mediatest.Looped(t, "3"), "in.ts", mediatest.FromStart()))
	segments, _ := filepath.Glob(filepath.Join(filepath.Dir(playlist), "*.ts"))
	if err := os.Remove(segments[len(segments)-1]); err != nil {
		t.Fatal(err)
	}
	mediatest.Mentions(t, mediatest.Verdict(t, playlist, media.Options{}), "unreadable")
}

func TestLostFramesAreNeverPassedOverInSilence(t *testing.T) {
	oracle.Slow(t)
	// wiping zeroes a video packet in the middle, and so many bytes before it.
	wiping := func(before int64) func([]byte, oracle.Packet) []byte {
		return func(data []byte, p oracle.Packet) []byte {
			clear(data[p.Position-before:][:before+int64(p.Size)])
			return data
		}
	}
	for name, c := range map[string]struct {
		arguments string
		damage    func([]byte, oracle.Packet) []byte
	}{
		"a sample.mp4": {"-c copy", wiping(0)},
		"a chunk.avi":  {"-c copy", wiping(8)},
		"a frame.nut":  {"-c copy", wiping(8)},
		"a key.mxf":    {"-an -c:v mpeg2video", wiping(0)},
		"its index.avi": {"-c copy", func(data []byte, _ oracle.Packet) []byte {
			return data[:bytes.LastIndex(data, []byte("idx1"))+100]
		}},
		"its end.mpg": {"-an -c:v mpeg2video", func(data []byte, _ oracle.Packet) []byte {
			return data[:len(data)/2+100]
		}},
		"its end.vob": {"-an -c:v mpeg2video", func(data []byte, _ oracle.Packet) []byte {
			return data[:len(data)/2+100]
		}},
		"its first fragment.mov": {"-c copy -frag_duration 200000", func(data []byte, _ oracle.Packet) []byte {
			clear(data[bytes.Index(data, []byte("moof"))-4:][:8])
			return data
		}},
	} {
		t.Run(name, func(t *testing.T) {
			whole := oracle.Make(t, name, "-i {} "+c.arguments, oracle.Fixture("h264"))
			mediatest.Stamped(t, whole, name, mediatest.FromStart())
			in := oracle.Write(t, name, c.damage(oracle.Read(t, whole), oracle.Probe(t, whole).Of(0)[15]))
			if _, warnings := mediatest.Insert(t, in, name, mediatest.FromStart()); warnings == "" {
				t.Error("there is no warning")
			}
		})
	}
}

func TestDASHWithNoTimeLine(t *testing.T) {
	in := mediatest.Stamped(t, mediatest.Encoded(t, "in.mp4", "25", 100, "libx264 -preset veryfast -g 25"),
		"in.mp4", mediatest.FromStart())
	manifest := oracle.Make(t, "in.mpd", "-i {} -c copy -use_timeline 0 -seg_duration 1", in)
	mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, manifest, media.Options{}))

	last := filepath.Join(filepath.Dir(manifest), "chunk-stream0-00004.m4s")
	if err := os.Truncate(last, int64(len(oracle.Read(t, last))-300)); err != nil {
		t.Fatal(err)
	}
	mediatest.Mentions(t, mediatest.Verdict(t, manifest, media.Options{}), "unreadable")
}

func TestFrameThatIsCutShortGetsStartCodes(t *testing.T) {
	oracle.Slow(t)
	for _, codec := range []string{"h264", "h265"} {
		whole := oracle.Make(t, "in.mp4", "-i {} -an -c copy -movflags faststart", oracle.Fixture(codec))
		last := oracle.Probe(t, whole).Of(0)[20]
		for _, kept := range []int64{2, int64(last.Size) / 2} {
			in := oracle.Write(t, "cut.mp4", oracle.Read(t, whole)[:last.Position+kept])
			for _, name := range []string{"out.ts", "out.mpg"} {
				out, warnings := mediatest.Insert(t, in, name, mediatest.FromStart())
				mediatest.Mentions(t, warnings, "cut short")
				if frames := len(oracle.Probe(t, out).Of(0)); frames < 20 {
					t.Errorf("%s in %s: %d frames", codec, name, frames)
				}
			}
		}
	}
}
