package fit

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

const (
	ms          = time.Millisecond
	frameLength = 40 * ms
)

func placeOf(frame int) timeline.Place {
	return timeline.Place{FrameLength: frameLength}.Moved(time.Duration(frame) * frameLength)
}

// recordAt returns a frame's record, whose count is off the true time by so much.
func recordAt(frame int, off time.Duration) Record {
	const base = 1_600_000_000_000_000
	place := placeOf(frame)
	count := stamp.Stamp{Count: uint64(base + (place.Elapsed + off).Microseconds())}
	return Record{Report: Report{Time: klv.Time{Stamp: count}, Number: int64(frame + 1), Rising: true}, Place: place}
}

func judgeAll(f *filter, o outlook) (inliers []Record) {
	for {
		inlier, progressed := f.next(o)
		if !progressed {
			return inliers
		}
		if inlier != nil {
			inliers = append(inliers, *inlier)
		}
	}
}

// There is a record in every tenth frame, and those from frame 100 up to another are off.
func TestOutliersAndSteps(t *testing.T) {
	const frames, every = 500, 10
	for _, c := range []struct {
		name           string
		off            time.Duration
		until          int
		rejected, runs int64
	}{
		{"jitter", StepThreshold - ms, 110, 0, 1},
		{"an outlier", StepThreshold + 2*ms, 110, 1, 1},
		{"outliers for less than the hold", time.Minute, 220, 12, 1},
		{"a step there and back", time.Minute, 240, 0, 3},
		{"a step back", -time.Minute, frames, 0, 2},
	} {
		var f filter
		for frame := 0; frame < frames; frame += every {
			if frame >= 100 && frame < c.until {
				f.add(recordAt(frame, c.off))
			} else {
				f.add(recordAt(frame, 0))
			}
		}
		inliers := judgeAll(&f, outlook{latest: placeOf(frames), ended: true})
		rejected := int64(frames/every - len(inliers))
		if runs := inliers[len(inliers)-1].run; rejected != c.rejected || runs != c.runs {
			t.Errorf("%s: %d are rejected, and there are %d runs", c.name, rejected, runs)
		}
	}
}

func TestAStepIsUndecidedUntilItHasLasted(t *testing.T) {
	var f filter
	for frame := range 5 {
		f.add(recordAt(frame, 0))
		f.add(recordAt(frame+5, time.Minute))
	}
	for _, c := range []struct {
		outlook outlook
		want    int
	}{
		{outlook{latest: placeOf(50)}, 5},
		{outlook{latest: placeOf(30), urgent: true}, 0},
		{outlook{latest: placeOf(31), urgent: true}, 5},
	} {
		if got := len(judgeAll(&f, c.outlook)); got != c.want {
			t.Errorf("%+v: %d more inliers, want %d", c.outlook, got, c.want)
		}
	}
}

func TestQueueUndoesDecodeOrder(t *testing.T) {
	var q queue
	var log doubt.Log
	for frame, place := range []int{0, 3, 1, 2} {
		r := recordAt(frame, 0)
		r.Place = placeOf(place)
		q.add(r, &log)
	}
	for frame, r := range q {
		if r != recordAt(frame, 0) {
			t.Errorf("frame %d has %+v", frame, r)
		}
	}
}

func TestABurstIsSpreadByItsCounts(t *testing.T) {
	const frames, lead = 300, 100
	var f filter
	for frame := range frames {
		r := recordAt(frame, 0)
		r.Place = placeOf(max(frame-lead, 0))
		r.ByPosition = true
		f.add(r)
	}
	inliers := judgeAll(&f, outlook{latest: placeOf(frames), ended: true})
	if len(inliers) != frames {
		t.Fatalf("%d inliers; %v", len(inliers), f.log.List())
	}
	for frame, r := range inliers {
		if r.Place != placeOf(frame) || r.Stamp != recordAt(frame, 0).Stamp {
			t.Fatalf("frame %d has %+v", frame, r)
		}
	}
}
