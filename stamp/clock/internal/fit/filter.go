package fit

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
)

// frozenAfter is how long a count must stand still to be frozen. Below that, it is a slow sensor's, sent again with
// each frame, which is usual and no fault.
const frozenAfter = 500 * time.Millisecond

// filter tells inliers from outliers, in the order of their places. The zero value is for exact records.
type filter struct {
	pending queue
	trend   trend
	burst   burst
	log     doubt.Log
	cuts    []int64 // the latest frames that are known to follow one

	lastChange timeline.Place // of the latest record that was no repeat
	inGap      bool           // a record has been rejected since the latest inlier
	outliers   int64          // how many there have been
}

func (f *filter) add(r Record) { f.pending.add(r, &f.log) }

// next judges the records in the first place, and reports whether it got any further. If one of them is an inlier, it
// returns that, which is valid until the next call.
func (f *filter) next(o outlook) (inlier *Record, progressed bool) {
	if len(f.pending) == 0 {
		return nil, false
	}
	isInOrder := f.trend.smoothed || o.latest.Frame-f.pending[0].Frame >= ReorderFrames
	if !isInOrder && !o.ended && !o.urgent {
		return nil, false // one that belongs before it may yet come
	}
	n := f.pending.inFirstPlace()
	if v := f.undoBurst(n, o); v != refused {
		return nil, v == accepted
	}
	r := f.trend.choose(f.pending[:n])
	v := f.judge(&r, f.pending[n:], o)
	if v == undecided {
		return nil, false
	}
	f.pending = dropFirst(f.pending, n)
	if v == refused {
		return nil, true
	}
	return &f.trend.last, true
}

// judge decides on one record. If that is accepted, the trend goes through it.
func (f *filter) judge(r *Record, later []Record, o outlook) verdict {
	var v verdict
	switch {
	case f.trend.exists && r.Compare(f.trend.last.Place) <= 0:
		v = refused // it has come too late to matter
	case r.Repeats:
		f.rejectRepeat(r)
		return refused
	case f.trend.covers(r) && f.trend.fits(r):
		v = f.judgeOnTrend(r, later, o)
	default:
		v = f.judgeOffTrend(r, later, o)
	}
	if v != undecided {
		f.lastChange = r.Place
	}
	return v
}

func (f *filter) rejectRepeat(r *Record) {
	switch {
	case r.Stamp.Count == 0:
		f.reject(doubt.NoDate, r)
	case r.Frame == f.lastChange.Frame: // the frame has its time already
	case r.Elapsed-f.lastChange.Elapsed > frozenAfter:
		f.reject(doubt.Frozen, r)
	default:
		f.reject(doubt.Repeated, r)
	}
}

// judgeOnTrend accepts a record, unless it would make time swing or run backward.
func (f *filter) judgeOnTrend(r *Record, later []Record, o outlook) verdict {
	t := &f.trend
	if t.smoothed && t.departure(r) > 0 && !o.mustDecide(r) {
		if len(later) == 0 || t.isWithinHold(r, later, len(later)-1) {
			return undecided // it may begin a small step, and the hold has not passed
		}
	}
	r.slope = t.last.slope
	goesBack := r.since(&t.last) <= 0
	switch {
	case t.isOverruled(r):
		f.reject(doubt.Outlier, r)
	case t.isSmallStep(r, later):
		f.startRun(r)
		return accepted
	case !f.inGap && t.beginsFreeze(r, later):
		f.reject(doubt.Repeated, r)
	case goesBack && r.Rank != t.last.Rank: // two streams may differ a little, with neither at fault
	case goesBack || t.overshootsNext(r, later):
		f.reject(doubt.Outlier, r)
	default:
		if !t.isNear(r) {
			f.noteSpeed(r)
		}
		f.closeGap(r)
		t.extend(r)
		return accepted
	}
	return refused
}

func (f *filter) judgeOffTrend(r *Record, later []Record, o outlook) verdict {
	// As microseconds, a count from here on is after the year 2112: garbage, and not a clock that was never set.
	const garbage = 1 << 52
	v := f.beginsRun(r, later, o)
	switch {
	case v == undecided:
	case v == accepted:
		f.startRun(r)
	case isDate(r.Stamp) || r.Stamp.Count >= garbage:
		f.reject(doubt.Outlier, r)
	default:
		f.reject(doubt.NoDate, r)
	}
	return v
}

// startRun accepts a record as the first of a new trend. If only the speed has changed, the run goes on.
func (f *filter) startRun(r *Record) {
	t := &f.trend
	r.run = t.last.run + 1
	if t.covers(r) && t.bendsTo(r) {
		r.run = t.last.run
		f.noteSpeed(r)
	} else if t.covers(r) && f.concernsFrames(r) {
		step := t.residual(r)
		f.log.NoteStep(t.lastSure(), r.Frame, step)
		// A step back across which the counts still rise stays in the run: time is slower for a while, and does not
		// run backward.
		if step < 0 && r.since(&t.last) > 0 && !f.inGap && !t.smoothed {
			r.run = t.last.run
		}
	}
	f.closeGap(r)
	t.restart(r)
}

func (f *filter) reject(kind doubt.Kind, r *Record) {
	f.inGap = true
	if kind == doubt.Outlier {
		f.outliers++
	}
	if f.concernsFrames(r) {
		f.log.Reject(kind, r.Frame)
	}
}

// concernsFrames reports whether a record is worth a doubt. A camera's may lie before the first frame: in what an edit
// hides, or in the chapter before.
func (f *filter) concernsFrames(r *Record) bool { return !f.trend.smoothed || r.Frame >= 0 }

// closeGap notes an inlier, before the trend has taken it in.
func (f *filter) closeGap(r *Record) {
	closingError := doubt.Unbounded
	if f.inGap && f.trend.covers(r) {
		closingError = f.trend.residual(r).Abs() + max(r.slack, f.trend.last.slack)
	}
	f.inGap = false
	f.log.Accept(r.Frame, closingError)
}
