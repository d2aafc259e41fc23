package sources_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// withOnlyTAI gives video of any codec its time in the container.
func withOnlyTAI(options media.Options) media.Options {
	options.TAI.Mode = media.OnlyTAI
	return options
}

func TestCodecsThatHaveNoStamps(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 60, oracle.Flying)
	truth := oracle.Steady(60, 1, 30)
	for name, encoder := range map[string]string{
		"av1.mp4":    "-c:v libaom-av1 -cpu-used 8 -usage realtime -crf 30",
		"vp9.mp4":    "-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -crf 30 -b:v 0",
		"prores.mov": "-c:v prores_ks",
		"dnxhd.mov":  "-c:v dnxhd -profile:v dnxhr_lb -pix_fmt yuv422p",
		"ffv1.mov":   "-c:v ffv1",
	} {
		t.Run(name, func(t *testing.T) {
			piece := oracle.Make(t, name, "-ss 0.5 -i {} "+encoder, plain)
			mezzanine, warnings := mediatest.Insert(t, piece, name, withOnlyTAI(transcodeOf(source)))
			mediatest.Equal(t, "warnings", "", warnings)
			mediatest.Equal(t, "as a copy", "pass", strictly(t, mezzanine, source))
			early := mediatest.Stamped(t, piece, name, withOnlyTAI(mediatest.FromStart()))
			mediatest.Equal(t, "with the wrong time", "fail reference-mismatch@0", strictly(t, early, source))

			copied := oracle.Make(t, "copy.mp4", "-ss 0.5 -i {} -pix_fmt yuv420p"+small, mezzanine)
			out := mediatest.Stamped(t, copied, "out.mp4", transcodeOf(mezzanine))
			mediatest.Equal(t, "as a source", truth[30:], oracle.Decode(t, out, 0).Counts())
			mediatest.Equal(t, "as an original", "pass", strictly(t, out, mezzanine))
		})
	}
}

// FFmpeg's demuxer leaves out some of the samples that an edit list hides, and our own gives them all.
func TestEditListInACopyOfAnotherCodec(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 90, oracle.Flying)
	whole := oracle.Make(t, "whole.mp4", "-i {} -c:v libvpx-vp9 -deadline realtime -cpu-used 8 -b:v 1M -g 10", plain)
	edited := oracle.Make(t, "edited.mp4", "-itsoffset -1.5 -i {} -c copy -copyts -copypriorss 1", whole)
	mediatest.Equal(t, "ffmpeg shows", 45, len(oracle.Checksums(t, edited)))
	out := mediatest.Stamped(t, edited, "out.mp4", withOnlyTAI(transcodeOf(source)))
	rows := mediatest.Extract(t, out, media.Options{})
	last := mediatest.Extract(t, source, media.Options{})[89]
	if off := rows[len(rows)-1].UTC.Time().Sub(last.UTC.Time()); off.Abs().Microseconds() > 1 {
		t.Errorf("the last frame is %s off", off)
	}
}
