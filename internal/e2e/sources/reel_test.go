package sources_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// startAfter returns the time that is so long after the usual start.
func startAfter(t *testing.T, later time.Duration) stamp.Time {
	t.Helper()
	start, err := time.Parse(time.RFC3339Nano, oracle.Start)
	if err != nil {
		t.Fatal(err)
	}
	return stamp.FromTime(start.Add(later))
}

// flight is one source of a reel.
type flight struct {
	plain, stamped string
	withKLV        string // and no stamps
	counts         []uint64
}

func newFlight(t *testing.T, plain string, later time.Duration) flight {
	t.Helper()
	f := flight{plain: plain}
	f.stamped = mediatest.Stamped(t, plain, "source.ts", mediatest.Taking(media.Source{Start: startAfter(t, later)}))
	f.counts = oracle.Decode(t, f.stamped, 0).Counts()
	f.withKLV = mediatest.Stripped(t,
		mediatest.Stamped(t, f.stamped, "both.ts", media.Options{AddStampsAsKLV: true}), "klv.ts", media.Options{})
	return f
}

func reelOf(first string, more ...string) media.Options {
	return mediatest.Taking(media.Source{Video: first, More: more})
}

// The reel goes back to its first source where that has got to meanwhile, so one line passes through both its clips.
const reelGraph = "[0]trim=end_frame=20[a];" +
	"[1]trim=start_frame=30:end_frame=60,setpts=PTS-STARTPTS,crop=240:180:20:40,scale=320:240,setsar=1[b];" +
	"[0]trim=start_frame=50,setpts=PTS-STARTPTS[c];[a][b][c]concat=3"

func TestReelOfSeveralSources(t *testing.T) {
	oracle.Slow(t)
	a := newFlight(t, oracle.Scene(t, "a.mp4", 1, 90, oracle.Flying), time.Hour)
	b := newFlight(t, oracle.Scene(t, "b.mp4", 2, 90, oracle.Flying), 0)
	reel := oracle.Make(t, "reel.mp4", "-i {} -i "+b.plain+small+"-filter_complex "+reelGraph, a.plain)
	truth := slices.Concat(a.counts[:20], b.counts[30:60], a.counts[50:])

	for name, source := range map[string]media.Source{
		"stamps":          {Video: a.stamped, More: []string{b.stamped}},
		"the other order": {Video: b.stamped, More: []string{a.stamped}},
		"one is there twice": {Video: a.stamped, More: []string{b.stamped, oracle.Write(t, "again.ts",
			oracle.Read(t, a.stamped))}},
		"KLV": {KLVFile: a.withKLV, More: []string{b.withKLV}},
	} {
		out, warnings := mediatest.Insert(t, reel, "out.ts", mediatest.Taking(source))
		mediatest.Equal(t, name+": warnings", "", warnings)
		mediatest.Equal(t, name, truth, oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, name+": jumps", []int{20, 50}, jumps(t, out))
	}

	options := reelOf(a.stamped, b.stamped)
	options.AddKLV = a.withKLV
	options.MoreKLV = []string{b.withKLV, a.withKLV}
	out, _ := mediatest.Insert(t, reel, "out.ts", options)
	var want []byte
	for _, count := range truth {
		want = append(want, klv.AppendLocalSet(nil, count)...)
	}
	added := oracle.Read(t, oracle.Make(t, "added.bin", "-i {} -map 0:d -c copy -f data", out))
	mediatest.Equal(t, "KLV", want, added)

	for name, against := range map[string][]string{"stamps": {a.stamped, b.stamped}, "KLV": {a.withKLV, b.withKLV}} {
		mediatest.Equal(t, "against "+name, "pass",
			mediatest.Verdict(t, out, media.Options{Against: against[0], MoreAgainst: against[1:], Strict: true}))
	}
	mediatest.Mentions(t, mediatest.Verdict(t, out, media.Options{Against: a.stamped}), "fail reference-")
}

func TestShortClipsOfALongReelAreFound(t *testing.T) {
	oracle.Slow(t)
	a := newFlight(t, oracle.Scene(t, "a.mp4", 1, 300, oracle.Flying), 0)
	b := newFlight(t, oracle.Scene(t, "b.mp4", 2, 60, oracle.Flying), time.Hour)
	reel := oracle.Make(t, "reel.mp4", "-i {} -i "+b.plain+small+"-filter_complex "+
		"[1]trim=start_frame=20:end_frame=32,setpts=PTS-STARTPTS[b];[0][b]concat", a.plain)
	out := mediatest.Stamped(t, reel, "out.mp4", reelOf(b.stamped, a.stamped))
	mediatest.Equal(t, "counts", slices.Concat(a.counts, b.counts[20:32]), oracle.Decode(t, out, 0).Counts())
}

// A recorder that begins another file goes on with the same scene, so the end of each is like the start of the next.
func TestChaptersOfOneFlight(t *testing.T) {
	oracle.Slow(t)
	whole := oracle.Scene(t, "whole.mp4", 1, 120, oracle.Flying)
	first := newFlight(t, oracle.Make(t, "1.mp4", "-i {} -t 2"+small, whole), 0)
	second := newFlight(t, oracle.Make(t, "2.mp4", "-ss 2 -i {}"+small, whole), 2*time.Second)
	copied := oracle.Make(t, "copy.mp4", "-ss 1 -t 2 -i {}"+small, whole)
	out, warnings := restamped(t, copied, reelOf(first.stamped, second.stamped))
	mediatest.Equal(t, "warnings", "", warnings)
	mediatest.Equal(t, "jumps", nil, jumps(t, out))
}

func TestTheSamePicturesAtTwoTimesAreInDoubt(t *testing.T) {
	oracle.Slow(t)
	plain := oracle.Scene(t, "plain.mp4", 1, 40, oracle.Flying)
	both := reelOf(newFlight(t, plain, 0).stamped, newFlight(t, plain, time.Hour).stamped)
	_, warnings := mediatest.Insert(t, oracle.Make(t, "copy.mp4", "-i {}"+small, plain), "out.mp4", both)
	mediatest.Mentions(t, warnings, "in doubt: 40,", "up to 1h0m0s")
}

func TestFramesFromNoSourceCanBeAllowed(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 60, oracle.Flying)
	for _, title := range []string{"testsrc2", "color"} {
		titled := oracle.Make(t, "titled.mp4",
			"-f lavfi -i "+title+"=s=320x240:r=30:d=0.5 -i {} -filter_complex concat"+small, plain)
		out, _ := mediatest.Insert(t, titled, "out.mp4", transcodeOf(source))
		options := media.Options{Against: source, Strict: true}
		mediatest.Equal(t, title, "fail missing@0", mediatest.Verdict(t, out, options))
		options.AllowUnsourced = true
		mediatest.Equal(t, title+", allowed", "pass", mediatest.Verdict(t, out, options))
		mediatest.Equal(t, title+", with no stamps at all", "fail missing@15", mediatest.Verdict(t, titled, options))
	}
}

func TestWhatCannotBeAReelIsRefused(t *testing.T) {
	video := mediatest.Stamped(t, oracle.Fixture("h264"), "source.ts", mediatest.FromStart())
	bare := oracle.Write(t, "bare.klv", oracle.ST0601(oracle.StartCount))
	two := media.Source{Video: video, More: []string{video}}
	mediatest.Refused(t, oracle.Fixture("h264"), "out.mp4", media.Options{Source: two, Match: media.MatchTime},
		"only their pictures")
	mediatest.Refused(t, oracle.Fixture("h264"), "out.mp4",
		mediatest.Taking(media.Source{KLVFile: bare, More: []string{bare}}), "bare.klv", "it has no video")
	mediatest.Refused(t, oracle.Fixture("h264"), "out.mp4",
		mediatest.Taking(media.Source{Start: mediatest.Start, More: []string{video}}), "several files go only with")
}

func TestForeignFramesInAGapAreToldOf(t *testing.T) {
	oracle.Slow(t)
	plain, source := scene(t, 60, oracle.Flying)
	covered := oracle.Make(t, "covered.mp4", "-i {} -f lavfi -i testsrc2=s=320x240:r=30:d=2 "+
		`-filter_complex overlay=enable=between(n\,20\,34)`+small, plain)
	_, warnings := mediatest.Insert(t, covered, "out.mp4", transcodeOf(source))
	mediatest.Mentions(t, warnings, "show nothing of the source", ": 15, from frame 20 to 34")
}
