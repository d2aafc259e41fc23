package media_test

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const toH264 = " -c:a copy -c:v libx264 -preset ultrafast"

// lateVideo returns a stamped file whose sound begins some 100 ms before its video.
func lateVideo(t *testing.T, name string) string {
	t.Helper()
	fixture := witness.Fixture("h264")
	return stamped(t, witness.Make(t, name, "-itsoffset 0.08 -i {} -i {} -map 0:v -map 1:a -c copy", fixture, fixture), name, fromStart())
}

// advisedOffset returns the offset that ends the warnings.
func advisedOffset(t *testing.T, warnings string) time.Duration {
	t.Helper()
	offset, err := time.ParseDuration(strings.TrimSpace(warnings[strings.LastIndex(warnings, "=")+1:]))
	if err != nil {
		t.Fatalf("no offset in the warnings %q", warnings)
	}
	return offset
}

// countsByPicture returns the counts of the source's frames that have the same pictures as a lossless copy's.
func countsByPicture(t *testing.T, source, lossless string) (counts []uint64) {
	t.Helper()
	original, byPicture := witness.Decode(t, source, 0), map[string]uint64{}
	for i, count := range original.Counts() {
		byPicture[original.Checksums[i]] = count
	}
	for _, picture := range witness.Decode(t, lossless, 0).Checksums {
		counts = append(counts, byPicture[picture])
	}
	return counts
}

func TestPaddingIsFoundByItself(t *testing.T) {
	for _, name := range []string{"late.ts", "late.mkv"} {
		source := lateVideo(t, name)
		padded := witness.Make(t, "padded.mp4", "-i {}"+toH264, source)
		out, warnings := insert(t, padded, "out.mp4", transcodeOf(source))
		mentions(t, warnings, "taken for the padding")
		counts := witness.Decode(t, out, 0).Counts()
		if len(counts) <= witness.Frames {
			t.Fatal("ffmpeg did not pad")
		}
		equal(t, "counts after the padding", witness.Decode(t, source, 0).Counts(), counts[len(counts)-witness.Frames:])
	}
}

func TestCopyWithNoSoundOrPaddingGivesNoWarning(t *testing.T) {
	source := lateVideo(t, "late.ts")
	out := stamped(t, witness.Make(t, "mute.mp4", "-i {} -an"+toH264, source), "out.mp4", transcodeOf(source))
	equal(t, "counts", ntsc, witness.Decode(t, out, 0).Counts())
}

func TestPaddingIsNotGuessedAt(t *testing.T) {
	source := lateVideo(t, "late.ts")
	endsInRepeats := witness.Make(t, "long.mp4", "-i {} -an -vf tpad=stop_mode=clone:stop=3 -fps_mode passthrough"+toH264, source)
	refused(t, endsInRepeats, "out.mp4", transcodeOf(source), "outside")
	refused(t, witness.Make(t, "padded.mp4", "-i {}"+toH264, source), "out.mp4", copying(source, 0), "outside")

	// AVI fills the gap with slots that have no frame.
	var warnings string
	verdict(t, witness.Make(t, "copy.avi", "-i {} -c copy", source), media.Options{Against: source, Warn: func(m string) { warnings += m }})
	mentions(t, warnings, "give --offset=0 or")
}

func TestAdviceOnAnOffsetIsRight(t *testing.T) {
	source := lateVideo(t, "late.ts")
	for name, c := range map[string]struct {
		arguments string
		options   media.Options
		padding   int
	}{
		"padded and cut.mp4": {"-t 0.5", transcodeOf(source), 3},
		"sought.ts":          {"-ss 0.5 -t 0.3", copying(source, 500*time.Millisecond), 0},
	} {
		t.Run(name, func(t *testing.T) {
			copied := witness.Make(t, name, "-i {} "+c.arguments+toH264+" -qp 0", source)
			_, warnings := insert(t, copied, name, c.options)
			out, _ := insert(t, copied, name, copying(source, advisedOffset(t, warnings)))
			equal(t, "counts", countsByPicture(t, source, copied)[c.padding:], witness.Decode(t, out, 0).Counts()[c.padding:])
		})
	}
}

func TestCutBetweenTwoFrames(t *testing.T) {
	source := stamped(t, witness.Fixture("h264"), "source.mp4", fromStart())
	cut := witness.Make(t, "cut.mp4", "-ss 0.51 -i {} -an -c copy", source)
	options := with(copying(source, 510*time.Millisecond), func(o *media.Options) { o.Existing = track.Replace })
	equal(t, "counts", witness.Decode(t, cut, 0).Counts(), witness.Decode(t, stamped(t, cut, "out.mp4", options), 0).Counts())
}

// twoVideos returns a transport stream whose second video is shown a second after the first.
func twoVideos(t *testing.T) string {
	t.Helper()
	fixture := witness.Fixture("h264")
	return witness.Make(t, "two.ts", "-i {} -itsoffset 1 -i {} -map 0:v -map 1:v -c copy", fixture, fixture)
}

func TestOneOfSeveralSourceStreamsMustBeNamed(t *testing.T) {
	source, in := stamped(t, twoVideos(t), "two.ts", fromStart()), witness.Fixture("h265")
	options := transcodeOf(source)
	refused(t, in, "out.mp4", options, "[0 1]", "--source-stream")
	options.SourceStreams = []int{2}
	refused(t, in, "out.mp4", options, "--source-stream 2")
	options.SourceStreams = []int{1}
	equal(t, "counts", witness.Decode(t, source, 1).Counts(), witness.Decode(t, stamped(t, in, "out.mp4", options), 0).Counts())
}

func TestKLVOfAnotherVideo(t *testing.T) {
	beside := withKLV(t, witness.Fixture("mpeg2"), witness.Synchronous, everyFrame())
	options := taking(media.Source{KLVFile: beside})
	equal(t, "a stream that begins late", uneven(), witness.Decode(t, stamped(t, twoVideos(t), "out.ts", options), 1).Counts())

	trimmed := witness.Make(t, "trimmed.mp4", "-i {} -an -vf trim=start_frame=9,setpts=PTS-STARTPTS"+toH264, beside)
	options.Offset = new(300 * time.Millisecond)
	out, _ := insert(t, trimmed, "out.mp4", options)
	equal(t, "with an offset", uneven()[9:], witness.Decode(t, out, 0).Counts())
}

// namedPipe returns a pipe that gives some bytes once.
func namedPipe(t *testing.T, data []byte) string {
	t.Helper()
	path := witness.Temp(t, "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	go func() { _ = os.WriteFile(path, data, 0) }() // the reader may leave early
	return path
}

func TestSourceInAPipe(t *testing.T) {
	var bare []byte
	for _, packet := range everyFrame() {
		bare = append(bare, packet.Data...)
	}
	video := witness.Read(t, unevenVideo(t))
	for name, source := range map[string]media.Source{
		"bare KLV": {KLVFile: namedPipe(t, bare)}, "KLV": {KLVFile: namedPipe(t, video)}, "video": {Video: namedPipe(t, video)},
	} {
		equal(t, name, uneven(), witness.Decode(t, stamped(t, witness.Fixture("h265"), "out.mp4", taking(source)), 0).Counts())
	}
	refused(t, twoVideos(t), "out.ts", copying(namedPipe(t, video), 0), "only once")
}
