package fit

import (
	"slices"
	"time"
)

const (
	// driftRatio says that two clocks may drift apart by one part in so many. That covers any crystal, and a rate of 30
	// that is really 29.97, which is one part in 1000.
	driftRatio = 500
	// outlierJitters is how many times the mean jitter a residual may be and still be noise, and stepJitters how many
	// it must be to be a step below the StepThreshold. For normal noise they are about 3 and 5 standard deviations.
	outlierJitters = 4
	stepJitters    = 6
	// jitterMemory is over about how many records the jitter is averaged. Fewer would follow a change sooner, and let
	// one bad record widen the tolerance more.
	jitterMemory = 8
)

// trend is the line that the inliers of the latest run draw against the video's time. It answers questions about
// records, and changes only in extend and restart.
type trend struct {
	// smoothed says that the records come in the order of their places, and that no frame gets one as it is. They may
	// then stray by scatter, however steady they have been.
	smoothed bool
	scatter  time.Duration

	exists bool
	last   Record        // the latest inlier, through which the line goes
	before int64         // the frame of the inlier before that
	anchor Record        // an earlier one, from which the slope is measured
	length int           // of the run, in inliers
	bias   time.Duration // where the recent inliers lie, on average, from that line
	jitter time.Duration // how far each has been from the line through the one before, on average
}

// restart begins a line at a record, which has its run and slope. The jitter is kept, for it is the source's.
func (t *trend) restart(r *Record) {
	t.exists = true
	t.before = r.Frame
	t.last = *r
	t.anchor = *r
	t.length = 1
	t.bias = 0
}

// extend adds a record to the run.
func (t *trend) extend(r *Record) {
	residual := t.residual(r)
	if !t.isNear(r) { // the speed has varied, which is no noise
		residual = 0
	}
	t.length++
	t.bias = (t.bias - residual) * 3 / 4 // the line moves by the residual, and the new record weighs a quarter
	noise := max(residual.Abs()-max(r.slack, t.last.slack), 0)
	t.jitter += (noise - t.jitter) / time.Duration(min(t.length-1, jitterMemory))
	r.run = t.last.run
	t.followSpeed(r)
	t.before = t.last.Frame
	t.last = *r
}

// lastSure returns the latest frame that a step cannot have come before. A record that is coarse, or one that is not
// expected to lie on the line, may have shown a part of it unnoticed.
func (t *trend) lastSure() int64 {
	if t.smoothed {
		return t.before
	}
	return t.last.Frame
}

func (t *trend) residual(r *Record) time.Duration { return r.Residual(&t.last, t.last.slope) }

// distance is from the latest inlier's line or from the recent ones' average, whichever is nearer, so that one noisy
// inlier does not count against the next record.
func (t *trend) distance(r *Record) time.Duration {
	residual := t.residual(r)
	return min(residual.Abs(), (residual - t.bias).Abs())
}

// tolerance returns how far a record may lie from the line through another.
func (t *trend) tolerance(r, other *Record) time.Duration {
	return max(StepThreshold, outlierJitters*t.jitter) + leeway(r, other)
}

// leeway is the part of the tolerance that drift and coarse counts explain.
func leeway(r, other *Record) time.Duration {
	return (r.Elapsed-other.Elapsed).Abs()/driftRatio + max(r.slack, other.slack)
}

// isNear reports whether a record is within the tolerance of the trend.
func (t *trend) isNear(r *Record) bool { return t.distance(r) <= t.tolerance(r, &t.last) }

// fits reports whether it is, or only varies a speed that is not the video's.
func (t *trend) fits(r *Record) bool {
	return t.exists && (t.isNear(r) || r.variesSpeed(&t.last, t.last.slope))
}

// covers reports whether the trend is of a record's segment. Across a jump it predicts nothing.
func (t *trend) covers(r *Record) bool { return t.exists && t.last.Segment == r.Segment }

// choose returns the best of the records in one place: the first that fits, unless another of the same stream is
// nearer by over a frame.
func (t *trend) choose(all []Record) Record {
	best := &all[0]
	for i := 1; i < len(all); i++ {
		r := &all[i]
		if r.Repeats {
			continue
		}
		isNearer := r.Rank == best.Rank && t.residual(r).Abs()+r.FrameLength < t.residual(best).Abs()
		if best.Repeats || (t.fits(r) && (!t.fits(best) || isNearer)) {
			best = r
		}
	}
	return *best
}

// isOverruled reports whether a better stream has lately said otherwise, by over a frame and a half. Time must not
// swing between the two.
func (t *trend) isOverruled(r *Record) bool {
	return r.Rank > t.last.Rank &&
		r.Elapsed-t.last.Elapsed < stepHold &&
		t.residual(r).Abs() > max(3*r.FrameLength/2, outlierJitters*t.jitter)
}

// beginsFreeze reports whether a record is behind the trend because the clock had stopped before it was sent: the next
// frame's record repeats it.
func (t *trend) beginsFreeze(r *Record, later []Record) bool {
	const rounding = time.Millisecond // a stream with no jitter may still count in these
	next := slices.IndexFunc(later, func(l Record) bool { return l.Rank == r.Rank && l.Frame != r.Frame })
	return next >= 0 && later[next].Repeats && t.length > 1 && t.residual(r) < -outlierJitters*t.jitter-rounding
}

// overshootsNext reports whether a record is later than the next of its stream, which fits the trend better. Only one
// of the two can be an inlier.
func (t *trend) overshootsNext(r *Record, later []Record) bool {
	i := slices.IndexFunc(later, func(l Record) bool { return l.continues(r) })
	if i < 0 {
		return false
	}
	next := &later[i]
	return next.since(r) < 0 && next.since(&t.last) > 0 && t.residual(next).Abs() < t.residual(r).Abs()
}
