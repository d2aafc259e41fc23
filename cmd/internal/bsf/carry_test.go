package bsf_test

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/bsf"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const x264 = " -c:v libx264 -preset ultrafast -bsf:v misp_stamp"

func stampedScene(t *testing.T, frames int) string {
	t.Helper()
	return inserted(t, oracle.Scene(t, "plain.mp4", 1, frames, oracle.Flying), "in.ts", media.Options{Locked: true})
}

func followsPictures(t *testing.T, out string) {
	t.Helper()
	oracle.FollowsPictures(t, oracle.Numbers(t, out), oracle.Decode(t, out, 0).Counts())
}

// statuses returns the frames whose status is not that of a locked and steady clock, with their statuses.
func statuses(t *testing.T, path string) map[int]byte {
	t.Helper()
	odd := map[int]byte{}
	for i, s := range oracle.Decode(t, path, 0).Stamps {
		if s.Status != 0x1F {
			odd[i] = s.Status
		}
	}
	return odd
}

func TestStampsAreCarried(t *testing.T) {
	oracle.Slow(t)
	in := stampedScene(t, 120)
	for name, c := range map[string]struct {
		arguments string
		statuses  map[int]byte
	}{
		"seek and fps": {"-ss 1.5 -i {} -vf fps=10,scale=160:-2", nil},
		"r":            {"-i {} -r 7", nil},
		"repeats":      {"-i {} -r 75 -t 1", nil},
		"slow motion":  {"-i {} -vf setpts=4*PTS -r 30 -t 2", nil},
		"time lapse":   {"-i {} -vf framestep=9,setpts=N/30/TB -r 30", nil},
		"fields":       {"-i {} -vf yadif=1 -t 1", nil},
		"padded":       {"-i {} -vf tpad=start=5:start_mode=clone -t 1", nil},
		"udu_sei":      {"-i {} -udu_sei 1 -r 60 -t 1", nil},
		"cut":          {`-i {} -vf select=not(between(n\,40\,70)),setpts=N/30/TB`, map[int]byte{40: 0x5F}},
		"looped":       {"-stream_loop 1 -i {}", map[int]byte{120: 0x7F}},
		"joined": {
			"-t 1 -i {} -ss 2 -i {} -filter_complex [0]trim=end_frame=25[a];[a][1]concat", map[int]byte{25: 0x5F},
		},
		"the file named": {"-ss 1.5 -i {} -vf fps=10 -udu_sei 1", nil},
	} {
		t.Run(name, func(t *testing.T) {
			arguments := c.arguments + x264
			if name == "the file named" {
				arguments += "=from_video={}"
			}
			out := filtered(t, "out.mp4", arguments, slices.Repeat([]string{in}, strings.Count(arguments, "{}"))...)
			followsPictures(t, out)
			if got := statuses(t, out); len(got)+len(c.statuses) > 0 {
				equal(t, "statuses", c.statuses, got)
			}
		})
	}
}

func TestEveryCodecCarriesToEvery(t *testing.T) {
	oracle.Slow(t)
	for _, from := range oracle.Codecs {
		in := inserted(t, oracle.Fixture(from), "in.mp4", media.Options{})
		for to, encoder := range encoders {
			out := filtered(t, "out.mp4", "-ss 0.3 -i {} -an -s 64x64 -c:v "+encoder+" -bsf:v misp_stamp", in)
			equal(t, from+" to "+to, ntsc[9:], oracle.Decode(t, out, 0).Counts())
		}
		equal(t, from+" copied",
			ntsc, oracle.Decode(t, filtered(t, "out.ts", "-i {} -c copy -bsf:v misp_stamp", in), 0).Counts())
	}
}

func TestPipeIsCarriedToSeveralOutputs(t *testing.T) {
	oracle.Slow(t)
	in := stampedScene(t, 60)
	first := oracle.Temp(t, "first.mp4")
	second := oracle.Temp(t, "second.mkv")
	command, stderr := ffmpeg(t, patched, "-i - -vf fps=12"+x264+" {} -ss 1 -frames:v 9"+x264+" {}", first, second)
	command.Stdin = bytes.NewReader(oracle.Read(t, in))
	if err := command.Run(); err != nil || len(filterLines(stderr)) > 0 {
		t.Fatalf("%v\n%s", err, stderr)
	}
	followsPictures(t, first)
	followsPictures(t, second)
}

func TestFlagOfADroppedFrameGoesToTheNext(t *testing.T) {
	list := "frame,value,unit,status\n"
	for i, count := range ntsc {
		status := "0x1F"
		if i == 10 {
			status = "0x5F"
		}
		list += fmt.Sprintf("%d,%d,us,%s\n", i, count, status)
	}
	in := mediatest.Stamped(t, oracle.Fixture("h264"), "in.mp4",
		mediatest.Taking(media.Source{List: oracle.Write(t, "times.csv", []byte(list))}))
	equal(t, "statuses", map[int]byte{4: 0x5F}, statuses(t, filtered(t, "out.mp4", "-i {} -vf framestep=3"+x264, in)))
}

func TestKLVOfTheFileBeingTranscoded(t *testing.T) {
	oracle.Slow(t)
	plain := oracle.Scene(t, "plain.mp4", 1, 90, oracle.Flying)
	var packets []oracle.KLV
	for i, count := range oracle.Steady(90, 1, 30) {
		packets = append(packets, oracle.KLV{Frame: float64(i), Data: oracle.ST0601(count)})
	}
	for _, carriage := range []oracle.Carriage{oracle.Synchronous, oracle.Asynchronous} {
		in := mediatest.WithKLV(t, plain, carriage, packets)
		followsPictures(t, filtered(t, "out.mp4", "-ss 1.2 -i {} -vf fps=8"+x264+"=from_klv={}", in, in))
	}
}

func TestCameraTimeOfTheFileBeingTranscoded(t *testing.T) {
	oracle.Slow(t)
	in := oracle.Scene(t, "plain.mp4", 1, 90, oracle.Flying)
	must(t, os.WriteFile(strings.TrimSuffix(in, "mp4")+"SRT",
		[]byte("1\n00:00:00,000 --> 00:00:03,000\n2022-07-12 11:05:03,000,700\n"), 0o666))
	followsPictures(t, filtered(t, "out.mp4", "-ss 1.1 -i {} -vf fps=8"+x264+"=zone=+0200:from_camera={}", in, in))
}

func TestFilterThatMislabelsPicturesIsNamed(t *testing.T) {
	in := inserted(t, oracle.Fixture("h264"), "in.mp4", media.Options{})
	command, stderr := ffmpeg(t, patched, "-i {} -an -vf scale=64:64,minterpolate=60:mi_mode=dup"+x264+" {}",
		in, oracle.Temp(t, "out.mp4"))
	must(t, command.Run())
	mentions(t, stderr.String(), "the minterpolate filter loses track")
}

func TestTimeBaseOfRawVideoIsNotEnough(t *testing.T) {
	oracle.Slow(t)
	for codec, raw := range map[string]string{"h264": "h264", "mpeg2": "m2v"} {
		in := oracle.Make(t, "in.mp4",
			"-itsscale 2 -i {} -an -c copy -video_track_timescale 1200000", oracle.Fixture(codec))
		out := filtered(t, "out.mp4", "-i {} -c copy -bsf:v misp_stamp=start=20220712T090503.0007Z", in)
		equal(t, codec, oracle.Steady(oracle.Frames, 2002, 30000), oracle.Decode(t, out, 0).Counts())
		out = filtered(t, "out.ts", "-i {} -c copy -bsf:v misp_stamp=start=20220712T090503.0007Z",
			oracle.In(t, codec, raw))
		equal(t, raw, ntsc, oracle.Decode(t, out, 0).Counts())
	}
}

func TestTitleIsLeftWithoutAStamp(t *testing.T) {
	in := inserted(t, oracle.Fixture("h264"), "in.mp4", media.Options{})
	out := oracle.Temp(t, "out.mp4")
	command, stderr := ffmpeg(t, patched, "-i {} -an -vf tpad=start=2"+x264+" {}", in, out)
	must(t, command.Run())
	mentions(t, stderr.String(), "frame 1 has no time in the source")
	equal(t, "counts", append([]uint64{0, 0}, ntsc...), mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
}

func TestNothingToCarryIsAFailure(t *testing.T) {
	plain := oracle.Fixture("h264")
	stamped := inserted(t, oracle.Fixture("h264"), "in.mp4", media.Options{})
	for _, c := range []struct{ in, arguments, words string }{
		{plain, "-i {}", "no time stamps to carry"},
		{plain, "-stream_loop -1 -i {}", "no time stamps to carry"},
		{stamped, "-i {} -filter_complex color=s=96x64[a];[a][0]overlay=shortest=1", "does not pass on which picture"},
	} {
		command, stderr := ffmpeg(t, patched, c.arguments+" -an"+x264+" -f null -", c.in)
		if command.Run() == nil {
			t.Errorf("%s: it did not fail", c.arguments)
		}
		mentions(t, stderr.String(), c.words)
	}
	_, err := bsf.Open(track.Stream{}, nil, nil, func(string) {})
	mentions(t, fmt.Sprint(err), "only the ffmpeg program")
}

func TestAnotherFileIsPairedByTimeWithAWarning(t *testing.T) {
	source := inserted(t, oracle.Fixture("h264"), "source.mp4", media.Options{})
	for option, fails := range map[string]bool{"": false, ":match=pictures": true} {
		command, stderr := ffmpeg(t, patched, "-i {} -c copy -bsf:v misp_stamp=from_video={}"+option+" -f null -",
			oracle.Fixture("h265"), source)
		equal(t, "failure", fails, command.Run() != nil)
		mentions(t, stderr.String(), "cannot be traced")
		mentions(t, stderr.String(), "match=time")
	}
}

func TestRepairMode(t *testing.T) {
	in := inserted(t, oracle.Fixture("h264"), "in.mp4", media.Options{})
	out := filtered(t, "out.mp4", "-i {} -an -udu_sei 1 -c:v "+encoders["h265"]+" -bsf:v misp_stamp=mode=repair", in)
	equal(t, "counts", ntsc, oracle.Decode(t, out, 0).Counts())
}
