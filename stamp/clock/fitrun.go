package clock

import (
	"cmp"
	"slices"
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
	for i := 0; i < len(later) && later[i].elapsed-r.elapsed <= lasting; i++ {
		if l := &later[i]; !l.repeats && t.isOnLine(l) && l.since(&t.last) > 0 && (l.off(r, t.last.slope)).Abs() > leap/2 {
			return true
		}
	}
	return false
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
		if previous, found.seen = l.place, found.seen+1; l.since(r) > 0 && l.off(r, slope).Abs() <= t.tolerance(l.elapsed-r.elapsed) {
			r, found.members = l, found.members+1
		}
	}
	return found
}
