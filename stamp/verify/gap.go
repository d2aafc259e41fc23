package verify

import (
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
)

const (
	// Unless a policy says otherwise, a gap is longer than leastGap, and gapRatio times as long as the shorter of the
	// steps beside it. So a few dropped frames are none, and nor is a low or a variable rate.
	leastGap = 500 * time.Millisecond
	gapRatio = 4
)

// gapFinder follows the time from each frame to the next.
type gapFinder struct {
	previous  stamped
	isStarted bool

	before  time.Duration // the step before the one that waits, or zero
	waiting time.Duration // the latest, whose successor tells whether it is unusual
	frame   int64         // that it leads to
}

func (c *Checker) checkGap(f stamped) {
	g := &c.gaps
	if f.Discard {
		return
	}
	before, isStarted := g.previous, g.isStarted
	g.previous = f
	g.isStarted = true
	if !isStarted {
		return
	}
	step := f.Elapsed - before.Elapsed
	hasInterval := f.hasStamp && before.hasStamp
	if limit := c.options.Policy.MaxGap; limit > 0 {
		if hasInterval {
			step = f.stamp.Sub(before.stamp)
		}
		if step > limit {
			c.report(Gap, Error, f.Index, "--max-gap", noFramesFor(step))
		}
		return
	}
	// Where only the stamps step, the video is cut and has no hole. Where the container's time jumps, only they tell.
	if f.Jump && hasInterval {
		step = max(step, f.stamp.Sub(before.stamp))
	}
	c.settleGap(step)
	g.before = g.waiting
	g.waiting = step
	g.frame = f.Index
}

// settleGap judges the step that waits, given the next, or zero if there is none.
func (c *Checker) settleGap(next time.Duration) {
	g := &c.gaps
	if g.waiting <= leastGap {
		return
	}
	usual := min(g.before, next)
	if usual <= 0 {
		usual = max(g.before, next)
	}
	if usual > 0 && g.waiting > gapRatio*usual {
		c.report(Gap, Warning, g.frame, "", noFramesFor(g.waiting))
	}
}

func noFramesFor(d time.Duration) func() string {
	return func() string { return "the frame comes " + spoken.Duration(d) + " after the one before" }
}
