package verify

import (
	"math"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
)

const (
	// Unless a policy says otherwise, a gap is longer than leastGap, and gapRatio times as long as the shorter of the
	// steps beside it. So a few dropped frames are none, and nor is a low or a variable rate.
	leastGap = 500 * time.Millisecond
	gapRatio = 4
	// A step that is within one part in sameRateShare of one beside it is of another rate.
	sameRateShare = 10
	// The rate is variable if over one step in unevenShare is uneven. A phone or a screen recorder then writes no frame
	// for a while if nothing moves, and so only a wait of over longestPause is a gap.
	unevenShare  = 5
	longestPause = 5 * time.Second
)

// gapFinder follows the time from each frame to the next.
type gapFinder struct {
	previous  stamped
	isStarted bool

	before  time.Duration // the step before the one that waits, or zero
	waiting time.Duration // the latest, whose successor tells whether it is unusual
	frame   int64         // that it leads to

	uneven  int64         // steps
	longest time.Duration // of those that have been reported with no limit given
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
	if hasInterval && f.stamp.Status.IsDiscontinuous() {
		c.summary.noteCut(f.stamp.Sub(before.stamp))
	}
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
	if isUneven(step, g.waiting) {
		g.uneven++
	}
	c.settleGap(step)
	g.before = g.waiting
	g.waiting = step
	g.frame = f.Index
}

// settleGap judges the step that waits, given the next, or zero if there is none.
func (c *Checker) settleGap(next time.Duration) {
	g := &c.gaps
	isLike := func(step time.Duration) bool { return (step - g.waiting).Abs() < g.waiting/sameRateShare }
	if g.waiting <= leastGap || isLike(g.before) || isLike(next) {
		return
	}
	usual := min(g.before, next)
	if usual <= 0 {
		usual = max(g.before, next)
	}
	if usual > 0 && g.waiting > gapRatio*usual {
		g.longest = max(g.longest, g.waiting)
		c.report(Gap, Warning, g.frame, "", noFramesFor(g.waiting))
	}
}

// isUneven reports whether two steps cannot be of one rate, at which frames are dropped or fields repeated.
func isUneven(a, b time.Duration) bool {
	const jitter = 0.2 // of a field
	if a == b || a <= 0 || b <= 0 {
		return false
	}
	fields := 2 * float64(max(a, b)) / float64(min(a, b))
	return math.Abs(fields-math.Round(fields)) > jitter
}

// finishGaps takes back the pauses of a variable rate, which shows only in the whole stream.
func (c *Checker) finishGaps() {
	c.settleGap(0)
	g := &c.gaps
	if g.uneven*unevenShare > c.summary.Frames && g.longest <= longestPause {
		c.findings = slices.DeleteFunc(c.findings, func(f Finding) bool { return f.Code == Gap })
	}
}

func noFramesFor(d time.Duration) func() string {
	return func() string { return "the frame comes " + spoken.Duration(d) + " after the one before" }
}
