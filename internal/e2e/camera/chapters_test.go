package camera_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

const (
	perSecond = 25
	created   = " -metadata creation_time=2023-11-14T22:13:20Z"
)

// recording is a flight whose true time is known, and the way in which a camera has stored it.
type recording struct {
	chapters []int         // the frames of each
	bare     int           // the chapter that has no records, or -1
	every    int           // frames to a record
	noise    time.Duration // in each record, at most
	bFrames  int
}

func randomRecording(r *rand.Rand) recording {
	rec := recording{bare: -1, every: []int{1, 5, perSecond}[r.IntN(3)], bFrames: 2 * r.IntN(2)}
	rec.noise = []time.Duration{0, 3 * ms, 15 * ms}[r.IntN(3)]
	for range 2 + r.IntN(3) {
		rec.chapters = append(rec.chapters, 4*perSecond+r.IntN(20*perSecond))
	}
	if r.IntN(2) == 0 {
		rec.bare = r.IntN(len(rec.chapters))
	}
	return rec
}

// cues returns the records of some frames, in UTC.
func (rec recording) cues(r *rand.Rand, first, frames int) string {
	var text strings.Builder
	place := func(i int) string { return time.Time{}.Add(time.Duration(i) * frame).Format("15:04:05,000") }
	for i := 0; i < frames; i += rec.every {
		says := at(first + i).Add(time.Duration(r.Int64N(int64(2*rec.noise/ms)+1))*ms - rec.noise)
		fmt.Fprintf(&text, "%d\n%s --> %s\n%s\n\n", i/rec.every+1, place(i), place(min(i+rec.every, frames)),
			says.Format("2006-01-02T15:04:05.000Z"))
	}
	return text.String()
}

func (rec recording) write(t *testing.T, r *rand.Rand) (names []string) {
	t.Helper()
	first := 0
	for i, frames := range rec.chapters {
		name := video(t, fmt.Sprintf("DJI_%04d.MP4", i+1), frames, "-bf "+strconv.Itoa(rec.bFrames)+created)
		if i != rec.bare {
			put(t, strings.TrimSuffix(name, "MP4")+"SRT", rec.cues(r, first, frames))
		}
		names = append(names, name)
		first += frames
	}
	return names
}

// timesOf stamps a file, and returns the times that ffmpeg reads and the uncertainty that is stated for them.
func timesOf(t *testing.T, in string, options media.Options) (times []time.Time, stated time.Duration) {
	t.Helper()
	out := filepath.Join(t.TempDir(), "out.mp4")
	summary, err := media.Insert(t.Context(), in, out, options)
	if err != nil {
		t.Fatal(err)
	}
	for _, count := range oracle.Decode(t, out, 0).Counts() {
		times = append(times, time.UnixMicro(int64(count)))
	}
	_, within, _ := strings.Cut(summary.Record, "fitted to within ")
	if stated, err = time.ParseDuration(strings.Fields(within)[0]); err != nil {
		t.Fatal(err)
	}
	return times, stated
}

func TestTimeRunsOnAcrossChapters(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 35))
			rec := randomRecording(r)
			t.Logf("%+v", rec)
			names := rec.write(t, r)
			var all []time.Time
			for i, name := range names {
				times, stated := timesOf(t, name, fromCamera(func(o *media.Options) { o.Source.Chapters = names }))
				mediatest.Equal(t, "frames", rec.chapters[i], len(times))
				if i > 0 && (times[0].Sub(all[len(all)-1])-frame).Abs() > ms/10 {
					t.Errorf("chapter %d begins %s after the last frame", i, times[0].Sub(all[len(all)-1]))
				}
				for _, got := range times {
					if off := got.Sub(at(len(all))).Abs(); off > stated || off > 3*rec.noise {
						t.Fatalf("frame %d is off by %s, and %s is stated", len(all), off, stated)
					}
					all = append(all, got)
				}
			}
		})
	}
}

// The edit list of the trimmed track begins within one of its samples.
func TestATrimKeepsTheTimeOfItsRecords(t *testing.T) {
	for seed := range uint64(8) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			const frames = 16 * perSecond
			r := rand.New(rand.NewPCG(seed, 36))
			rec := randomRecording(r)
			from := r.IntN(frames / 2)
			t.Logf("%+v from frame %d", rec, from)
			cues := oracle.Write(t, "cues.srt", []byte(rec.cues(r, 0, frames)))
			plain := video(t, "plain.mp4", frames, "-bf "+strconv.Itoa(rec.bFrames))
			whole := oracle.Make(t, "whole.mp4", "-i {} -i {} -c:v copy -c:s mov_text", plain, cues)
			cut := oracle.Make(t, "cut.mp4", fmt.Sprintf("-ss %dms -i {} -map 0 -c copy", from*40), whole)
			times, stated := timesOf(t, cut, fromCamera())
			mediatest.Equal(t, "frames", frames-from, len(times))
			for i, got := range times {
				if off := got.Sub(at(from + i)).Abs(); off > stated || off > 2*rec.noise {
					t.Fatalf("frame %d is off by %s, and %s is stated", i, off, stated)
				}
			}
		})
	}
}

func TestChaptersCountFromOneStart(t *testing.T) {
	lengths := []int{51, 77, 30}
	names := recording{chapters: lengths, bare: -1, every: 1, bFrames: 2}.write(t, rand.New(rand.NewPCG(0, 0)))
	began := taken.Truncate(time.Second)
	for _, source := range []media.Source{{CreationTime: true}, {Start: stamp.FromTime(began)}} {
		first := 0
		for i, name := range names {
			source.Chapters = names
			out := mediatest.Stamped(t, name, "out.mp4", media.Options{Source: source, Scale: stamp.POSIX})
			isTrue(t, out, lengths[i], func(n int) time.Time { return began.Add(time.Duration(first+n) * frame) })
			first += lengths[i]
		}
	}
	stranger := video(t, "other.mp4", 10, created)
	listed := mediatest.Taking(media.Source{CreationTime: true, Chapters: names})
	mediatest.Refused(t, stranger, "out.mp4", listed, "--chapter", "the input too")
	listed.Source.Chapters = slices.Insert(slices.Clone(names), 0, video(t, "first.ts", 10, ""))
	mediatest.Refused(t, names[0], "out.mp4", listed, "first.ts", "MP4 or MOV")
}

func TestALaterChapterAloneGetsAWarning(t *testing.T) {
	const gopro = " -metadata:s:v handler_name=GoPro -timecode "
	for _, c := range []struct{ name, before, more, why string }{
		{"GX010042.MP4", "", "", ""},
		{"GX020042.MP4", "", "", "its name is that of a later chapter"},
		{"DJI_0008.MP4", "", "", ""},
		{"DJI_0008.MP4", "DJI_0007.MP4", "", "the same creation time as DJI_0007.MP4"},
		{"DJI_0009.MP4", "DJI_0006.MP4", "", "the same creation time as DJI_0006.MP4"},
		{"cam2.mp4", "cam1.mp4", "", ""},
		{"renamed.mp4", "", gopro + "23:13:50:00", ""},
		{"renamed.mp4", "", gopro + "22:31:03:00", "its time code is +18 minutes"},
	} {
		in := video(t, c.name, 10, created+c.more)
		if c.before != "" {
			if err := os.Link(in, filepath.Join(filepath.Dir(in), c.before)); err != nil {
				t.Fatal(err)
			}
		}
		_, warnings := mediatest.Insert(t, in, "out.mp4", mediatest.Taking(media.Source{CreationTime: true}))
		mediatest.Equal(t, c.name+": "+warnings, c.why != "", strings.Contains(warnings, "an earlier file"))
		mediatest.Mentions(t, warnings, c.why)
	}
}

func TestChaptersAtAnotherRate(t *testing.T) {
	names := []string{video(t, "GX010042.MP4", 50, ""), video(t, "GX020042.MP4", 50, "")}
	options := media.Options{Source: media.Source{Start: stamp.FromTime(taken), Chapters: names}, Scale: stamp.POSIX}
	options.Rate = stamp.Rational{Num: 100, Den: 1}
	out, _ := mediatest.Insert(t, names[1], "out.mp4", options)
	mediatest.Equal(t, "its first count", uint64(taken.Add(500*ms).UnixMicro()), oracle.Decode(t, out, 0).Counts()[0])
}

func TestASeamInDoubtGetsAWarning(t *testing.T) {
	const later = " -metadata creation_time=2023-11-14T22:43:20Z"
	first := video(t, "GX010042.MP4", 50, created)
	third := video(t, "GX030042.MP4", 50, created)
	for why, names := range map[string][]string{
		"a chapter is missing":   {first, third},
		"less than half as long": {first, video(t, "GX020042.MP4", 10, created), third},
		"30 minutes apart":       {video(t, "a.mp4", 50, created), video(t, "b.mp4", 50, later)},
	} {
		options := mediatest.Taking(media.Source{Start: stamp.FromTime(taken), Chapters: names})
		_, warnings := mediatest.Insert(t, names[len(names)-1], "out.mp4", options)
		mediatest.Mentions(t, warnings, why)
	}
	twice := mediatest.Taking(media.Source{CreationTime: true, Chapters: []string{first, first, third}})
	mediatest.Refused(t, third, "out.mp4", twice, "twice")

	const exported = " -metadata creation_time=2023-12-01T00:00:00Z"
	flights := []string{video(t, "DJI_0041.MP4", 50, exported), video(t, "DJI_0042.MP4", 50, exported)}
	put(t, strings.TrimSuffix(flights[0], "MP4")+"SRT", subRip(50))
	options := fromCamera(inZone(3), func(o *media.Options) { o.Source.Chapters = flights })
	_, warnings := mediatest.Insert(t, flights[1], "out.mp4", options)
	mediatest.Mentions(t, warnings, "exported together")
}
