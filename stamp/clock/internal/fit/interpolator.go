package fit

import (
	"math"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// ErrNoRecord reports that there is no inlier. Package clock exports it.
var ErrNoRecord = errors.New("no record of time has come that can be used")

// catchUpRatio is how many times slower time runs after it has overtaken its records. Slower would catch up sooner,
// and bring the stamps nearer to standing still.
const catchUpRatio = 8

// Interpolator gives a frame the count of its own record, and times the frames between records by the video. The zero
// value is ready for use.
type Interpolator struct {
	frames  timeline.Window
	filter  filter
	inliers []Record // from the last before the frame in hand
	ended   bool

	layout *layout // nil unless the records were laid out by their counts

	marker timeline.Marker
	run    int64 // of the latest frame that is shown
}

// Match is the inlier nearest to a frame. Package clock documents the fields.
type Match struct {
	klv.Time
	Distance time.Duration
	Own      bool
	Fitted   timeline.Reading
	Bounded  bool

	run int64
}

// Preview takes the next frame in display order.
func (t *Interpolator) Preview(f timeline.Frame) { t.frames.Add(f) }

// Cut says that a frame is known to follow one.
func (t *Interpolator) Cut(frame int64) { t.filter.noteCut(frame) }

// Frames returns the frames that have been previewed, among which records are to be placed.
func (t *Interpolator) Frames() *timeline.Window { return &t.frames }

// Add takes a record, in about the order of the places.
func (t *Interpolator) Add(r Record) { t.filter.add(r) }

// Pending returns how many records are still to be judged.
func (t *Interpolator) Pending() int { return len(t.filter.pending) }

// End says that no more records will come.
func (t *Interpolator) End() { t.ended = true }

// Ended reports whether End has been called.
func (t *Interpolator) Ended() bool { return t.ended }

// Log returns the doubts so far, to which whoever places the records adds its own.
func (t *Interpolator) Log() *doubt.Log { return &t.filter.log }

// Drain judges the records that lie after the last frame, for the sake of the log. No frame is asked about after it.
func (t *Interpolator) Drain() {
	o := outlook{latest: t.frames.LatestPlace(), ended: true}
	for {
		if _, progressed := t.filter.next(o); !progressed {
			return
		}
		t.inliers = t.inliers[:0]
	}
}

// Nearest returns the inlier nearest to a frame, or [timeline.ErrNotYet], or [ErrNoRecord] if there is none so far.
// Every frame must be previewed and then asked about, in order. The offset is for records from [FromCounts]: it is how
// long after the first of them the first frame was taken.
func (t *Interpolator) Nearest(f timeline.Frame, offset time.Duration) (Match, error) {
	around := t.frames.Advance(f)
	here := timeline.Place{Segment: around.Segment, Elapsed: f.Elapsed}
	if t.layout != nil { // such records know nothing of the container's jumps
		here = timeline.Place{Elapsed: f.Elapsed + offset}
	}
	latest := t.frames.LatestPlace()
	t.judgeUpTo(here, outlook{latest: latest, ended: t.ended, urgent: f.Urgent})
	before, after := t.bracket(here)
	needsNextFrame := t.layout != nil && around.IsLatest
	recordMayCome := !t.ended && (after == nil || latest.Frame-f.Index < ReorderFrames)
	switch {
	case before == nil && after == nil:
		return Match{}, ErrNoRecord
	case !f.Urgent && (needsNextFrame || recordMayCome):
		return Match{}, timeline.ErrNotYet
	}
	return matchAt(here, before, after, around)
}

// judgeUpTo judges records until there is an inlier at or after a place, or no more can be judged.
func (t *Interpolator) judgeUpTo(here timeline.Place, o outlook) {
	for len(t.inliers) == 0 || t.inliers[len(t.inliers)-1].Compare(here) < 0 {
		inlier, progressed := t.filter.next(o)
		if !progressed {
			return
		}
		if inlier != nil {
			t.inliers = append(t.inliers, *inlier)
		}
	}
}

// bracket returns the last inlier before a place and the first from it on, and forgets the earlier ones.
func (t *Interpolator) bracket(here timeline.Place) (before, after *Record) {
	next, _ := slices.BinarySearchFunc(t.inliers, here, func(r Record, p timeline.Place) int { return r.Compare(p) })
	if next > 0 {
		t.inliers = dropFirst(t.inliers, next-1)
		before = &t.inliers[0]
		next = 1
	}
	if next < len(t.inliers) {
		after = &t.inliers[next]
	}
	return before, after
}

// matchAt returns what the inliers on either side of a place, of which one may be nil, say of it.
func matchAt(here timeline.Place, before, after *Record, around timeline.Surroundings) (m Match, err error) {
	near := nearer(here, before, after, around)
	m = Match{Time: near.Time, Distance: near.Elapsed - here.Elapsed, run: near.run}
	m.Own = near.Segment == here.Segment && around.Owns(m.Distance)
	slope := near.slope
	if before != nil && after != nil && before.run == after.run {
		m.Bounded = after.Residual(before, 1).Abs() <= StepThreshold
		slope = float64(after.since(before)) / float64(after.Elapsed-before.Elapsed)
	}
	// Only the difference from a slope of 1 is rounded, so that records which keep the container's time are exact.
	drift := time.Duration(math.Round((slope - 1) * float64(m.Distance)))
	m.Fitted, err = timeline.Reading{Stamp: near.Stamp}.Add(-m.Distance - drift)
	return m, err
}

// nearer returns the inlier by which a place is timed. A step takes effect at the frame of the record that shows it.
func nearer(here timeline.Place, before, after *Record, around timeline.Surroundings) *Record {
	switch {
	case before == nil:
		return after
	case after == nil:
		return before
	case before.Segment != after.Segment: // across a jump, distance means nothing
		if after.Segment == here.Segment {
			return after
		}
		return before
	}
	ahead := after.Elapsed - here.Elapsed
	if ahead < here.Elapsed-before.Elapsed && (before.run == after.run || around.Owns(ahead)) {
		return after
	}
	return before
}

// Reading turns a frame's match into its time, with the flags for steps. The status is for a count that has none.
func (t *Interpolator) Reading(f timeline.Frame, match Match, status stamp.Status) (timeline.Reading, error) {
	r := match.Fitted
	if match.Own {
		r = timeline.Reading{Stamp: match.Stamp}
	}
	if !match.HasStatus {
		r.Stamp.Status = status
	}
	if f.Discard {
		return r, nil
	}
	previous, started := t.marker.Previous()
	switch {
	case !started:
	case match.run != t.run:
		f.Jump = true
	case r.Stamp.Sub(previous) <= 0 && !f.Jump:
		// The frames before could not wait for this record, and have run past it. Time is slow until it has caught up.
		slowed, err := timeline.Reading{Stamp: previous}.Add(max(f.Duration/catchUpRatio, time.Microsecond))
		if err != nil {
			return timeline.Reading{}, err
		}
		slowed.Stamp.Status = r.Stamp.Status
		t.filter.log.Note(doubt.Overtaken, f.Index, f.Index, slowed.Stamp.Sub(r.Stamp).Abs())
		r = slowed
	}
	t.run = match.run
	return t.marker.Mark(f, r), nil
}
