package doubt

import (
	"slices"
	"time"
)

// maxSteps is how many steps get a doubt of their own. The rest share one, so that a bad clock cannot flood the user.
const maxSteps = 3

// Log gathers the doubts about one stream's records. The zero value is an empty log about KLV.
type Log struct {
	// Subject is what messages call a record, such as "GPS record", if it is not a KLV packet.
	Subject string

	tallies [kinds]tally
	steps   []Doubt // the first few

	inlier         int64 // the frame of the latest record that was accepted, or zero
	previousInlier int64 // and of the one before
	repeats        int64 // since then

	burstLead        time.Duration // the most by which records ran ahead after a burst
	speed            float64       // of the records' clock, against the video's
	conflict         conflict      // the latest
	decodeOrderStays bool          // records in decode order were too sparse to be put right
}

// tally sums up the cases of one kind.
type tally struct {
	count       int64
	first, last int64
	size        time.Duration
	isOpen      bool // no record has been accepted since the latest case
}

func (t *tally) widen(size time.Duration) {
	if size == Unbounded || t.size == Unbounded {
		t.size = Unbounded
		return
	}
	t.size = max(t.size, size)
}

// Note counts one case, which may put the frames from first to last off by size.
func (l *Log) Note(kind Kind, first, last int64, size time.Duration) {
	t := &l.tallies[kind]
	t.count++
	if t.count == 1 {
		t.first = first
		t.size = 0
	}
	t.first = max(min(t.first, first), 0)
	t.last = max(t.last, last)
	t.widen(size)
}

// Reject counts a record that is not used. It concerns the frames between the accepted records on either side.
func (l *Log) Reject(kind Kind, frame int64) {
	first := l.inlier
	if kind == Repeated || kind == Frozen {
		first = l.previousInlier // the count may have been stale already in the last that was accepted
	}
	l.Note(kind, first, frame, 0)
	l.tallies[kind].isOpen = true
	switch kind {
	case Repeated:
		l.repeats++
	case Frozen: // so the repeats that led up to it were part of the freeze
		l.tallies[Repeated].count -= l.repeats
		l.tallies[Frozen].count += l.repeats
		l.repeats = 0
	default:
	}
}

// Accept ends the gap that rejected records have left, if there is one. The container's time bridges that gap, and
// misses the record at its end by closingError, which is taken to bound the error within it.
func (l *Log) Accept(frame int64, closingError time.Duration) {
	for kind := range l.tallies {
		if t := &l.tallies[kind]; t.isOpen {
			t.last = frame
			t.isOpen = false
			t.widen(closingError)
		}
	}
	l.previousInlier = l.inlier
	l.inlier = frame
	l.repeats = 0
}

// NoteStep counts a step of the records' clock, somewhere between two frames.
func (l *Log) NoteStep(first, last int64, step time.Duration) {
	if len(l.steps) == maxSteps {
		l.Note(Step, first, last, step.Abs())
		return
	}
	d := Doubt{Kind: Step, Count: 1, First: first, Last: last, Size: step.Abs()}
	d.Cause = l.describeStep(d, step)
	l.steps = append(l.steps, d)
}

// conflict is by how much one stream's time is later than another's.
type conflict struct {
	stream, other int
	later         time.Duration
}

// NoteConflict counts a record whose stream has kept being later, or earlier, than another.
func (l *Log) NoteConflict(frame int64, stream, other int, later time.Duration) {
	l.conflict = conflict{stream: stream, other: other, later: later}
	if stream < other {
		l.conflict = conflict{stream: other, other: stream, later: -later}
	}
	l.Note(Conflict, frame, frame, later.Abs())
}

// NoteLead counts a record that came ahead of its frame after a burst, and has been moved back.
func (l *Log) NoteLead(first, last int64, lead time.Duration) {
	l.burstLead = max(l.burstLead, lead)
	l.Note(Burst, first, last, lead.Abs())
}

// NoteSpeed counts a frame whose records run at another speed than the video, and so far have gained so much on it.
func (l *Log) NoteSpeed(frame int64, speed float64, gained time.Duration) {
	l.speed = speed
	l.Note(Speed, frame, frame, gained.Abs())
}

// NoteSparseDecodeOrder says that all frames up to last may be off by size, because records stay in decode order. It
// does nothing if some have been put right, for then they are dense enough.
func (l *Log) NoteSparseDecodeOrder(last int64, size time.Duration) {
	if l.tallies[DecodeOrder].count == 0 {
		l.decodeOrderStays = true
		l.Note(DecodeOrder, 0, last, size)
	}
}

// List returns the first steps, and then a doubt for each kind that has a case.
func (l *Log) List() []Doubt {
	all := slices.Clone(l.steps)
	for kind := range kinds {
		t := l.tallies[kind]
		if t.count <= 0 {
			continue
		}
		d := Doubt{Kind: kind, Count: t.count, First: t.first, Last: t.last}
		if t.isOpen || kind == Burst {
			d.Last = ToTheEnd
		}
		if !t.isOpen && t.size != Unbounded {
			d.Size = t.size
		}
		d.Cause, d.Consequence = l.describe(d, t.isOpen || kind == Burst)
		all = append(all, d)
	}
	return all
}
