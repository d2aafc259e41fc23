package run_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// covers reports whether a warning says that a frame's stamp is in doubt, or missing.
func covers(warnings []warning.Warning, frame int) bool {
	return slices.ContainsFunc(warnings, func(w warning.Warning) bool {
		isSince := int64(frame) >= w.Frame && (w.Count == 0 || int64(frame) < w.Frame+w.Count)
		return w.Code == warning.MatchDoubt && isSince
	})
}

// isRightOrCovered checks that each frame of a file has its picture's time, or else a warning.
func (d *desk) isRightOrCovered(name string, warnings []warning.Warning) (covered int) {
	d.Helper()
	wrong := d.wrongFrames(name)
	covered = len(wrong)
	if wrong = slices.DeleteFunc(wrong, func(frame int) bool { return covers(warnings, frame) }); len(wrong) > 0 {
		d.Errorf("%s has wrong stamps in the frames %v, and the warnings %v", name, wrong, warnings)
	}
	return covered
}

func TestFramesFromNoSourceGetNoStamp(t *testing.T) {
	t.Parallel()
	for name, line := range map[string]string{
		"title":   "-f lavfi -i TITLE:d=0.5 -i a.ts -filter_complex [0][1:v]concat",
		"made":    "-i a.ts -filter_complex TITLE:d=0.5[t];[0:v][t]concat",
		"padding": "-i a.ts -vf tpad=start=15:color=lime",
		"file":    "-i card.ts -i a.ts -filter_complex [0][1:v]concat",
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			d.do("FFMPEG -f lavfi -i TITLE:d=0.5 X264 card.ts")
			r := d.run("FFMPEG " + line + " -an -fps_mode passthrough X264 out.mkv")[0]
			d.areRight("out.mkv")
			mediatest.Equal(t, "frames and stamps", [2]int{165, 150}, [2]int{r.Frames, r.Stamped})
			counted := int64(0)
			for _, w := range r.Warnings {
				if w.Code == warning.Unstamped {
					counted += w.Count
				}
			}
			mediatest.Equal(t, "frames that the warnings count", 15, counted)
		})
	}
}

func TestPicturesDecideWhatFFmpegDoesNotTell(t *testing.T) {
	t.Parallel()
	for name, filter := range map[string]string{
		"tmix":         "tmix=1",
		"minterpolate": "scale=160:120,minterpolate=30:mi_mode=dup",
		"clones":       "tpad=start=5:start_mode=clone:stop=5:stop_mode=clone",
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			d.run("FFMPEG -ss 1 -i a.ts -an -vf " + filter + " X264 out.mp4")
			d.areRight("out.mp4")
		})
	}
}

// FFmpeg tells that every frame is the background's.
func TestPicturesDecideForVideoOnABackground(t *testing.T) {
	t.Parallel()
	for name, background := range map[string]string{
		"generated": "-f lavfi -i TITLE",
		"image":     "-framerate 30 -loop 1 -i card.png",
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			d.do("ffmpeg -f lavfi -i TITLE -frames 1 card.png")
			d.run("FFMPEG " + background + " -i a.mp4 -an -filter_complex " +
				"[1:v]setpts=PTS-STARTPTS[video];[0][video]overlay=shortest=1 X264 out.mp4")
			d.areRight("out.mp4")
		})
	}
}

// With no background to explain it, pictures do not overrule FFmpeg, however alike they are.
func TestATitleThatLooksLikeTheInputGetsNoStamp(t *testing.T) {
	d := newDesk(t)
	d.do("ffmpeg -i plain.mp4 -frames 60 title.y4m")
	e := d.try("mispstamp run FFMPEG -i title.y4m -i a.ts -an -filter_complex [0][1:v]concat -t 1.5 X264 out.mp4")
	mediatest.Equal(t, "status", 3, e.Status)
	mediatest.Equal(t, "the greatest count", 0, slices.Max(oracle.Decode(t, d.path("out.mp4"), 0).Counts()))
}

func TestAnInputThatIsNotSeenIsNotSaidToLackStamps(t *testing.T) {
	d := newDesk(t)
	e := d.try("mispstamp run FFMPEG -f lavfi -i TITLE -i a.ts -an -filter_complex " +
		"[1:v]scale=16:12[inset];[0][inset]overlay=shortest=1 X264 out.mp4")
	mediatest.Equal(t, "status", 3, e.Status)
	if !strings.Contains(e.Log, "first input") || strings.Contains(e.Log, "--from-klv") {
		t.Errorf("the hint must be to reorder the filter's inputs:\n%s", e.Log)
	}
}

// The distribution's FFmpeg is the witness of these tests, and here stands for one that is older than 6.1 if it is.
func TestTheDistributionsFFmpeg(t *testing.T) {
	d := newDesk(t)
	d.program = "ffmpeg"
	d.run("FFMPEG -ss 1 -i a.ts -vf fps=10,scale=160:120 X264 out.mp4 -ss 1 -c copy copy.ts")
	d.areRight("out.mp4", "copy.ts")
	d.run("--from-klv FFMPEG -i sync.ts -ss 1 X264 -hls_time 1 -hls_list_size 0 out.m3u8")
	d.areRight("out.m3u8")
}

func TestInputsThatLookAlikeLeaveADoubt(t *testing.T) {
	d := newDesk(t)
	d.do("mispstamp insert a.ts later.ts --existing replace --start 2023-01-01T00:00:00Z")
	r := d.run("FFMPEG -i later.ts -i a.ts -filter_complex [0:v]trim=end_frame=40[a];[a][1:v]concat " +
		"-an X264 out.mkv")[0]
	if d.isRightOrCovered("out.mkv", r.Warnings) == 0 {
		t.Error("the first 40 frames must have the later time, or a doubt")
	}
}
