package sources_test

import (
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const toH264 = " -c:a copy -c:v libx264 -preset ultrafast"

func byTime(video string) media.Options {
	return media.Options{Source: media.Source{Video: video}, Match: media.MatchTime}
}

// lateVideo returns a stamped file whose sound begins some 100 ms before its video.
func lateVideo(t *testing.T, name string) string {
	t.Helper()
	fixture := oracle.Fixture("h264")
	return mediatest.Stamped(t, oracle.Make(t, name, "-itsoffset 0.08 -i {} -i {} -map 0:v -map 1:a -c copy",
		fixture, fixture), name, mediatest.FromStart())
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
	original := oracle.Decode(t, source, 0)
	byPicture := map[string]uint64{}
	for i, count := range original.Counts() {
		byPicture[original.Checksums[i]] = count
	}
	for _, picture := range oracle.Decode(t, lossless, 0).Checksums {
		counts = append(counts, byPicture[picture])
	}
	return counts
}

func TestPaddingIsFoundByItself(t *testing.T) {
	oracle.Slow(t)
	for _, name := range []string{"late.ts", "late.mkv"} {
		source := lateVideo(t, name)
		padded := oracle.Make(t, "padded.mp4", "-i {}"+toH264, source)
		out, warnings := mediatest.Insert(t, padded, "out.mp4", byTime(source))
		mediatest.Mentions(t, warnings, "taken for the padding")
		counts := oracle.Decode(t, out, 0).Counts()
		if len(counts) <= oracle.Frames {
			t.Fatal("ffmpeg did not pad")
		}
		mediatest.Equal(t, "counts after the padding", oracle.Decode(t, source, 0).Counts(),
			counts[len(counts)-oracle.Frames:])
	}
}

func TestCopyWithNoSoundOrPaddingGivesNoWarning(t *testing.T) {
	source := lateVideo(t, "late.ts")
	out := mediatest.Stamped(t, oracle.Make(t, "mute.mp4", "-i {} -an"+toH264, source), "out.mp4", byTime(source))
	mediatest.Equal(t, "counts", mediatest.NTSC, oracle.Decode(t, out, 0).Counts())
}

func TestPaddingIsNotGuessedAt(t *testing.T) {
	source := lateVideo(t, "late.ts")
	endsInRepeats := oracle.Make(t, "long.mp4",
		"-i {} -an -vf tpad=stop_mode=clone:stop=3 -fps_mode passthrough"+toH264, source)
	mediatest.Refused(t, endsInRepeats, "out.mp4", byTime(source), "outside")
	mediatest.Refused(t, oracle.Make(t, "padded.mp4", "-i {}"+toH264, source), "out.mp4",
		mediatest.Copying(source, 0), "outside")

	// AVI fills the gap with slots that have no frame.
	var warnings string
	mediatest.Verdict(t, oracle.Make(t, "copy.avi", "-i {} -c copy", source), media.Options{
		Against: source,
		Match:   media.MatchTime,
		Warn:    func(m string) { warnings += m },
	})
	mediatest.Mentions(t, warnings, "give --offset=0 or")
}

func TestAdviceOnAnOffsetIsRight(t *testing.T) {
	oracle.Slow(t)
	source := lateVideo(t, "late.ts")
	for name, c := range map[string]struct {
		arguments string
		options   media.Options
		padding   int
	}{
		"padded and cut.mp4": {"-t 0.5", byTime(source), 3},
		"sought.ts":          {"-ss 0.5 -t 0.3", mediatest.Copying(source, 500*time.Millisecond), 0},
	} {
		t.Run(name, func(t *testing.T) {
			copied := oracle.Make(t, name, "-i {} "+c.arguments+toH264+" -qp 0", source)
			_, warnings := mediatest.Insert(t, copied, name, c.options)
			out, _ := mediatest.Insert(t, copied, name, mediatest.Copying(source, advisedOffset(t, warnings)))
			mediatest.Equal(t, "counts", countsByPicture(t, source, copied)[c.padding:],
				oracle.Decode(t, out, 0).Counts()[c.padding:])
		})
	}
}

func TestCutBetweenTwoFrames(t *testing.T) {
	source := mediatest.Stamped(t, oracle.Fixture("h264"), "source.mp4", mediatest.FromStart())
	cut := oracle.Make(t, "cut.mp4", "-ss 0.51 -i {} -an -c copy", source)
	options := mediatest.With(mediatest.Copying(source, 510*time.Millisecond),
		func(o *media.Options) { o.Existing = track.Replace })
	mediatest.Equal(t, "counts",
		oracle.Decode(t, cut, 0).Counts(), oracle.Decode(t, mediatest.Stamped(t, cut, "out.mp4", options), 0).Counts())
}

// twoVideos returns a transport stream whose second video is shown a second after the first.
func twoVideos(t *testing.T) string {
	t.Helper()
	fixture := oracle.Fixture("h264")
	return oracle.Make(t, "two.ts", "-i {} -itsoffset 1 -i {} -map 0:v -map 1:v -c copy", fixture, fixture)
}

func TestOneOfSeveralSourceStreamsMustBeNamed(t *testing.T) {
	source := mediatest.Stamped(t, twoVideos(t), "two.ts", mediatest.FromStart())
	in := oracle.Fixture("h265")
	options := transcodeOf(source)
	mediatest.Refused(t, in, "out.mp4", options, "[0 1]", "--source-stream")
	options.SourceStreams = []int{2}
	mediatest.Refused(t, in, "out.mp4", options, "--source-stream 2")
	options.SourceStreams = []int{1}
	mediatest.Equal(t, "counts", oracle.Decode(t, source, 1).Counts(),
		oracle.Decode(t, mediatest.Stamped(t, in, "out.mp4", options), 0).Counts())
}

func TestKLVOfAnotherVideo(t *testing.T) {
	oracle.Slow(t)
	beside := mediatest.WithKLV(t, oracle.Fixture("mpeg2"), oracle.Synchronous, mediatest.EveryFrame())
	options := mediatest.Taking(media.Source{KLVFile: beside})
	mediatest.Equal(t, "a stream that begins late",
		mediatest.Uneven(), oracle.Decode(t, mediatest.Stamped(t, twoVideos(t), "out.ts", options), 1).Counts())

	trimmed := oracle.Make(t, "trimmed.mp4", "-i {} -an -vf trim=start_frame=9,setpts=PTS-STARTPTS"+toH264, beside)
	options.Offset = new(300 * time.Millisecond)
	out, _ := mediatest.Insert(t, trimmed, "out.mp4", options)
	mediatest.Equal(t, "with an offset", mediatest.Uneven()[9:], oracle.Decode(t, out, 0).Counts())
}

func TestSourceInAPipe(t *testing.T) {
	oracle.Slow(t)
	var bare []byte
	for _, packet := range mediatest.EveryFrame() {
		bare = append(bare, packet.Data...)
	}
	video := oracle.Read(t, mediatest.UnevenVideo(t))
	for name, source := range map[string]media.Source{
		"bare KLV": {KLVFile: oracle.NamedPipe(t, bare)}, "KLV": {KLVFile: oracle.NamedPipe(t, video)},
		"video": {Video: oracle.NamedPipe(t, video)},
	} {
		mediatest.Equal(t, name, mediatest.Uneven(), oracle.Decode(t,
			mediatest.Stamped(t, oracle.Fixture("h265"), "out.mp4", mediatest.Taking(source)), 0).Counts())
	}
	mediatest.Refused(t, twoVideos(t), "out.ts", mediatest.Copying(oracle.NamedPipe(t, video), 0), "only once")
}
