package verify

import (
	"cmp"
	"fmt"
	"time"
)

// continuity follows the stamps against the container's time, from frame to frame.
type continuity struct {
	origin, previous stamped
	started          bool

	// A step is how far the stamps gained on the container's time between two frames. Whether one is a jump or part
	// of a drift shows only with the next.
	step       time.Duration
	stepFrame  stamped
	hasStep    bool
	likeBefore bool // the step was like the one before it

	drift   time.Duration // the sum of the steps that were no jumps
	undoing time.Duration // the step that undoes one which has been reported

	firstDrift, worstDrift time.Duration // of those that have been reported
}

func (c *Checker) checkContinuity(f stamped) {
	if f.Discard {
		return // an edit list may put hidden frames anywhere
	}
	k := &c.continuity
	before := k.previous
	k.previous = f
	if !k.started {
		k.origin = f
		k.started = true
		c.summary.Plot.at(f.Index).PTSOffset.add(0)
		return
	}
	interval := f.stamp.Sub(before.stamp)
	status := f.stamp.Status
	point := c.summary.Plot.at(f.Index)
	point.Interval.add(interval)
	if f.Timed {
		point.PTSOffset.add(f.stamp.Sub(k.origin.stamp) - (f.Elapsed - k.origin.Elapsed))
	}
	step := interval - (f.Elapsed - before.Elapsed)
	undoing := k.undoing
	k.undoing = 0
	if across := interval - (f.PTS - before.PTS); f.Jump && across.Abs() < step.Abs() { // a gap that was followed
		step = across
	}
	if own, isKnown := stepInSource(&before, &f); isKnown && own.Abs() < step.Abs() {
		step = own
	}
	if status.IsDiscontinuous() {
		c.summary.Discontinuities++
	}
	switch {
	case interval <= 0 && !status.IsReverse():
		c.settleStep(0, false)
		k.undoing = -step
		c.report(NotIncreasing, Error, f.Index, "ST 0603.5, 6", func() string {
			return fmt.Sprintf("the time goes from %s to %s, and the status does not say so", before.stamp, f.stamp)
		})
	case status.IsDiscontinuous() || !f.Timed:
		c.settleStep(0, false)
		k.drift = 0
	default:
		if (step - undoing).Abs() <= c.tolerance(&f.Frame) {
			step -= undoing
		}
		likeBefore := c.settleStep(step, true)
		k.step = step
		k.stepFrame = f
		k.hasStep = true
		k.likeBefore = likeBefore
	}
}

// settleStep judges the step that waits, given the next one if there is one, and reports whether the two are alike.
func (c *Checker) settleStep(next time.Duration, hasNext bool) (alike bool) {
	k := &c.continuity
	if !k.hasStep {
		return false
	}
	k.hasStep = false
	f, step := &k.stepFrame, k.step
	tolerance := c.tolerance(&f.Frame)
	// Each of two steps of a drift may be off by the tolerance, but by less than makes one half of the other.
	isSameWay := (next > 0) == (step > 0)
	alike = hasNext && isSameWay && (next-step).Abs() <= min(2*tolerance, step.Abs()/2)
	if step.Abs() > tolerance && !alike && !k.likeBefore {
		c.report(UnflaggedJump, severity(step, &f.Frame), f.Index, "ST 0603.5, 7.4", func() string {
			return fmt.Sprintf("the stamps move %s against the container's time, with no discontinuity flag",
				signed(step))
		})
		return false
	}
	k.drift += step
	if k.drift.Abs() > tolerance {
		k.firstDrift = cmp.Or(k.firstDrift, k.drift)
		if k.drift.Abs() > k.worstDrift.Abs() {
			k.worstDrift = k.drift
		}
		c.report(Drift, Warning, f.Index, "ST 0603.5, 6", func() string {
			return fmt.Sprintf("the stamps drift away from the container's time, by %s at this frame", signed(k.drift))
		})
	}
	return alike
}

// tellWorstDrift adds to the finding, whose first frame shows the least of it.
func (c *Checker) tellWorstDrift() {
	i := c.indexOf(Drift)
	if k := &c.continuity; i >= 0 && k.worstDrift != k.firstDrift {
		c.findings[i].Message += ", and by " + signed(k.worstDrift) + " at the worst"
	}
}

func signed(d time.Duration) string {
	const centuries = 200 * 366 * 24 * time.Hour // near the end of its range, a difference of stamps is clamped
	switch {
	case d.Abs() > centuries:
		return "over 200 years"
	case d > 0:
		return "+" + d.String()
	}
	return d.String()
}
