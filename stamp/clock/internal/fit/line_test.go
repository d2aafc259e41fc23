package fit

import (
	"math"
	"testing"
	"time"
)

// pointsOf returns a point for each second.
func pointsOf(n int, offset func(second time.Duration) time.Duration) (points []point) {
	for second := range time.Duration(n) {
		points = append(points, point{elapsed: second * time.Second, offset: offset(second)})
	}
	return points
}

func TestALineHasADriftOnlyBeyondTheNoise(t *testing.T) {
	source := noise{resolution: ms, scatter: 150 * ms}
	drifting := func(second time.Duration) time.Duration { return second * ms }
	noisy := func(second time.Duration) time.Duration { return second*ms/10 + second%3*30*ms }
	if l := source.fitLine(pointsOf(60, drifting)); math.Abs(l.drift-0.001) > 1e-9 {
		t.Errorf("a clear drift: %+v", l)
	}
	if l := source.fitLine(pointsOf(fewPoints, drifting)); l.drift != 0 || l.uncertainty != source.scatter/2 {
		t.Errorf("few points: %+v", l)
	}
	if l := source.fitLine(pointsOf(60, noisy)); l.drift != 0 || l.uncertainty < 30*ms {
		t.Errorf("a drift within the noise: %+v", l)
	}
}

func TestOnePointDoesNotMoveALine(t *testing.T) {
	points := pointsOf(9, func(time.Duration) time.Duration { return 7 * ms })
	points[8].offset = time.Hour
	if l := (noise{resolution: ms}).fitLine(points); l.offset != 7*ms || l.drift != 0 || l.uncertainty != ms {
		t.Errorf("got %+v", l)
	}
}

func TestACoarseLineRestsOnTheTicks(t *testing.T) {
	points := pointsOf(30, func(second time.Duration) time.Duration { return -(second % 10) * 100 * ms })
	for i := range points {
		points[i].slack = time.Second
	}
	if l := (noise{resolution: time.Second}).fitLine(points); l.offset != 0 || l.uncertainty != 100*ms {
		t.Errorf("got %+v", l)
	}
}
