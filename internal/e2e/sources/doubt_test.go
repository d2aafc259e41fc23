package sources_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file is about copies whose pictures mislead, and about what verify makes of stamps that are there.

func strictly(t *testing.T, in, source string) string {
	t.Helper()
	return mediatest.Verdict(t, in, media.Options{Against: source, Strict: true})
}

// straightFlight returns 150 frames of ground that only slides by, with no stamps and with them.
func straightFlight(t *testing.T) (plain, stamped string) {
	t.Helper()
	plain = oracle.Make(t, "plain.mp4", "-filter_complex color=gray:s=120x60:r=30:d=0.03,noise=c0s=100,"+
		"scale=600:300:flags=bicubic,loop=-1:1,settb=1/30,setpts=N,crop=320:240:n:20:exact=1,format=yuv420p "+
		"-frames:v 150 -c:v libx264 -preset veryfast -crf 18")
	return plain, mediatest.Stamped(t, plain, "source.ts", mediatest.FromStart())
}

func TestCropOfAStraightFlight(t *testing.T) {
	oracle.Slow(t)
	plain, source := straightFlight(t)
	const crop = "crop=200:160:60:40"
	truth := oracle.Steady(150, 1, 30)

	t.Run("with all frames it is frame for frame", func(t *testing.T) {
		copied := oracle.Make(t, "copy.mp4", "-i {}"+small+"-vf "+crop, plain)
		out, warnings := mediatest.Insert(t, copied, "out.mp4", transcodeOf(source))
		mediatest.Equal(t, "warnings", "", warnings)
		mediatest.Equal(t, "counts", truth, oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, "verdict", "pass", strictly(t, out, source))
	})
	piece := oracle.Make(t, "piece.mp4", "-ss 2 -t 1.5 -i {}"+small+"-vf "+crop, plain)
	t.Run("a piece is in doubt, as far as the truth", func(t *testing.T) {
		var doubt time.Duration
		options := transcodeOf(source)
		options.OnWarning = func(w warning.Warning) { doubt = max(doubt, w.Doubt) }
		out, warnings := mediatest.Insert(t, piece, "out.mp4", options)
		mediatest.Mentions(t, warnings, "in doubt: 45,", "mispstamp run")
		off := time.Duration(int64(oracle.Decode(t, out, 0).Counts()[0]-truth[60])) * time.Microsecond
		if doubt < off.Abs() || doubt < time.Second {
			t.Errorf("it is %s off, with a doubt of %s", off, doubt)
		}
		mediatest.Equal(t, "verdict", "fail reference-unconfirmed@0", strictly(t, out, source))
	})
	t.Run("its true stamps are no mismatch", func(t *testing.T) {
		right := mediatest.Stamped(t, piece, "right.mp4", mediatest.Copying(source, 2*time.Second))
		mediatest.Equal(t, "verdict", "pass reference-unconfirmed@0",
			mediatest.Verdict(t, right, media.Options{Against: source}))
	})
}

func TestStabilisedCopyIsFrameForFrame(t *testing.T) {
	oracle.Slow(t)
	shaking := oracle.Make(t, "shaking.mp4", "-i {} -vf crop=290:210:15+8*sin(n*.5)+4*sin(n*1.3):15+7*cos(n*.7)"+
		":exact=1 -c:v libx264 -preset veryfast -crf 18", oracle.Scene(t, "plain.mp4", 1, 110, "n/8"))
	flight, _ := straightFlight(t)
	for name, plain := range map[string]string{"shaking": shaking, "straight flight": flight} {
		source := mediatest.Stamped(t, plain, "source.ts", mediatest.FromStart())
		motion := oracle.Temp(t, "motion.trf")
		oracle.Make(t, "unused.nut", "-i {} -c:v rawvideo -vf vidstabdetect=result="+motion, plain)
		for _, stabiliser := range []string{"deshake", "vidstabtransform=input=" + motion} {
			copied := oracle.Make(t, "copy.mp4", "-i {}"+small+"-vf "+stabiliser, plain)
			out := mediatest.Stamped(t, copied, "out.mp4", transcodeOf(source))
			mediatest.Equal(t, name+", "+stabiliser,
				oracle.Decode(t, source, 0).Counts(), oracle.Decode(t, out, 0).Counts())
		}
	}
}

func TestBlackFirstFrameOfAFadeGetsAStamp(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 90, oracle.Flying)
	copied := oracle.Make(t, "copy.mp4", "-i {}"+small+"-vf fade=in:0:25 -r 25", plain)
	out, _ := mediatest.Insert(t, copied, "out.mp4", transcodeOf(source))
	counts := oracle.Decode(t, out, 0).Counts()
	off := time.Duration(int64(counts[0]-oracle.StartCount)) * time.Microsecond
	if len(counts) != len(oracle.Checksums(t, copied)) || off.Abs() > 80*time.Millisecond || !slices.IsSorted(counts) {
		t.Errorf("the first frame is %s off, in %v", off, counts)
	}
}

func TestOneFrameLostAtAJoinIsACut(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 120, oracle.Flying)
	joined := oracle.Make(t, "joined.mp4", "-i {}"+small+`-vf select=lt(mod(n\,40)\,39),setpts=N/30/TB`, plain)
	out, _ := restamped(t, joined, transcodeOf(source))
	mediatest.Equal(t, "jumps", []int{39, 78}, jumps(t, out))
	mediatest.Equal(t, "by itself", "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
	mediatest.Equal(t, "against its source", "pass", strictly(t, out, source))
}

func TestProxyAtAnotherRateNeedsNoTolerance(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 150, oracle.Flying)
	for _, rate := range []string{"-vf fps=12", "-vf fps=25", "-r 24", "-vf fps=50", "-vf setpts=PTS/2 -r 30"} {
		proxy := oracle.Make(t, "proxy.mp4", "-i {}"+small+"-s 160x120 "+rate, plain)
		out, _ := restamped(t, proxy, transcodeOf(source))
		mediatest.Equal(t, rate, "pass", strictly(t, out, source))
		mediatest.Equal(t, rate+": jumps", nil, jumps(t, out))
	}
}

func TestToleranceExcusesNoOtherFramesStamp(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 60, oracle.Flying)
	piece := oracle.Make(t, "piece.mp4", "-ss 0.5 -t 1 -i {}"+small, plain)
	generous := media.Options{Against: source, Tolerance: time.Second}
	for late, want := range map[time.Duration]string{
		10 * time.Millisecond: "pass",
		time.Second / 30:      "fail reference-mismatch@0",
	} {
		start := mediatest.Taking(media.Source{Start: startAfter(t, 500*time.Millisecond+late)})
		out := mediatest.Stamped(t, piece, "out.mp4", start)
		mediatest.Equal(t, late.String(), want, mediatest.Verdict(t, out, generous))
	}
}
