package recorders_test

import (
	"math"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

// timed returns the clip with frames of one length.
func (c clip) timed(timescale, ticks int) mp4Track {
	video := c.video(withLengths)
	video.timescale = timescale
	for i := range video.durations {
		video.durations[i] = ticks
	}
	return video
}

func TestFramesOneTickApart(t *testing.T) {
	const frames, crowd = 30, 8
	c := encode(t, "h264", frames)
	for _, clock := range []struct{ timescale, first int }{{90000, 0}, {90000, 12}, {1000, 12}, {600, 12}} {
		ticks := clock.timescale / 25
		video := c.timed(clock.timescale, ticks)
		for i := range crowd {
			video.durations[clock.first+i] = 1
		}
		video.durations[clock.first+crowd] = (crowd+1)*ticks - crowd
		inputs := []string{writeMP4(t, nil, video)}
		if clock.timescale == 1000 {
			for _, name := range []string{"in.mkv", "in.ts"} {
				inputs = append(inputs, oracle.Make(t, name, "-i {} -c copy", inputs[0]))
			}
		}
		for _, in := range inputs {
			out, warnings := mediatest.Insert(t, in, "out.mp4", mediatest.FromStart())
			mediatest.Equal(t, in, pal(frames), oracle.Decode(t, out, 0).Counts())
			mediatest.Mentions(t, warnings, "the same PTS")
		}
	}
}

// FFmpeg's muxer gives the ticks in decode order.
func TestReorderedFramesOneTickApart(t *testing.T) {
	const frames, first, crowd = 22, 7, 6
	var stream oracle.Multiplex
	for i, picture := range oracle.Pictures(t, frames, 2) {
		pts := int64(90000 + frameTicks*picture.Shown)
		dts := int64(90000 + frameTicks*(i-picture.Reorder))
		if i >= first && i < first+crowd {
			pts = int64(90000 + frameTicks*first + i - first)
			dts = pts
		}
		stream.Video(picture, pts, dts)
	}
	for _, engine := range mediatest.Engines {
		in := oracle.Write(t, "in.ts", stream.Bytes)
		out, warnings := mediatest.Insert(t, in, "out.ts", by(engine, mediatest.FromStart()))
		mediatest.Equal(t, "counts", pal(frames), oracle.Decode(t, out, 0).Counts())
		mediatest.Mentions(t, warnings, "the same PTS")
	}
}

// The stream itself says 25 frames a second throughout.
func TestFramesThatTrulyLastOneTick(t *testing.T) {
	const frames, pauseAt, pause = 20, 8, 40
	c := encode(t, "h264", frames)
	for _, rate := range []int{25, 240, 1000} {
		video := c.timed(rate, 1)
		video.durations[pauseAt] += pause
		want := oracle.Steady(frames+pause, 1, uint64(rate))
		want = append(want[:pauseAt+1], want[pauseAt+1+pause:]...)
		out := mediatest.Stamped(t, writeMP4(t, nil, video), "out.mp4", mediatest.FromStart())
		mediatest.Equal(t, "counts", want, oracle.Decode(t, out, 0).Counts())
	}
}

func androidTags(captureRate float32) []byte {
	box, u32 := oracle.Box, oracle.U32
	value := box("data", u32(23, 0, int(math.Float32bits(captureRate))))
	return box("meta", box("hdlr", u32(0, 0), []byte("mdta"), make([]byte, 13)),
		box("keys", u32(0, 1), box("mdta", []byte("com.android.capture.fps"))),
		box("ilst", box(string(u32(1)), value)))
}

func TestAndroidCaptureRate(t *testing.T) {
	const frames = 10
	c := encode(t, "h264", frames)
	for _, test := range []struct {
		captured float32
		stored   int
		kind     string
	}{
		{240, 30, "slow motion"}, {0.5, 30, "a time lapse"}, {240, 240, ""}, {30, 30, ""}, {30, 12, ""}, {0, 30, ""},
	} {
		in := writeMP4(t, androidTags(test.captured), c.timed(90000, 90000/test.stored))
		if test.kind == "" {
			mediatest.Stamped(t, in, "out.mp4", mediatest.FromStart())
			continue
		}
		rewritten := oracle.Make(t, "copy.mp4", "-i {} -c copy -movflags use_metadata_tags", in)
		for _, in := range []string{in, rewritten} {
			for _, engine := range mediatest.Engines {
				checkAdvice(t, in, by(engine, mediatest.FromStart()), test.kind,
					oracle.Steady(frames, 2, uint64(2*test.captured)))
			}
		}
	}
}

// checkAdvice follows the warning's advice.
func checkAdvice(t *testing.T, in string, options media.Options, kind string, want []uint64) {
	t.Helper()
	_, warnings := mediatest.Insert(t, in, "out.mp4", options)
	mediatest.Mentions(t, warnings, kind)
	_, advice, _ := strings.Cut(warnings, "--rate ")
	var err error
	if options.Rate, err = stamp.ParseRate(strings.TrimSpace(advice)); err != nil {
		t.Fatal(err)
	}
	mediatest.Equal(t, "counts", want, oracle.Decode(t, mediatest.Stamped(t, in, "out.mp4", options), 0).Counts())
}
