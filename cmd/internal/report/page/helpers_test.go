package page

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

const hostile = `"></a></title><img id=injected src=x onerror=alert(1)><script>alert(2)</script>&amp;.ts`

// checked verifies a stream of 25 frames a second, in which the stamps of some frames are late.
func checked(t *testing.T, frames int64, late map[int64]time.Duration) verify.Report {
	t.Helper()
	const period = 40 * time.Millisecond
	stream := track.Stream{Codec: bitstream.H264, TimeBase: stamp.Rational{Num: 1, Den: 90000}}
	checker := verify.NewChecker(0, stream, verify.Options{})
	frame := track.Frame{Found: make([]track.Found, 1)}
	for i := range frames {
		elapsed := time.Duration(i) * period
		frame.Frame = clock.Frame{Index: i, Timed: true, PTS: elapsed, Elapsed: elapsed, Duration: period}
		count := 1657616732000618 + uint64((elapsed + late[i]).Microseconds())
		frame.Found[0].Stamp = stamp.Stamp{Count: count, Unit: stamp.Micro, Status: 0x9F}
		if err := checker.Add(&frame); err != nil {
			t.Fatal(err)
		}
	}
	r := verify.Report{File: "flight.ts"}
	r.Add(checker.Finish())
	r.Judge(true)
	return r
}

// hostileReport fails, and has markup wherever a file can put text.
func hostileReport(t *testing.T) verify.Report {
	t.Helper()
	r := checked(t, 100, map[int64]time.Duration{50: time.Second})
	r.File = hostile
	r.Tags = map[string]string{hostile: hostile}
	r.AddUnreadable(hostile)
	return r
}

func render(t *testing.T, reports ...verify.Report) string {
	t.Helper()
	var b strings.Builder
	var plots Plots
	var all []*verify.Report
	for _, r := range reports {
		r.Streams = slices.Clone(r.Streams) // Thin changes them
		plots.Thin(&r)
		all = append(all, &r)
	}
	if err := Write(&b, all, report.About{}); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func wantCounts(t *testing.T, page string, counts map[string]int) {
	t.Helper()
	for text, want := range counts {
		if got := strings.Count(page, text); got != want {
			t.Errorf("the page has %q %d times, want %d", text, got, want)
		}
	}
}

func wantSmaller(t *testing.T, page string, limit int) {
	t.Helper()
	t.Logf("%d bytes", len(page))
	if len(page) >= limit {
		t.Errorf("want fewer than %d bytes", limit)
	}
}

func between(low, high time.Duration) verify.Range {
	return verify.Range{Min: low, Max: high, Set: true}
}
