package clock

import (
	"cmp"
	"slices"
	"time"
)

// This file decides on a record that is far from the line, or that has no line to go by.

type verdict uint8

const (
	undecided verdict = iota
	accepted
	refused
)

// weigh decides whether a record begins a run, and then gives it that run's slope. If it is in a run, it breaks that.
func (t *fit) weigh(r *record, later []record, inRun bool, o outlook) verdict {
	if end := slices.IndexFunc(later, func(l record) bool { return l.segment != r.segment }); end >= 0 {
		later = later[:end]
	}
	if v := t.weighDate(r, later, o); v != accepted {
		return v
	}
	if inRun && t.lineReturns(r, later) {
		return refused
	}
	run, over := t.runFrom(r, later), o.isOver(r)
	r.slope = run.slope
	switch {
	case run.members >= leastRun || (over && run.members > 1):
		age := o.latest.elapsed - r.elapsed
		if !inRun || over || age > lasting || (o.urgent && age > lastingLive) {
			return accepted
		}
	case run.seen >= runReach:
		return refused
	case !inRun && (over || o.urgent) && t.isAllThereIs(r, later, run, over):
		return accepted
	case over:
		return refused
	}
	return undecided
}

// weighDate refuses a count that is no date for as long as some that are may be had.
func (t *fit) weighDate(r *record, later []record, o outlook) verdict {
	switch {
	case isDate(r.Stamp):
		return accepted
	case t.hasLine && isDate(t.last.Stamp):
		return refused
	}
	for i := range later {
		if l := &later[i]; !l.repeats && isDate(l.Stamp) && t.runFrom(l, later[i+1:]).members >= leastRun {
			return refused
		}
	}
	if t.hasLine || o.urgent || o.isOver(r) {
		return accepted
	}
	return undecided
}

// isAllThereIs reports whether a record must serve although no run confirms it, because none contradicts it.
func (t *fit) isAllThereIs(r *record, later []record, run run, over bool) bool {
	if r.Stamp.Count == 0 || (t.doubts.isBridging() && t.doubts.packets[Wild] > 1) {
		return run.members > 1
	}
	if run.members == run.seen {
		return true
	}
	i := slices.IndexFunc(later, func(l record) bool { return !l.repeats })
	return over && run.seen == 2 && t.runFrom(&later[i], later[i+1:]).members == 1
}

// lineReturns reports whether the records soon come back to the old line.
func (t *fit) lineReturns(r *record, later []record) bool {
	for i := 0; i < len(later) && t.isSoon(r, later, i); i++ {
		if l := &later[i]; !l.repeats && t.isOnLine(l) && l.since(&t.last) > 0 && (l.off(r, t.last.slope)).Abs() > leap/2 {
			return true
		}
	}
	return false
}

// isSoon reports whether one of the later records is so near to another that what lies between has not lasted.
func (t *fit) isSoon(r *record, later []record, i int) bool {
	return later[i].elapsed-r.elapsed <= lasting || (t.smoothed && i+1 < leastRun)
}

// isSmallStep reports whether a record that is near the line begins a lasting step. That shows where each frame has one.
func (t *fit) isSmallStep(r *record, later []record) bool {
	if t.smoothed {
		return t.stepLasts(r, later)
	}
	off, confirmed := r.off(&t.last, t.last.slope).Abs(), 0
	isStep := t.length > leastRun && r.elapsed-t.last.elapsed < 3*r.length/2 && off >= max(r.length, 6*t.jitter)
	for i := 0; isStep && i < len(later) && confirmed < leastRun; i++ {
		if l := &later[i]; l.follows(r) {
			isStep, confirmed = l.off(r, t.last.slope).Abs() < off/4, confirmed+1
		}
	}
	return isStep && confirmed > 0
}

// departure returns how far a record that is near the line lies from it, if that is more than noise, and else zero.
func (t *fit) departure(r *record) time.Duration {
	off := r.off(&t.last, t.last.slope)
	size := min(off.Abs(), (off - t.mean).Abs())
	if t.length <= leastRun || size < max(r.length*3/4, 6*t.jitter, t.scatter)+leeway(r, &t.last) {
		return 0
	}
	return size
}

// stepLasts reports whether nearly all the records that come soon stay with one that has departed. Smoothing would
// otherwise spread the step over many frames, and flag none.
func (t *fit) stepLasts(r *record, later []record) bool {
	size, seen, near := t.departure(r), 0, 0
	for ; size > 0 && seen < len(later) && t.isSoon(r, later, seen) && later[seen].segment == r.segment; seen++ {
		if l := &later[seen]; l.off(r, t.last.slope).Abs() < size/4+max(l.slack, r.slack) {
			near++
		}
	}
	return near+1 >= leastRun && near*10 >= seen*9
}

// run is the records that agree with one.
type run struct {
	members, seen int // with that one, among so many
	slope         float64
}

// runFrom tries the slope that holds, then the usual one, and then that of the first two records, as in a time lapse.
func (t *fit) runFrom(r *record, later []record) run {
	best := t.runAt(r, later, cmp.Or(t.last.slope, 1))
	if usual := t.runAt(r, later, 1); usual.members >= best.members {
		best = usual
	}
	if i := slices.IndexFunc(later, func(l record) bool { return !l.repeats && l.elapsed > r.elapsed }); i >= 0 && best.members < leastRun {
		const steepest = 1e5
		slope := float64(later[i].since(r)) / float64(later[i].elapsed-r.elapsed)
		if own := t.runAt(r, later, min(slope, steepest)); own.members > leastRun {
			return own
		}
	}
	return best
}

func (t *fit) runAt(r *record, later []record, slope float64) run {
	found := run{members: 1, seen: 1, slope: slope}
	for i, previous := 0, r.place; i < len(later) && found.seen < runReach; i++ {
		l := &later[i]
		if l.repeats || l.compare(previous) == 0 {
			continue
		}
		if previous, found.seen = l.place, found.seen+1; l.since(r) > 0 && l.off(r, slope).Abs() <= t.tolerance(l, r) {
			r, found.members = l, found.members+1
		}
	}
	return found
}
