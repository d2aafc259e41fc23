package page

import (
	"html"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

func TestContents(t *testing.T) {
	const trace = `class="trace"`
	clean := checked(t, 30, nil)
	faulty := checked(t, 30, map[int64]time.Duration{7: time.Millisecond})
	unreadable := verify.Report{File: "cut.ts"}
	unreadable.AddUnreadable("cut short")
	for name, c := range map[string]struct {
		reports []verify.Report
		want    map[string]int
	}{
		"no inputs": {nil, map[string]int{"Nothing was verified</h1>": 1, "<article": 0}},
		"no frames": {
			[]verify.Report{checked(t, 0, nil)}, map[string]int{"<dd>no frames": 1, "<svg": 0, "<dt>First": 0},
		},
		"one frame": {
			[]verify.Report{checked(t, 1, nil)}, map[string]int{"there is no interval": 1, "<dd>unknown": 1, trace: 1},
		},
		"clean": {[]verify.Report{clean}, map[string]int{
			"Verification passed</h1>": 1, "<nav": 0, "No findings": 1, "Stream 0 · H.264": 1,
			"There is no KLV": 1, trace: 2,
			"<dd>30 of 30 frames (100%)": 1, "<dd>2022-07-12T09:05:03.0007": 1, "<dd>2022-07-12T09:05:04.1607": 1,
			"<dd>1.16 s": 1, "<dd>25 fps": 1, "<dd>13.111 µs": 1, "left out": 0, "default-src 'none'": 1,
		}},
		"unreadable": {[]verify.Report{unreadable}, map[string]int{
			"Verification failed</h1>": 1, `<td class="n">–`: 2, "cut short": 1, "<section": 0,
		}},
		"several": {[]verify.Report{clean, faulty}, map[string]int{
			"1 of 2 inputs failed</h1>": 1, `href="#input-2"`: 2, `id="input-2"`: 1, "<code>unflagged-jump": 2,
			"<title>Frame 7: unflagged-jump (warning)</title>": 1, "ST 0603.5, 7.4": 1,
		}},
	} {
		t.Run(name, func(t *testing.T) { wantCounts(t, render(t, c.reports...), c.want) })
	}
}

func TestTextStaysText(t *testing.T) {
	r := hostileReport(t)
	r.Tags["title"], r.Tags["xmp"] = "a\u202eb\n\xff", strings.Repeat("x", 1<<20)
	page := render(t, r, checked(t, 1, nil))
	wantCounts(t, page, map[string]int{"<img": 0, "<script": 0, "ZgotmplZ": 0, `a\u202Eb\u000A` + "\uFFFD": 1})
	wantCounts(t, html.UnescapeString(page), map[string]int{hostile: 6, "1,048,576 characters in all": 1})
	wantSmaller(t, page, 20_000)
}

func TestTenHoursShowOneSpike(t *testing.T) {
	r := checked(t, 10*3600*25, map[int64]time.Duration{450_000: 20 * time.Millisecond})
	page := render(t, r)
	wantSmaller(t, page, 20_000)
	wantCounts(t, page, map[string]int{"<title>Within frames 449,536–450,559: unflagged-jump (warning)": 1})
	// From the floor to the ceiling and back, in the middle of the plot.
	if got := charts(r.Streams[0], r.Findings)[1].Trace; !strings.Contains(got, "V120H511V0H513V120H1024") {
		t.Errorf("the offset is drawn as %s", got)
	}
}

func TestNoisiestStreamStaysSmall(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s := verify.Summary{Frames: 1 << 20, Stamped: 1 << 20, Plot: verify.Plot{FramesPerPoint: 1 << 10}}
	for i := range 1 << 10 {
		noise := between(-time.Duration(random.IntN(1e9)), time.Duration(random.IntN(1e9)))
		s.Plot.Points = append(s.Plot.Points, verify.Point{
			Interval: noise, PTSOffset: noise, KLVOffset: noise,
			Code: []verify.Code{verify.KLVMismatch, verify.UnflaggedJump}[i%2], Severity: verify.Error,
		})
	}
	r := verify.Report{}
	r.Add(s, []verify.Finding{
		{Code: verify.KLVMismatch, Severity: verify.Error}, {Code: verify.UnflaggedJump, Severity: verify.Error},
	})
	page := render(t, r)
	wantCounts(t, page, map[string]int{"<svg": 3, "There is no KLV": 0})
	wantSmaller(t, page, 100_000)
}

func TestManyInputsLeaveOutPlots(t *testing.T) {
	passing := slices.Repeat([]verify.Report{checked(t, 30, nil)}, 1000)
	page := render(t, passing...)
	wantSmaller(t, page, 700_000)
	wantCounts(t, page, map[string]int{
		"All 1,000 inputs passed</h1>": 1, "only 10 passing": 1, "<svg": 1 + 2*10, "<article": 10, "<tr id=": 990,
	})
	failing := slices.Repeat([]verify.Report{hostileReport(t)}, 60)
	wantCounts(t, render(t, append(passing, failing...)...), map[string]int{"<svg": 1 + 2*(10+50), "<article": 70})
}

func TestWriteErrorIsReturned(t *testing.T) {
	_, w := io.Pipe()
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	if err := Write(w, nil, report.About{}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
