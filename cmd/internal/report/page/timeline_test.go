package page

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

var nine = time.Date(2022, time.July, 12, 9, 0, 0, 0, time.UTC)

// aMinuteFrom returns the report on a minute of video that passes.
func aMinuteFrom(name string, first time.Time) verify.Report {
	last := first.Add(time.Minute - 40*time.Millisecond)
	return verify.Report{
		File: name, OK: true, Frames: 1500, Stamped: 1500,
		Extent: &verify.Extent{First: first, Last: last, Seconds: 60},
	}
}

func timelineOf(reports ...verify.Report) *timeline {
	var inputs []input
	for i := range reports {
		inputs = append(inputs, newInput(&reports[i], i+1))
	}
	return newTimeline(inputs)
}

func TestTimelineHasHolesAndOverlaps(t *testing.T) {
	line := timelineOf(
		aMinuteFrom("overlapping.ts", nine.Add(3*time.Minute)),
		aMinuteFrom("first.ts", nine),
		aMinuteFrom("seamless.ts", nine.Add(time.Minute)),
		aMinuteFrom("late.ts", nine.Add(150*time.Second)),
		verify.Report{File: "empty.ts"},
	)
	if line.Holes != 1 || line.Overlaps != 1 || line.Untimed != 1 || len(line.Bars) != 4 {
		t.Fatalf("got %+v", line)
	}
	const eighth = (width - leastWidth) / 8.0 // of four minutes
	for i, want := range []interruption{
		{area: area{Left: 4 * eighth, Width: eighth}, Size: "30s"},
		{area: area{Left: 6 * eighth, Width: eighth}, Size: "30s", IsOverlap: true},
	} {
		got := line.Breaks[i]
		isInPlace := max(got.Left-want.Left, want.Left-got.Left, got.Width-want.Width, want.Width-got.Width) < 0.2
		if !isInPlace || got.Size != want.Size || got.IsOverlap != want.IsOverlap || got.IsFolded {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	if line.Bars[2].Top != 0 || line.Bars[3].Top != laneHeight {
		t.Errorf("only the overlapping one is to have a lane of its own: %+v", line.Bars)
	}
}

func TestTimelineFoldsTheYearsSince1970(t *testing.T) {
	line := timelineOf(aMinuteFrom("good.ts", nine), aMinuteFrom("uptime.ts", time.Unix(600, 0)))
	if len(line.Breaks) != 1 || !line.Breaks[0].IsFolded || line.Breaks[0].Size != "53 years" {
		t.Fatalf("got %+v", line.Breaks)
	}
	for _, b := range line.Bars {
		if b.Width < width*0.4 {
			t.Errorf("%s has a width of only %g", b.Input.File, b.Width)
		}
	}
	for _, date := range []string{"1970-01-01", "2022-07-12"} {
		if !slices.ContainsFunc(line.Labels, func(l label) bool { return l.Date == date }) {
			t.Errorf("no label has %s: %+v", date, line.Labels)
		}
	}
}

func TestFailuresComeFirstWithWhatToDo(t *testing.T) {
	bad := aMinuteFrom("bad.ts", nine.Add(time.Minute))
	bad.OK = false
	bad.Findings = []verify.Finding{{Code: verify.Overlap, Severity: verify.Error}}
	_, index, _ := strings.Cut(render(t, aMinuteFrom("good.ts", nine), bad), "<nav>")
	if strings.Index(index, "bad.ts") > strings.Index(index, "good.ts") {
		t.Error("the one that passes comes first")
	}
	wantCounts(t, index, map[string]int{"What to do: check for a file that was sent twice": 1, "09:02:00": 1})
}

func TestPageSaysHowItWasMade(t *testing.T) {
	var page strings.Builder
	about := report.About{
		Date: nine, Version: "1.2.3", Policy: hostile,
		Rules: []string{"a locked clock", "no warnings"}, Scale: stamp.POSIX,
	}
	if err := Write(&page, nil, about); err != nil {
		t.Fatal(err)
	}
	wantCounts(t, page.String(), map[string]int{
		"2022-07-12 09:00:00 UTC": 1, "mispstamp 1.2.3": 1, "a locked clock; no warnings": 1, "posix: ": 1, "<img": 0,
	})
}
