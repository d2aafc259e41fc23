package verify

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
)

const (
	// Stamps run at another speed if they leave the container's time by over leastSpeedError of it, which no clock
	// does, and by over leastSpeedFrames in all, which no change of rate does.
	leastSpeedError  = 0.01
	leastSpeedFrames = 2
)

// drift is how far the stamps have gained on the container's time since the latest flagged jump.
type drift struct {
	all     time.Duration // the sum of all steps
	smooth  time.Duration // and of those that were no jumps
	elapsed time.Duration // in the container

	// Of the whole stream, up to that jump.
	gainedBefore, elapsedBefore time.Duration

	first, worst time.Duration // of those that have been reported
}

// gained leaves out a jump that lasts, for that has a finding of its own. Jumps that undo the other steps count, as
// they do after a change of rate.
func (d *drift) gained() time.Duration {
	if d.all > 0 {
		return max(min(d.all, d.smooth), 0)
	}
	return min(max(d.all, d.smooth), 0)
}

func (d *drift) restart() {
	d.gainedBefore += d.gained()
	d.elapsedBefore += d.elapsed
	d.all = 0
	d.smooth = 0
	d.elapsed = 0
}

// allowedDrift returns what the policy allows in so much time.
func (c *Checker) allowedDrift(elapsed time.Duration) time.Duration {
	if share := c.options.Policy.MaxDrift; share != nil {
		return time.Duration(min(*share*float64(elapsed), math.MaxInt64/2))
	}
	return 0
}

// checkDrift follows a step that was no jump.
func (c *Checker) checkDrift(f *stamped) {
	d := &c.continuity.drift
	gained := d.gained()
	if gained.Abs() <= c.tolerance(&f.Frame)+c.allowedDrift(d.elapsed) {
		return
	}
	d.first = cmp.Or(d.first, gained)
	if gained.Abs() > d.worst.Abs() {
		d.worst = gained
	}
	grade, requirement := Warning, "ST 0603.5, 6"
	if c.options.Policy.MaxDrift != nil {
		grade, requirement = Error, "--max-drift"
	}
	c.report(Drift, grade, f.Index, requirement, func() string {
		return fmt.Sprintf("the stamps drift away from the container's time, by %s at this frame",
			spoken.Signed(gained))
	})
}

// sumUpDrift adds to the finding, whose first frame shows the least of it, or makes it one of speed.
func (c *Checker) sumUpDrift() {
	i := c.indexOf(Drift)
	if i < 0 {
		return
	}
	f, d := &c.findings[i], &c.continuity.drift
	d.restart()
	share := float64(d.gainedBefore) / float64(max(d.elapsedBefore, 1))
	frame := d.elapsedBefore / time.Duration(max(c.summary.Frames, 1))
	if math.Abs(share) > leastSpeedError && d.gainedBefore.Abs() > leastSpeedFrames*frame {
		f.Code = Speed
		f.Message = fmt.Sprintf("against the video, the stamps run at %s; that is right only for slow motion "+
			"or a time lapse", spoken.Speed(1+share))
		c.summary.Plot.rename(Drift, Speed)
		return
	}
	if d.worst != d.first {
		f.Message += ", and by " + spoken.Signed(d.worst) + " at the worst"
	}
	isSteady := d.gainedBefore.Abs() > d.worst.Abs()*3/4 && c.indexOf(UnflaggedJump) < 0
	if isSteady && math.Abs(share) < leastSpeedError {
		f.Message += ", which is " + spoken.Share(share)
	}
}
