package clock

import (
	"cmp"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// Records of time jitter, repeat, freeze and go wild, whereas the video's own time is steady but says nothing of the
// date. So a record is judged by how far it lies from the line that those before it draw against the video's time.
// One near the line is believed. One far from it is believed only if it begins a run that lasts.

const (
	// leap is the least distance from the line that is not taken for jitter.
	leap = 250 * time.Millisecond
	// lasting is how long the old line must stay away for a step to be real, and lastingLive where frames cannot wait.
	lasting, lastingLive = 5 * time.Second, time.Second
	// A run has leastRun records that agree, among the first runReach.
	leastRun, runReach = 3, 9
	// frozenAfter is how long a count must stand still to be more than sent again.
	frozenAfter = 500 * time.Millisecond
	// reorderReach is how far from its place decode order can put a record.
	reorderReach = 600 * time.Millisecond
	// maxRecords bounds those kept for frames that never come, as when the video falls silent.
	maxRecords = 1 << 16
)

// record is a time, at its place among the frames.
type record struct {
	reported
	place
	rank  int  // its stream; lower is better, among records in one place
	loose bool // only its position in the file has placed it
	// slack is how much later than its count the true time may be, by a clock that counts in coarse steps.
	slack time.Duration

	run   int64 // once it is believed: the number of steps before it
	slope float64
}

// reported is what a record says.
type reported struct {
	klv.Time
	number  int64 // in the order of arrival
	rising  bool  // its stream's counts have not lately gone back and forth, as those of frames in decode order do
	repeats bool  // the count before it in its stream
}

type place struct {
	segment int64 // the number of the container's jumps before it
	elapsed time.Duration
	frame   int64         // the nearest
	length  time.Duration // of that frame
}

// compare puts the recordings apart first, because the records of one may run on past its last frame.
func (p place) compare(other place) int {
	return cmp.Or(cmp.Compare(p.segment, other.segment), cmp.Compare(p.elapsed, other.elapsed))
}

func (p place) moved(d time.Duration) place {
	if p.elapsed += d; p.length > 0 {
		p.frame += int64(d.Round(p.length) / p.length)
	}
	return p
}

// since returns how much later a record's count is than another's, within a range in which sums cannot overflow.
func (r *record) since(other *record) time.Duration {
	const century = 100 * 365 * 24 * time.Hour
	return min(max(r.Stamp.Sub(other.Stamp), -century), century)
}

// off returns how far a record lies from the line through another.
func (r *record) off(other *record, slope float64) time.Duration {
	return r.since(other) - time.Duration(slope*float64(r.elapsed-other.elapsed))
}

// follows reports whether a later record is news of the same stream and recording as another.
func (r *record) follows(other *record) bool {
	return !r.repeats && r.rank == other.rank && r.segment == other.segment
}

// isDate reports whether a count can be a date. A receiver without a fix counts from 1970, or from GPS's 1980.
func isDate(s stamp.Stamp) bool {
	const year = 365 * 24 * time.Hour
	since1970 := s.Sub(stamp.Stamp{})
	return since1970 > 15*year && since1970 < 200*year
}

// outlook is how much is known of what is still to come.
type outlook struct {
	latest place // of the frames
	ended  bool
	urgent bool // the frame in hand cannot wait for more
}

// isOver reports whether no more records will come for a record's recording.
func (o outlook) isOver(r *record) bool {
	return o.ended || (o.latest.segment > r.segment && o.latest.frame-r.frame > 4*klvLead)
}

// fit judges records in the order of their places.
type fit struct {
	pending  []record // in the order of their places, then of their ranks, then of their arrival
	believed []record
	doubts   doubts
	bunch    bunch

	// smoothed says that the records come in the order of their places, and that no frame gets one as it is.
	// They may then stray by scatter, however steady they have been.
	smoothed bool
	scatter  time.Duration

	last    record // the latest believed, if there is a line
	hasLine bool
	mean    time.Duration // where the recent ones lie, on average, from the line through the last
	jitter  time.Duration // how far each has been from the line through the one before, on average
	length  int           // of the run
	fresh   place         // of the latest record that was no repeat
}

func (t *fit) add(r record) {
	if len(t.pending) >= maxRecords {
		t.pending = t.pending[1:]
	}
	i := t.insert(r)
	// Some multiplexers give each packet the time of the frame beside it in the file, and so in decode order.
	for j := t.neighbour(i, -1); j >= 0 && t.uncross(j, i); j = t.neighbour(i, -1) {
		i = j
	}
	for j := t.neighbour(i, 1); j >= 0 && t.uncross(i, j); j = t.neighbour(i, 1) {
		i = j
	}
}

func (t *fit) insert(r record) (i int) {
	for i = len(t.pending); i > 0; i-- {
		if p := &t.pending[i-1]; cmp.Or(p.compare(r.place), p.rank-r.rank, int(p.number-r.number)) <= 0 {
			break
		}
	}
	t.pending = slices.Insert(t.pending, i, r)
	return i
}

// neighbour returns the index of the next pending record of the same stream, in a direction, or -1.
func (t *fit) neighbour(i, direction int) int {
	for j := i + direction; j >= 0 && j < len(t.pending) && max(j-i, i-j) < 2*klvLead; j += direction {
		if t.pending[j].rank == t.pending[i].rank {
			return j
		}
	}
	return -1
}

// uncross has two records change places if the one in the earlier place came later, and has the later count.
func (t *fit) uncross(i, j int) bool {
	a, b := &t.pending[i], &t.pending[j]
	later := a.since(b)
	if a.segment != b.segment || a.number < b.number || !a.rising || later < 0 || later > reorderReach {
		return false
	}
	if a.reported, b.reported = b.reported, a.reported; later > 0 {
		t.doubts.note(Reordered, a.frame, b.frame)
	}
	return true
}

// tolerance returns how far a record may lie from the line through another.
func (t *fit) tolerance(r, other *record) time.Duration {
	return max(leap, 4*t.jitter) + leeway(r, other)
}

// leeway is the part of that which is no fault of either.
func leeway(r, other *record) time.Duration {
	const drift = 500 // one part in so many covers any crystal, and a rate of 30 that is really 29.97
	return (r.elapsed-other.elapsed).Abs()/drift + max(r.slack, other.slack)
}

func (t *fit) isOnLine(r *record) bool {
	off := r.off(&t.last, t.last.slope)
	return t.hasLine && min(off.Abs(), (off-t.mean).Abs()) <= t.tolerance(r, &t.last)
}

// judge deals with the records in the first place, and reports whether it could.
func (t *fit) judge(o outlook) bool {
	if len(t.pending) == 0 {
		return false
	}
	if first := &t.pending[0]; !t.smoothed && !o.ended && !o.urgent && o.latest.frame-first.frame < klvLead {
		return false // one that belongs before it may yet come
	}
	n := 1
	for n < len(t.pending) && t.pending[n].compare(t.pending[0].place) == 0 {
		n++
	}
	switch t.spread(n, o) {
	case undecided:
		return false
	case accepted:
		return true
	case refused:
	}
	r := t.choose(t.pending[:n])
	if !t.decide(&r, t.pending[n:], o) {
		return false
	}
	t.pending = drop(t.pending, n)
	return true
}

// drop forgets the first n records. It moves the rest only if they are few, so that a long file is not moved for
// each frame, and a stream's few are kept in one array.
func drop(records []record, n int) []record {
	if len(records) > 256 {
		return records[n:]
	}
	return slices.Delete(records, 0, n)
}

// choose returns the best of the records in one place: the first that is near the line, unless another is much nearer.
func (t *fit) choose(all []record) record {
	best := &all[0]
	for i := range all[1:] {
		r := &all[i+1]
		isNearer := r.rank == best.rank && r.off(&t.last, t.last.slope).Abs()+r.length < best.off(&t.last, t.last.slope).Abs()
		if !r.repeats && (best.repeats || (t.isOnLine(r) && (!t.isOnLine(best) || isNearer))) {
			best = r
		}
	}
	return *best
}

// decide believes a record or doubts it, and reports whether it could.
func (t *fit) decide(r *record, later []record, o outlook) bool {
	inRun := t.hasLine && t.last.segment == r.segment
	switch {
	case t.hasLine && r.compare(t.last.place) <= 0: // it has come too late to matter
	case r.repeats:
		t.doubtRepeat(r)
		return true
	case inRun && t.isOnLine(r):
		if t.smoothed && t.departure(r) > 0 && !o.isOver(r) && !o.urgent && (len(later) == 0 || t.isSoon(r, later, len(later)-1)) {
			return false // it may begin a step
		}
		t.decideNearLine(r, later)
	default:
		switch t.weigh(r, later, inRun, o) {
		case undecided:
			return false
		case accepted:
			t.step(r, inRun)
		case refused:
			t.doubts.doubt(map[bool]DoubtKind{true: Wild, false: NoDate}[isDate(r.Stamp) || r.Stamp.Count>>52 > 0], r.frame)
		}
	}
	t.fresh = r.place
	return true
}

func (t *fit) doubtRepeat(r *record) {
	switch {
	case r.Stamp.Count == 0:
		t.doubts.doubt(NoDate, r.frame)
	case r.frame == t.fresh.frame:
	case r.elapsed-t.fresh.elapsed > frozenAfter:
		t.doubts.freeze(r.frame)
	default:
		t.doubts.doubt(Repeated, r.frame)
	}
}

// decideNearLine believes a record, unless it would make time run backward.
func (t *fit) decideNearLine(r *record, later []record) {
	off := r.off(&t.last, t.last.slope)
	var next *record
	if i := slices.IndexFunc(later, func(l record) bool { return l.follows(r) }); i >= 0 {
		next = &later[i]
	}
	switch r.slope = t.last.slope; {
	case t.isOverruled(r, off):
		t.doubts.doubt(Wild, r.frame)
	case t.isSmallStep(r, later):
		t.step(r, true)
	case t.beginsFreeze(r, later, off):
		t.doubts.doubt(Repeated, r.frame)
	case r.since(&t.last) <= 0 && r.rank != t.last.rank:
	case r.since(&t.last) <= 0:
		t.doubts.doubt(Wild, r.frame)
	case next != nil && next.since(r) < 0 && next.since(&t.last) > 0 && next.off(&t.last, r.slope).Abs() < off.Abs():
		t.doubts.doubt(Wild, r.frame)
	default:
		t.mean, t.length = (t.mean-off)*3/4, t.length+1
		t.jitter += (max(off.Abs()-max(r.slack, t.last.slack), 0) - t.jitter) / time.Duration(min(t.length-1, 8))
		r.run = t.last.run
		t.believe(r)
	}
}

// isOverruled reports whether a better stream has lately said otherwise. Time must not swing between the two.
func (t *fit) isOverruled(r *record, off time.Duration) bool {
	return r.rank > t.last.rank && r.elapsed-t.last.elapsed < lasting && off.Abs() > max(3*r.length/2, 4*t.jitter)
}

// beginsFreeze reports whether a record is behind the line because the clock had stopped before it was sent.
func (t *fit) beginsFreeze(r *record, later []record, off time.Duration) bool {
	i := slices.IndexFunc(later, func(l record) bool { return l.rank == r.rank && l.frame != r.frame })
	return i >= 0 && later[i].repeats && !t.doubts.isBridging() && t.length > 1 && off < -4*t.jitter-time.Millisecond
}

// step begins a new run.
func (t *fit) step(r *record, inRun bool) {
	r.run = t.last.run + 1
	if off := r.off(&t.last, t.last.slope); inRun {
		t.doubts.step(t.last.frame, r.frame, off)
		// While both clocks rise, time does not run backward: it is slower for a while.
		if off < 0 && r.since(&t.last) > 0 && !t.doubts.isBridging() && !t.smoothed {
			r.run = t.last.run
		}
	}
	t.mean, t.length = 0, 1
	t.believe(r)
}

func (t *fit) believe(r *record) {
	t.doubts.believe(r.frame)
	t.last, t.hasLine, t.believed = *r, true, append(t.believed, *r)
}
