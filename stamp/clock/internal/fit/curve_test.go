package fit

import (
	"testing"
	"time"
)

// The clock is slewed by 200 ms within one run, which the curve must follow from one record to the next, without a
// break.
func TestACurveBendsAndNeverBreaks(t *testing.T) {
	const frames, slew = 5000, 200 * ms
	c := curve{noise: noise{resolution: ms}}
	for frame := 0; frame < frames; frame += 25 {
		r := recordAt(frame, slew*time.Duration(2*frame/frames))
		r.run = 1
		c.add(&r)
	}
	first := c.at(placeOf(0))
	previous := first
	for frame := 1; frame < frames; frame++ {
		e := c.at(placeOf(frame))
		if step := e.time.Sub(previous.time); (step-frameLength).Abs() > slew/25 || e.hasStepped {
			t.Fatalf("frame %d is %s after the one before", frame, step)
		}
		previous = e
	}
	if gained := previous.time.Sub(first.time) - placeOf(frames-1).Elapsed; (gained - slew).Abs() > deadBand {
		t.Errorf("it has gained %s", gained)
	}
	if len(c.points) > 40 {
		t.Errorf("%d points are still kept", len(c.points))
	}
}
