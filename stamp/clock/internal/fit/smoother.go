package fit

import (
	"cmp"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

const (
	// firstRecordTimeout is for how much video the first inlier is awaited. All of that video is held in memory.
	firstRecordTimeout = time.Minute
	// When all records are known beforehand, each is judged once those of the next lookAhead are in the queue, or
	// lookAheadRecords of them. That is far more than a verdict needs, and keeps the queue short.
	lookAhead        = 2 * time.Minute
	lookAheadRecords = 4096
)

// Sample is clock.Record, which documents the fields. The two convert to each other.
type Sample struct {
	Time    stamp.Instant
	Elapsed time.Duration
	Locked  bool
}

// SmoothOptions describes the samples of a [Smoother].
type SmoothOptions struct {
	Name       string // what messages call one
	Converter  stamp.Converter
	Locked     bool          // the clock was locked, whatever the samples say
	Resolution time.Duration // the step to which they are truncated
	Scatter    time.Duration // how far they may stray from the true time with nothing amiss
	Timeout    time.Duration // how long even an urgent frame waits for a sample to be confirmed
	// Next, if it is not nil, gives every sample in the order of their places. They know nothing of the container's
	// jumps.
	Next func() (Sample, bool)
}

// Smoother times frames along a curve that the inliers around them agree on.
type Smoother struct {
	options      SmoothOptions
	ignoresJumps bool
	filter       filter
	curve        curve
	ended        bool

	latest   timeline.Place // of the frames that have been previewed
	previous Sample         // the latest that was added
	ticked   Sample         // the latest whose time was not that of the one before
	added    int64

	lastRead timeline.Place // of the latest frame that was read
	gained   time.Duration  // on the video's time, by records that run at another speed
	marker   timeline.Marker
}

// NewSmoother returns a clock to be fed with [Smoother.Add], unless the options have all the samples.
func NewSmoother(options SmoothOptions) Smoother {
	return Smoother{
		options:      options,
		ignoresJumps: options.Next != nil,
		filter: filter{
			trend: trend{smoothed: true, scatter: options.Scatter},
			log:   doubt.Log{Subject: cmp.Or(options.Name, "record")},
		},
		curve: curve{noise: noise{resolution: options.Resolution, scatter: options.Scatter}},
	}
}

// placeAfter returns the place of a frame, given that of the frame before.
func (s *Smoother) placeAfter(previous timeline.Place, f timeline.Frame) timeline.Place {
	place := timeline.Place{Segment: previous.Segment, Elapsed: f.Elapsed, Frame: f.Index, FrameLength: f.Duration}
	if f.Jump && !s.ignoresJumps {
		place.Segment++
	}
	return place
}

// Preview takes the next frame in display order.
func (s *Smoother) Preview(f timeline.Frame) { s.latest = s.placeAfter(s.latest, f) }

// pull takes samples from the options until the curve has all that bears on a place.
func (s *Smoother) pull(here timeline.Place) {
	for s.options.Next != nil && !s.curve.reaches(here.Elapsed) {
		sample, ok := s.options.Next()
		if !ok {
			s.options.Next = nil
			s.ended = true
			return
		}
		s.Add(sample)
		for s.hasLookAhead(sample.Elapsed) {
			if !s.judge(outlook{latest: s.placeOf(sample)}) {
				break
			}
		}
	}
}

// hasLookAhead reports whether the first pending record is due to be judged, when samples have come as far as elapsed.
func (s *Smoother) hasLookAhead(elapsed time.Duration) bool {
	pending := s.filter.pending
	return len(pending) > ConsensusWindow && (elapsed-pending[0].Elapsed > lookAhead || len(pending) > lookAheadRecords)
}

func (s *Smoother) placeOf(sample Sample) timeline.Place {
	return s.latest.Moved(sample.Elapsed - s.latest.Elapsed)
}

// Add takes the next sample, which is of the same segment as the latest frame that was previewed.
func (s *Smoother) Add(sample Sample) {
	previous := s.previous
	s.previous = sample
	s.added++

	step := sample.Time.Sub(previous.Time)
	repeats := step == 0 && s.added > 1
	if !repeats {
		s.ticked = sample
	} else if sample.Elapsed-s.ticked.Elapsed <= 2*s.options.Resolution+s.options.Scatter {
		return // the clock has not ticked yet, and is not a whole tick late
	}
	r := Record{
		Report: Report{Time: klv.Time{Stamp: countOf(sample)}, Number: s.added, Repeats: repeats},
		Place:  s.placeOf(sample),
	}
	if s.curve.noise.isCoarse() {
		r.slack = s.options.Resolution
		if step == s.options.Resolution && sample.Elapsed > previous.Elapsed {
			r.slack = min(r.slack, sample.Elapsed-previous.Elapsed) // it has ticked since the sample before
		}
	}
	s.filter.add(r)
}

// countOf returns a sample's time as a count, which is zero, and so no date, if no count can hold it.
func countOf(sample Sample) stamp.Stamp {
	count, err := stamp.Converter{}.Sample(sample.Time, stamp.Nano)
	if err != nil {
		count = stamp.Stamp{}
	}
	if sample.Locked {
		count.Status = stamp.Locked
	}
	return count
}

// End says that no more samples will come, once the frames that are left have been previewed.
func (s *Smoother) End() { s.ended = true }

// judge takes the filter a step further, and reports whether it could.
func (s *Smoother) judge(o outlook) bool {
	inlier, progressed := s.filter.next(o)
	if inlier != nil {
		s.curve.add(inlier)
	}
	return progressed
}

// Read returns a frame's time, or [timeline.ErrNotYet] or [ErrNoRecord]. Frames are asked about in display order.
func (s *Smoother) Read(f timeline.Frame) (timeline.Reading, error) {
	here := s.placeAfter(s.lastRead, f)
	if err := s.await(here, f.Urgent); err != nil {
		return timeline.Reading{}, err
	}
	at := s.curve.at(here)
	if at.inHoldover {
		s.filter.log.Note(doubt.Holdover, f.Index, f.Index, doubt.Unbounded)
	}
	if at.speed != 1 {
		s.gained += time.Duration((at.speed - 1) * float64(here.Elapsed-s.lastRead.Elapsed))
		s.filter.log.NoteSpeed(f.Index, at.speed, s.gained)
	}
	s.lastRead = here

	r, err := timeline.Sample(s.options.Converter, at.time)
	r.Stamp.Status = stamp.Unlocked
	if at.isLocked || s.options.Locked {
		r.Stamp.Status = stamp.Locked
	}
	f.Jump = f.Jump || at.hasStepped
	return s.marker.Mark(f, r), err
}

// hasTimedOut reports whether an urgent frame has waited long enough for what is at a place.
func (s *Smoother) hasTimedOut(since timeline.Place, urgent bool) bool {
	return urgent && s.latest.Elapsed-since.Elapsed >= s.options.Timeout
}

// await judges what it can, and returns nil if enough is known of a place, or as much as can be waited for.
func (s *Smoother) await(here timeline.Place, urgent bool) error {
	s.pull(here)
	if s.options.Next != nil {
		return nil
	}
	if !s.judgePending(here, urgent) {
		return timeline.ErrNotYet
	}
	ahead := s.latest.Elapsed - here.Elapsed
	switch {
	case s.curve.isEmpty() && (s.ended || ahead > firstRecordTimeout):
		return errors.WithStack(ErrNoRecord)
	case s.ended:
		return nil
	case s.curve.isEmpty(), !urgent && ahead < leastReach:
		return timeline.ErrNotYet
	}
	awaitsFirstOfSegment := !s.curve.has(here.Segment) && s.latest.Segment == here.Segment && !s.curve.inHoldover
	if awaitsFirstOfSegment && !s.hasTimedOut(here, urgent) {
		return timeline.ErrNotYet
	}
	return nil
}

// judgePending judges as many records as it can, and reports whether a place can do without the rest.
func (s *Smoother) judgePending(here timeline.Place, urgent bool) bool {
	for len(s.filter.pending) > 0 {
		first := s.filter.pending[0].Place
		timedOut := s.hasTimedOut(first, urgent)
		if !s.judge(outlook{latest: s.latest, ended: s.ended, urgent: timedOut}) {
			isNeeded := first.Segment == here.Segment && (first.Compare(here) <= 0 || !s.curve.has(here.Segment))
			return !isNeeded || timedOut
		}
	}
	return true
}

// Doubts returns what was not taken at its word, of the frames so far.
func (s *Smoother) Doubts() []doubt.Doubt {
	// A record far past the last frame concerns none.
	return slices.DeleteFunc(s.filter.log.List(), func(d doubt.Doubt) bool { return d.First > s.latest.Frame })
}

// Uncertainty returns the greatest of any line that the frames so far have followed.
func (s *Smoother) Uncertainty() time.Duration { return s.curve.uncertainty }
