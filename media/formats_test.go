package media_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
)

func TestVideoGetsTheStartCodesThatAContainerNeeds(t *testing.T) {
	for _, c := range [][2]string{{"h264", "mpg"}, {"h264", "vob"}, {"h264", "asf"}, {"h264", "wtv"}, {"h265", "mpg"}} {
		t.Run(c[0]+"."+c[1], func(t *testing.T) {
			in := witness.Make(t, "in.mp4", "-i {} -an -c copy", witness.Fixture(c[0]))
			video := witness.Decode(t, stamped(t, in, "out."+c[1], fromStart()), 0)
			equal(t, "counts", ntsc, video.Counts())
			equal(t, "pictures", witness.Decode(t, in, 0).Checksums, video.Checksums)
		})
	}
	for _, name := range []string{"out.avi", "out.asf"} {
		refused(t, witness.Fixture("h265"), name, fromStart(), "cannot carry", "hevc")
	}
}

func TestDVDKeepsItsStreams(t *testing.T) {
	in := witness.Make(t, "in.vob", "-i {} -target ntsc-dvd -s 96x64", witness.Fixture("h264"))
	out := stamped(t, in, "out.vob", fromStart())
	equal(t, "streams", witness.Probe(t, in).Streams, witness.Probe(t, out).Streams)
	equal(t, "counts", ntsc, counts(extract(t, out, media.Options{}))[:witness.Frames])
}

// lastSecond returns the time of a stream's last packet.
func lastSecond(file witness.File, stream int) float64 {
	packets := file.Of(stream)
	return packets[len(packets)-1].Seconds
}

func TestAACInAVIKeepsItsTimes(t *testing.T) {
	in := witness.Make(t, "in.avi", "-i {} -c:v libx264 -preset ultrafast -c:a aac", witness.Fixture("h264"))
	equal(t, "the last sound", lastSecond(witness.Probe(t, in), 1), lastSecond(witness.Probe(t, stamped(t, in, "out.avi", fromStart())), 1))
}

func TestSoundThatFallsSilentStaysInStep(t *testing.T) {
	in := witness.Make(t, "gap.ts", "-f lavfi -i testsrc2=s=64x64:r=5:d=20 -f lavfi -i sine=d=20 -c:v libx264 -c:a mp2 "+
		"-af aselect=not(between(t\\,2\\,14))")
	out := witness.Probe(t, stamped(t, in, "out.mkv", fromStart()))
	if video, sound := lastSecond(out, 0), lastSecond(out, 1); math.Abs(video-sound) > 1 {
		t.Errorf("the video ends at %g s, and the sound at %g s", video, sound)
	}
}

func TestMissingSegmentIsDamage(t *testing.T) {
	playlist := witness.Make(t, "in.m3u8", "-i {} -c copy -hls_time 1 -hls_list_size 0", stamped(t, looped(t, "3"), "in.ts", fromStart()))
	segments, _ := filepath.Glob(filepath.Join(filepath.Dir(playlist), "*.ts"))
	if err := os.Remove(segments[len(segments)-1]); err != nil {
		t.Fatal(err)
	}
	mentions(t, verdict(t, playlist, media.Options{}), "unreadable")
}
