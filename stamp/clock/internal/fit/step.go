package fit

import (
	"cmp"
	"slices"
	"time"
)

// This file tells a step of the records' clock, which lasts, from outliers, which do not.

const (
	// stepHold is how long the old trend must stay away for a step to be real. A longer one would reject longer runs of
	// bad records, and hold more frames in memory meanwhile.
	stepHold = 5 * time.Second
	// stepHoldLive takes its place where frames cannot wait, and are stamped by the old trend until it has passed.
	stepHoldLive = time.Second
	// maxSlope bounds the speed of a time lapse, at about a frame an hour, so that times stay far from overflowing.
	maxSlope = 1e5
	// stepSpread says that the records which confirm a small step lie within one part in so many of its size.
	stepSpread = 4
)

// consensus is the records that lie on a line from one.
type consensus struct {
	agreeing, seen int // both count that one
	slope          float64
}

// consensusFrom tries the slope that holds, then 1, and then that of the first two records, as in a time lapse.
func (t *trend) consensusFrom(r *Record, later []Record) consensus {
	best := t.consensusAt(r, later, cmp.Or(t.last.slope, 1))
	if usual := t.consensusAt(r, later, 1); usual.agreeing >= best.agreeing {
		best = usual
	}
	if best.agreeing >= MinRun {
		return best
	}
	second := slices.IndexFunc(later, func(l Record) bool { return !l.Repeats && l.Elapsed > r.Elapsed })
	if second < 0 {
		return best
	}
	slope := later[second].slopeFrom(r)
	// The second record agrees with a slope that was made from it, so one more is needed.
	if own := t.consensusAt(r, later, min(slope, maxSlope)); own.agreeing > MinRun {
		return own
	}
	return best
}

// consensusAt counts one record in each place, and compares it with the latest that agreed.
func (t *trend) consensusAt(r *Record, later []Record, slope float64) consensus {
	found := consensus{agreeing: 1, seen: 1, slope: slope}
	previous := r.Place
	for i := 0; i < len(later) && found.seen < ConsensusWindow; i++ {
		l := &later[i]
		if l.Repeats || l.Compare(previous) == 0 {
			continue
		}
		previous = l.Place
		found.seen++
		switch {
		case l.since(r) <= 0:
			continue
		case l.Residual(r, slope).Abs() <= t.tolerance(l, r):
		case l.variesSpeed(r, slope):
			slope = l.slopeFrom(r)
		default:
			continue
		}
		r = l
		found.agreeing++
	}
	return found
}

// isWithinHold reports whether later[i] is so near to r that what lies between has not lasted. Records to be smoothed
// may be further apart than the hold, so there the next two always are.
func (t *trend) isWithinHold(r *Record, later []Record, i int) bool {
	return later[i].Elapsed-r.Elapsed <= stepHold || (t.smoothed && i+1 < MinRun)
}

// resumes reports whether the records soon come back to the trend, and clearly away from the line through r.
func (t *trend) resumes(r *Record, later []Record) bool {
	for i := 0; i < len(later) && t.isWithinHold(r, later, i); i++ {
		l := &later[i]
		if !l.Repeats && t.fits(l) && l.since(&t.last) > 0 && l.Residual(r, t.last.slope).Abs() > StepThreshold/2 {
			return true
		}
	}
	return false
}

// isSmallStep reports whether a record that fits the trend begins a lasting step all the same, as when a frame has
// been dropped. Exact records show that only where each frame has one, and the step is of a frame or more.
func (t *trend) isSmallStep(r *Record, later []Record) bool {
	if isAnotherSpeed(t.last.slope) { // it cannot be told from a change of that
		return false
	} else if t.smoothed {
		return t.departureLasts(r, later)
	}
	size := t.residual(r).Abs()
	isNextFrame := r.Elapsed-t.last.Elapsed < 3*r.FrameLength/2
	if t.length <= MinRun || !isNextFrame || size < max(r.FrameLength, stepJitters*t.jitter) {
		return false
	}
	confirmed := 0
	for i := 0; i < len(later) && confirmed < MinRun; i++ {
		l := &later[i]
		if !l.continues(r) {
			continue
		}
		if l.Residual(r, t.last.slope).Abs() >= size/stepSpread {
			return false
		}
		confirmed++
	}
	return confirmed > 0
}

// departure returns how far a record to be smoothed lies from the trend, if that is more than noise, and else zero.
// Three quarters of a frame are enough, so that a dropped frame shows through a little noise.
func (t *trend) departure(r *Record) time.Duration {
	size := t.distance(r)
	noise := max(r.FrameLength*3/4, stepJitters*t.jitter, t.scatter) + leeway(r, &t.last)
	if t.length <= MinRun || size < noise || isAnotherSpeed(t.last.slope) {
		return 0
	}
	return size
}

// departureLasts reports whether nine in ten of the records within the hold stay with one that has departed.
// Smoothing would otherwise spread the step over many frames, and flag none.
func (t *trend) departureLasts(r *Record, later []Record) bool {
	size := t.departure(r)
	if size == 0 {
		return false
	}
	seen, near := 0, 0
	for seen < len(later) && t.isWithinHold(r, later, seen) && later[seen].Segment == r.Segment {
		l := &later[seen]
		if l.Residual(r, t.last.slope).Abs() < size/stepSpread+max(l.slack, r.slack) {
			near++
		}
		seen++
	}
	return near+1 >= MinRun && near*10 >= seen*9
}

// beginsRun decides on a record that is off the trend, or has none to go by. It gives the record its run's slope.
func (f *filter) beginsRun(r *Record, later []Record, o outlook) verdict {
	if end := slices.IndexFunc(later, func(l Record) bool { return l.Segment != r.Segment }); end >= 0 {
		later = later[:end]
	}
	if v := f.trend.judgeDate(r, later, o); v != accepted {
		return v
	}
	breaksRun := f.trend.covers(r)
	if breaksRun && !f.isAfterCut(r) && f.trend.resumes(r, later) {
		return refused
	}
	found := f.trend.consensusFrom(r, later)
	r.slope = found.slope
	isOver := o.isOver(r)
	switch {
	case found.agreeing >= MinRun || (isOver && found.agreeing > 1):
		age := o.latest.Elapsed - r.Elapsed
		if !breaksRun || isOver || age > stepHold || (o.urgent && age > stepHoldLive) {
			return accepted
		}
	case found.seen >= ConsensusWindow:
		return refused
	case !breaksRun && o.mustDecide(r) && f.isUncontested(r, later, found, isOver):
		return accepted
	case isOver:
		return refused
	}
	return undecided
}

// maxCuts bounds those that are remembered. It is more than the frames that can wait for their records.
const maxCuts = 1024

func (f *filter) noteCut(frame int64) {
	f.cuts = append(f.cuts[max(len(f.cuts)-maxCuts, 0):], frame)
}

// isAfterCut reports whether the video is known to be cut between the latest inlier and a record. The trend may then
// come back soon, as where a reel returns to its first source, and what lies between be no outliers.
func (f *filter) isAfterCut(r *Record) bool {
	return slices.ContainsFunc(f.cuts, func(frame int64) bool { return frame > f.trend.last.Frame && frame <= r.Frame })
}

// judgeDate refuses a count that is no date for as long as some that are may be had.
func (t *trend) judgeDate(r *Record, later []Record, o outlook) verdict {
	switch {
	case isDate(r.Stamp):
		return accepted
	case t.exists && isDate(t.last.Stamp):
		return refused
	}
	for i := range later {
		l := &later[i]
		if !l.Repeats && isDate(l.Stamp) && t.consensusFrom(l, later[i+1:]).agreeing >= MinRun {
			return refused
		}
	}
	if t.exists || o.mustDecide(r) {
		return accepted
	}
	return undecided
}

// isUncontested reports whether a record must serve although too few confirm it, because there is nothing better.
func (f *filter) isUncontested(r *Record, later []Record, found consensus, isOver bool) bool {
	isSuspect := r.Stamp.Count == 0 || (f.inGap && f.outliers > 1)
	if isSuspect {
		return found.agreeing > 1
	}
	if found.agreeing == found.seen {
		return true
	}
	if !isOver || found.seen != 2 {
		return false
	}
	// Of just two that disagree, the first serves, unless the second has support. Either may be the wrong one.
	second := slices.IndexFunc(later, func(l Record) bool { return !l.Repeats })
	r.doubt = later[second].Residual(r, 1).Abs()
	return f.trend.consensusFrom(&later[second], later[second+1:]).agreeing == 1
}
