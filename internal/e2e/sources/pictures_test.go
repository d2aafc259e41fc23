package sources_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// small keeps the colour, which has the frames' numbers, better than the brightness.
const small = " -c:v libx264 -preset veryfast -crf 26 -chromaoffset -12 "

// scene returns a clip with no stamps, and the same with them.
func scene(t *testing.T, frames int, motion string) (plain, stamped string) {
	t.Helper()
	plain = oracle.Scene(t, "plain.mp4", 1, frames, motion)
	return plain, mediatest.Stamped(t, plain, "source.ts", mediatest.FromStart())
}

// restamped stamps a copy from its source, checks each frame's time, and returns the output and the warnings.
func restamped(t *testing.T, copied string, options media.Options) (out, warnings string) {
	t.Helper()
	out, warnings = mediatest.Insert(t, copied, "out.mp4", options)
	oracle.FollowsPictures(t, oracle.Numbers(t, copied), oracle.Decode(t, out, 0).Counts())
	return out, warnings
}

func against(t *testing.T, in, source string, match media.Match) verify.Report {
	t.Helper()
	report, err := media.Verify(t.Context(), in, media.Options{Against: source, Match: match})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestStampsFollowTheirPictures(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 150, oracle.Flying)
	for name, arguments := range map[string]string{
		"fps":              "-vf fps=11",
		"r":                "-r 12",
		"repeats":          "-r 50 -t 3",
		"trim":             "-ss 1.5 -t 2",
		"slow":             "-vf setpts=3*PTS -r 30 -t 4",
		"fast":             "-vf setpts=PTS/3 -r 30",
		"two cuts":         `-vf select=lt(n\,30)+between(n\,45\,80)+gt(n\,120),setpts=N/30/TB`,
		"padded":           "-vf tpad=start=7:start_mode=clone:stop=5:stop_mode=clone",
		"corner":           "-vf crop=200:140:110:10,scale=160:120,fps=24",
		"bars and logo":    "-vf scale=200:150,pad=320:180:60:15,drawbox=70:20:40:20:white:fill -ss 1",
		"upside down":      "-vf hflip,vflip,fps=20",
		"darker, fading":   `-vf geq=lum=p(X\,Y)*0.6*min(N/20\,1)+16:cb=p(X\,Y):cr=p(X\,Y) -s 160x120 -t 3`,
		"deinterlaced":     "-vf yadif=1 -t 2",
		"low quality":      "-s 128x96 -ss 0.7 -crf 37",
		"variable rate":    `-vf select=lt(mod(n*n\,7)\,2) -fps_mode passthrough`,
		"backwards, a bit": "-vf trim=start_frame=40:end_frame=100,setpts=PTS-STARTPTS,reverse",
	} {
		t.Run(name, func(t *testing.T) {
			out, _ := restamped(t, oracle.Make(t, "copy.mp4", "-i {}"+small+arguments, plain), transcodeOf(source))
			report := against(t, out, source, media.MatchAuto)
			if !report.OK || *report.Confirmed < report.Frames*8/10 {
				t.Errorf("%d of %d confirmed; %+v", *report.Confirmed, report.Frames, report.Findings)
			}
		})
	}
}

func TestUnevenSpeedIsWarnedOf(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 90, oracle.Flying)
	out, warnings := restamped(t, oracle.Make(t, "copy.mp4", "-i {}"+small+"-vf setpts=PTS/2.5 -r 30", plain),
		transcodeOf(source))
	mediatest.Mentions(t, warnings, "uneven number of frames")
	mediatest.Mentions(t, mediatest.Verdict(t, out, media.Options{Tolerance: 70 * time.Millisecond}), "pass")
}

// jumps lists the frames that have the discontinuity bit.
func jumps(t *testing.T, path string) (frames []int) {
	t.Helper()
	for i, s := range oracle.Decode(t, path, 0).Stamps {
		if s.Status&0x40 != 0 {
			frames = append(frames, i)
		}
	}
	return frames
}

func TestCutIsFlaggedAndAWrongCopyFails(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 90, oracle.Flying)
	cut := oracle.Make(t, "cut.mp4", "-i {}"+small+`-vf select=not(between(n\,30\,49)),setpts=N/30/TB`, plain)
	out, warnings := restamped(t, cut, transcodeOf(source))
	mediatest.Equal(t, "warnings", "", warnings)
	mediatest.Equal(t, "jumps", []int{30}, jumps(t, out))
	mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Against: source, Strict: true}))

	wrong := mediatest.Stamped(t, cut, "wrong.mp4", byTime(source))
	mediatest.Equal(t, "by time", "fail reference-mismatch@30",
		mediatest.Verdict(t, wrong, media.Options{Against: source}))
}

func TestStillScene(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 180, "min(n,50)+max(n-130,0)") // it stands from frame 50 to 130

	t.Run("timing decides", func(t *testing.T) {
		out, warnings := restamped(t,
			oracle.Make(t, "copy.mp4", "-i {}"+small+"-ss 0.5 -s 160x120", plain), transcodeOf(source))
		mediatest.Equal(t, "warnings", "", warnings)
		mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Against: source, Strict: true}))
	})
	t.Run("a cut in it is in doubt", func(t *testing.T) {
		cut := oracle.Make(t, "cut.mp4",
			"-i {}"+small+`-s 160x120 -vf select=not(between(n\,80\,99)),setpts=N/30/TB`, plain)
		out, warnings := mediatest.Insert(t, cut, "out.mp4", transcodeOf(source))
		mediatest.Mentions(t, warnings, "in doubt", "up to 667ms (20 of")
		numbers := oracle.Numbers(t, cut)
		counts := oracle.Decode(t, out, 0).Counts()
		oracle.FollowsPictures(t, slices.Concat(numbers[:50], numbers[111:]), slices.Concat(counts[:50], counts[111:]))
	})
	t.Run("a piece of it is in doubt", func(t *testing.T) {
		piece := oracle.Make(t, "piece.mp4", "-i {}"+small+"-s 160x120 -ss 2.5 -t 1", plain)
		_, warnings := mediatest.Insert(t, piece, "out.mp4", transcodeOf(source))
		mediatest.Mentions(t, warnings, "in doubt: 30,", "--offset")
		right := mediatest.Stamped(t, piece, "right.mp4", mediatest.Copying(source, 2500*time.Millisecond))
		mediatest.Equal(t, "a stamp within the doubt", "pass reference-unconfirmed@0",
			mediatest.Verdict(t, right, media.Options{Against: source}))
		mediatest.Equal(t, "strictly", "fail reference-unconfirmed@0",
			mediatest.Verdict(t, right, media.Options{Against: source, Strict: true}))
	})
}

// An encoder's first pictures of a still scene have the same flaws each time, so a copy seems to begin where its source
// does.
func TestCodingNoiseDoesNotPlaceAPieceOfAStillScene(t *testing.T) {
	oracle.Slow(t)
	for _, c := range [][2]string{
		{"smptebars", "-preset ultrafast"},
		{"smptehdbars", "-preset ultrafast -crf 35"},
		{"colorspectrum", "-c:v mpeg2video -g 30 -b:v 50k"},
	} {
		plain := oracle.Make(t, "still.mp4", "-f lavfi -i "+c[0]+"=s=160x90:r=30:d=4 -pix_fmt yuv420p "+c[1])
		source := mediatest.Stamped(t, plain, "source.mp4", mediatest.FromStart())
		piece := oracle.Make(t, "piece.mp4", "-ss 2 -i {} "+c[1], plain)
		right := mediatest.Stamped(t, piece, "right.mp4", mediatest.Copying(source, 2*time.Second))
		mediatest.Equal(t, c[0]+" with its true stamps", "pass reference-unconfirmed@0",
			mediatest.Verdict(t, right, media.Options{Against: source}))
		_, warnings := mediatest.Insert(t, piece, "out.mp4", transcodeOf(source))
		mediatest.Mentions(t, warnings, "in doubt: 60,")
	}
}

func TestSomethingSmallThatMovesPlacesAPieceOfAStillScene(t *testing.T) {
	oracle.Slow(t)
	for name, overlay := range map[string]string{
		"always":        "10+2*n:40",
		"briefly":       `2*n-100:40:enable=between(n\,65\,79)`,
		"once a second": "10+20*floor(t):40",
	} {
		plain := oracle.Make(t, "fixed.mp4", "-f lavfi -i smptehdbars=s=320x180:r=30:d=5 -f lavfi -i "+
			"color=white:s=4x4:r=30:d=5 -preset ultrafast -filter_complex overlay="+overlay)
		source := mediatest.Stamped(t, plain, "source.mp4", mediatest.FromStart())
		piece := oracle.Make(t, "piece.mp4", "-ss 1 -t 3 -i {} -preset ultrafast", plain)
		out, warnings := mediatest.Insert(t, piece, "out.mp4", transcodeOf(source))
		mediatest.Equal(t, name+": warnings", "", warnings)
		mediatest.Equal(t, name, oracle.Decode(t, source, 0).Counts()[30:120], oracle.Decode(t, out, 0).Counts())
	}
}

func TestUnrelatedVideo(t *testing.T) {
	oracle.Slow(t)
	_, source := scene(t, 40, oracle.Flying)
	other := oracle.Scene(t, "other.mp4", 2, 40, oracle.Flying)
	out, warnings := mediatest.Insert(t, other, "out.mp4", transcodeOf(source))
	mediatest.Mentions(t, warnings, "nothing in common", "by their times alone", "--match time")
	mediatest.Equal(t, "counts", oracle.Steady(40, 1, 30), oracle.Decode(t, out, 0).Counts())
	mediatest.Refused(t, other, "out.mp4", media.Options{
		Source: media.Source{Video: source},
		Match:  media.MatchPictures,
	}, "nothing in common")
	report := against(t, out, source, media.MatchAuto)
	mediatest.Equal(t, "confirmed", 0, *report.Confirmed)
	mediatest.Equal(t, "strictly", "fail reference-unrelated@-1",
		mediatest.Verdict(t, out, media.Options{Against: source, Strict: true}))
	mediatest.Equal(t, "by time", "pass",
		mediatest.Verdict(t, out, media.Options{Against: source, Strict: true, Match: media.MatchTime}))
}

func TestVideoThatCannotBeDecoded(t *testing.T) {
	source := mediatest.Stamped(t, oracle.Fixture("h264"), "source.ts", mediatest.FromStart())
	noKeyFrames := oracle.Make(t, "broken.ts", "-i {} -an -c copy -bsf:v filter_units=remove_types=19-21",
		oracle.Make(t, "a.mp4", "-i {} -g 99"+mediatest.X265, source))
	out, warnings := mediatest.Insert(t, noKeyFrames, "out.ts", transcodeOf(source))
	mediatest.Mentions(t, warnings, "by their times alone")
	mediatest.Equal(t, "verdict", "fail reference-unconfirmed@0",
		mediatest.Verdict(t, out, media.Options{Against: source, Strict: true}))
	mediatest.Refused(t, noKeyFrames, "out.ts", media.Options{
		Source: media.Source{Video: source},
		Match:  media.MatchPictures,
	}, "--match time")
}

func TestTitleGetsNoStamp(t *testing.T) {
	plain, source := scene(t, 60, oracle.Flying)
	titled := oracle.Make(t, "titled.mp4", "-f lavfi -i testsrc2=s=320x240:r=30:d=0.5 -i {} -filter_complex "+
		"[1]trim=start=1,setpts=PTS-STARTPTS[b];[0][b]concat"+small, plain)
	out, warnings := mediatest.Insert(t, titled, "out.mp4", transcodeOf(source))
	mediatest.Mentions(t, warnings, "frame 0 has no time in the source")
	mediatest.Equal(t, "counts", append(make([]uint64, 15), oracle.Steady(60, 1, 30)[30:]...),
		mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
}

// A phone writes its pictures as the sensor lies, and a transcode turns them upright.
func TestRotatedPhoneClip(t *testing.T) {
	oracle.Slow(t)
	phone := oracle.Make(t, "phone.mov", "-i {} -c copy -metadata:s:v rotate=90",
		oracle.Scene(t, "plain.mp4", 1, 90, oracle.Flying))
	copied := oracle.Make(t, "copy.mp4", "-i {}"+small+"-ss 1 -vf fps=24", phone)
	size, _ := oracle.Run(t, "ffprobe", "-v", "error", "-show_entries", "stream=width,height", "-of", "csv=p=0", copied)
	mediatest.Mentions(t, string(size), "240,320")
	restamped(t, copied, transcodeOf(mediatest.Stamped(t, phone, "source.mov", mediatest.FromStart())))
}

func TestOtherTranscoders(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 150, oracle.Flying)
	for name, line := range map[string]string{
		"HandBrake": "HandBrakeCLI -i IN -o OUT -e x264 -q 26 --start-at frames:20 --rate 25 --cfr --crop " +
			"20:20:30:10 --width 200",
		"GStreamer": "gst-launch-1.0 -q filesrc location=IN ! qtdemux ! avdec_h264 ! videorate ! videoscale ! " +
			"video/x-raw,framerate=12/1,width=160,height=120 ! x264enc ! mp4mux ! filesink location=OUT",
	} {
		t.Run(name, func(t *testing.T) {
			copied := oracle.Temp(t, "copy.mp4")
			words := strings.Fields(line)
			for i := range words {
				words[i] = strings.NewReplacer("IN", plain, "OUT", copied).Replace(words[i])
			}
			oracle.Run(t, words[0], words[1:]...)
			restamped(t, copied, transcodeOf(source))
		})
	}
}

func TestKLVFollowsThePictures(t *testing.T) {
	oracle.Slow(t)
	plain := oracle.Scene(t, "plain.mp4", 1, oracle.Frames, oracle.Flying)
	var packets []oracle.KLV
	for i, count := range oracle.Steady(oracle.Frames, 1, 30) {
		packets = append(packets, oracle.KLV{Frame: float64(i), Data: oracle.ST0601(count)})
	}
	source := mediatest.WithKLV(t, plain, oracle.Asynchronous, packets)
	restamped(t, oracle.Make(t, "copy.mp4", "-i {}"+small+"-vf trim=start_frame=7,setpts=PTS-STARTPTS", plain),
		mediatest.Taking(media.Source{KLVFile: source}))
}

func TestCopyInAPipe(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 60, oracle.Flying)
	for _, name := range []string{"copy.ts", "copy.mkv", "copy.mp4"} {
		copied := oracle.Make(t, name, "-i {}"+small+"-ss 0.6", plain)
		out := mediatest.Stamped(t, oracle.NamedPipe(t, oracle.Read(t, copied)), "out.ts", transcodeOf(source))
		mediatest.Equal(t, name, oracle.Steady(60, 1, 30)[18:], oracle.Decode(t, out, 0).Counts())
	}
	both := transcodeOf(oracle.NamedPipe(t, oracle.Read(t, source)))
	_, warnings := mediatest.Insert(t,
		oracle.NamedPipe(t, oracle.Read(t, oracle.Make(t, "copy.ts", "-i {}"+small, plain))), "out.ts", both)
	mediatest.Mentions(t, warnings, "two pipes")
}

func TestSameTimingIsOnlySampled(t *testing.T) {
	oracle.Slow(t)
	const frames = 1200
	plain := oracle.Make(t, "plain.mp4", "-f lavfi -i testsrc2=s=128x96:r=30:d=40"+small+"-g 48")
	source := mediatest.Stamped(t, plain, "source.mp4", mediatest.FromStart())
	var progress []int64
	options := transcodeOf(source)
	options.Progress = func(done, _ int64) { progress = append(progress, done) }
	out := mediatest.Stamped(t, oracle.Make(t, "copy.mkv", "-i {}"+small, plain), "out.mkv", options)
	mediatest.Equal(t, "counts", oracle.Steady(frames, 1, 30), oracle.Decode(t, out, 0).Counts())
	if len(progress) < 100 || !slices.IsSorted(progress) {
		t.Errorf("progress: %v", progress[:min(len(progress), 100)])
	}
	sampled := against(t, out, source, media.MatchAuto)
	mediatest.Mentions(t, fmt.Sprint(sampled.Findings), "reference-unconfirmed", "--strict compares all")
	mediatest.Equal(t, "strictly", "pass", mediatest.Verdict(t, out, media.Options{Against: source, Strict: true}))
	whole := against(t, out, source, media.MatchPictures)
	if *sampled.Confirmed > 100 || *whole.Confirmed < frames*9/10 {
		t.Errorf("%d confirmed by samples, and %d by all", *sampled.Confirmed, *whole.Confirmed)
	}

	// The same number of frames at the same times, but two frames late.
	late := oracle.Make(t, "late.mp4", "-i {} -vf tpad=start=2:start_mode=clone -frames:v 1200"+small, plain)
	out, _ = mediatest.Insert(t, late, "out.mp4", transcodeOf(source))
	mediatest.Equal(t, "late counts", oracle.Steady(frames-2, 1, 30), oracle.Decode(t, out, 0).Counts()[2:])
}
