package verify

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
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
	stepLength time.Duration // in the container
	likeBefore bool          // the step was like the one before it

	drift   drift
	undoing time.Duration // the step that undoes one which has been reported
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
	if interval > 0 && !status.IsDiscontinuous() {
		c.summary.LastInterval = interval
	}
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
		k.drift.restart()
	default:
		if (step - undoing).Abs() <= c.tolerance(&f.Frame) {
			step -= undoing
		}
		likeBefore := c.settleStep(step, true)
		k.step = step
		k.stepFrame = f
		k.stepLength = f.Elapsed - before.Elapsed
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
	k.drift.all += step
	k.drift.elapsed += k.stepLength
	if step.Abs() > tolerance+c.allowedDrift(k.stepLength) && !alike && !k.likeBefore {
		c.report(UnflaggedJump, c.severity(step, &f.Frame), f.Index, "ST 0603.5, 7.4", func() string {
			return fmt.Sprintf("the stamps move %s against the container's time, with no discontinuity flag",
				spoken.Signed(step))
		})
		return false
	}
	k.drift.smooth += step
	c.checkDrift(f)
	return alike
}

// A stream has too many discontinuities if over one step in flaggedShare has the bit, and at least leastFlagged do.
// A reel of clips of a second each has far fewer.
const (
	flaggedShare = 5
	leastFlagged = 5
)

func (c *Checker) checkFlags() {
	if s := &c.summary; s.Discontinuities >= leastFlagged && s.Discontinuities*flaggedShare > s.Stamped {
		c.reportWhole(Discontinuities, Warning, "ST 0603.5, 7.4", fmt.Sprintf(
			"%d of %d frames have the discontinuity bit, and so may have any time", s.Discontinuities, s.Stamped))
	}
}
