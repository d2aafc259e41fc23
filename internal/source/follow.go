package source

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
	"github.com/pkg/errors"
)

// follower gives the frames of a copy the stamps of their pictures, however the links were found.
//
//   - A picture's first frame gets its count and status, with the flags of any pictures that were dropped before it.
//   - A repeat gets that count plus the time since, or less if that would reach the next picture's.
//   - Repeats that pad the start lead up to the first picture's count.
//   - A frame after a cut gets the discontinuity bit, and the reverse bit if time goes back.
type follower struct {
	// between returns how many pictures on from one the other is, or zero if it is not later in the same video, and the
	// statuses of those in between, joined.
	between func(a, b pictureID) (steps int64, skipped stamp.Status)

	// warn, if set, is told once if the stamps will not pass verification by themselves.
	warn warn.Func

	queue   []link // the frames that have yet to be answered for
	started bool
	own     link        // the frame that has the latest picture's own stamp
	latest  stamp.Stamp // the one given last
	lead    int         // frames of padding yet to come before own
	squeeze float64     // the share of the time since own that its repeats get, or zero until that is known
	speed   float64     // of the source's time against the copy's, at the latest step that was no cut
}

// leastLeap is the least step between neighbouring pictures that is flagged, and not taken for the source's jitter.
const leastLeap = 250 * time.Millisecond

func (f *follower) push(l link) { f.queue = append(f.queue, l) }

// next answers for the first frame in the queue. Unless it is urgent, it may need later ones first.
func (f *follower) next(urgent bool) (r clock.Reading, err error) {
	head := f.queue[0]
	switch {
	case !head.hasStamp:
		err = errors.WithStack(clock.ErrNoTime)
	case !f.started && !f.begin(urgent):
		return r, clock.ErrNotYet
	case f.lead > 0:
		r, err = f.repeat(head.elapsed - f.own.elapsed)
		f.lead--
	case f.lead == 0:
		r.Stamp, f.lead = f.own.stamp, -1
	case head.picture == f.own.picture:
		if f.squeeze == 0 && !f.measureRun(urgent) {
			return r, clock.ErrNotYet
		}
		since := time.Duration(float64(head.elapsed-f.own.elapsed) * f.squeeze)
		r, err = f.repeat(max(since, f.latest.Sub(f.own.stamp)+time.Microsecond))
	default:
		var known bool
		if r.Stamp, known = f.mark(head, urgent); !known {
			return r, clock.ErrNotYet
		}
		f.own, f.squeeze = head, 0
	}
	if f.queue = f.queue[1:]; err == nil {
		f.latest = r.Stamp
	}
	return r, err
}

func (f *follower) repeat(since time.Duration) (clock.Reading, error) {
	s, err := f.own.stamp.Add(since)
	s.Status = s.Status.Steady()
	unit := s.Unit.Duration()
	return clock.Reading{Stamp: s, Beyond: (since%unit + unit) % unit}, err
}

// runEnd returns the place in the queue of the first frame after the one at from that has another picture, or -1.
func (f *follower) runEnd(from int) int {
	n := slices.IndexFunc(f.queue[from:], func(l link) bool { return l.picture != f.queue[from].picture })
	if n < 0 {
		return -1
	}
	return from + n
}

// overruns reports whether repeats of a picture, which end before the frame at end, would reach that one's count.
func (f *follower) overruns(own link, end int) bool {
	gap := f.queue[end].stamp.Sub(own.stamp)
	return f.queue[end].hasStamp && gap > 0 && f.queue[end-1].elapsed-own.elapsed > gap-min(gap/8, 2*time.Millisecond)
}

// begin chooses the frame that gets the first picture's own stamp. If its repeats overrun, it keeps as many as the next
// picture has, and the rest are padding.
func (f *follower) begin(urgent bool) bool {
	end := f.runEnd(0)
	if end < 0 && !urgent {
		return false
	}
	if end > 0 && f.overruns(f.queue[0], end) {
		next := f.runEnd(end)
		if next < 0 && !urgent {
			return false
		}
		f.lead = max(end-max(next-end, 1), 0)
	}
	f.started, f.own = true, f.queue[f.lead]
	return true
}

func (f *follower) measureRun(urgent bool) bool {
	switch end := f.runEnd(0); {
	case end < 0 && !urgent:
		return false
	case end > 0 && f.overruns(f.own, end):
		f.squeeze = float64(f.queue[end].stamp.Sub(f.own.stamp)) / float64(max(f.queue[end].elapsed-f.own.elapsed, 1))
	default:
		f.squeeze = 1
	}
	return true
}

// mark returns a new picture's stamp with its flags.
func (f *follower) mark(l link, urgent bool) (s stamp.Stamp, known bool) {
	s = l.stamp
	steps, skipped := f.between(f.own.picture, l.picture)
	passed, shown := s.Sub(f.own.stamp), max(l.elapsed-f.own.elapsed, 1)
	// A change of rate moves a picture by up to one frame of the source.
	slack := shown
	if steps == 1 {
		slack = max(leastLeap, shown*3/2)
	} else if steps > 1 {
		slack = passed / time.Duration(steps) * 3 / 2
	}
	isCut := func(speed float64) bool { return passed > time.Duration(float64(shown)*max(speed, 1))+slack }
	speed := f.speed
	if isCut(speed) { // or the copy has become faster, which the next step shows
		end := f.runEnd(0)
		if end < 0 && !urgent {
			return s, false
		}
		if end > 0 && f.queue[end].hasStamp {
			speed = float64(f.queue[end].stamp.Sub(s)) / float64(max(f.queue[end].elapsed-l.elapsed, 1))
		}
	}
	isJitter := steps == 1 && f.latest == f.own.stamp && passed > -leastLeap
	switch {
	case skipped.IsReverse() || (s.Sub(f.latest) <= 0 && !isJitter):
		s.Status = s.Status.Reversed()
	case skipped.IsDiscontinuous() || isCut(speed):
		s.Status = s.Status.Jumped()
	default:
		f.noteSpeed(float64(passed) / float64(shown))
	}
	return s, true
}

// noteSpeed takes that of a step which is no cut. One that gains a whole frame more than the next looks like a jump.
func (f *follower) noteSpeed(speed float64) {
	if f.speed > 1.95 && speed < f.speed-0.05 && f.warn != nil {
		f.warn.Tell(warning.UnevenSpeed, "it is faster than its source by an uneven number of frames, so verify will take the longer steps of its stamps "+
			"for jumps, unless its tolerance covers them")
		f.warn = nil
	}
	f.speed = speed
}
