package provenance

import (
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Follower gives the frames of a copy the stamps of their pictures, however the links were found.
//
//   - A picture's first frame gets its count and status, with the flags of any pictures that were dropped before it.
//   - A repeat gets that count plus the time since, or less if that would reach the next picture's.
//   - Repeats that pad the start lead up to the first picture's count.
//   - A frame after a cut gets the discontinuity bit, and the reverse bit if time goes back. One frame that is
//     lost at the same rate is a cut.
//
// A run is the frames in a row that show one picture. Some answers depend on where a run ends, so the Follower may
// ask for later links first.
type Follower struct {
	pictures Pictures
	warn     warn.Func // nil once it has been told of an uneven speed

	queue    []Link // the frames that have yet to be answered for
	answered int64
	phase    phase
	padding  int         // frames of padding that are yet to come
	own      Link        // the frame that has the latest picture's own stamp
	latest   stamp.Stamp // the one given last
	scale    float64     // the share of the time since own that its repeats get, or zero until that is known
	even     step        // the sum of the latest steps in a row that each gained less than a picture on the copy
	speed    float64     // of the source's time against the copy's, at the latest step that was no cut
}

type phase uint8

const (
	beforeFirstPicture phase = iota
	inFirstRun               // up to the frame that gets the first picture's own stamp
	following
)

const (
	// stepThreshold is the least step between neighbouring pictures that is flagged. A smaller one is taken for the
	// jitter of the source's clock: it is several frames at any usual rate.
	stepThreshold = 250 * time.Millisecond

	// repeatMargin is how far a repeat stays before the next picture's count, so that a container which rounds to
	// milliseconds does not make the two equal. It is at most an eighth of the step between the pictures.
	repeatMargin = 2 * time.Millisecond

	// A copy keeps pace with its source if their times differ by one part in samePaceRatio at most. 24 frames a second
	// for 25 differ by four times as much. The rates of NTSC differ by less, and show only by adding up.
	samePaceRatio = 100

	// fasterSpeed is from where the step after a skipped picture shows that the copy has become faster, and lost none.
	fasterSpeed = 1.25

	// A copy that is sped up by an uneven factor skips more pictures at some steps than at others. From double speed
	// on, the longer steps gain a whole frame, which verify takes for a jump. speedTolerance allows for rounding.
	doubleSpeed, speedTolerance = 2.0, 0.05
)

// NewFollower returns one that warns once if the stamps will not pass verification by themselves.
func NewFollower(pictures Pictures, warnings warn.Func) *Follower {
	return &Follower{pictures: pictures, warn: warnings}
}

// Push takes the link of the copy's next frame, in display order.
func (f *Follower) Push(l Link) { f.queue = append(f.queue, l) }

// Next answers for the oldest frame that has no answer yet. Unless it is urgent, it may return [clock.ErrNotYet] to
// ask for later frames first.
func (f *Follower) Next(urgent bool) (clock.Reading, error) {
	reading, err := f.answer(f.queue[0], urgent)
	if errors.Is(err, clock.ErrNotYet) {
		return clock.Reading{}, err
	}
	f.queue = f.queue[1:]
	f.answered++
	if err == nil {
		f.latest = reading.Stamp
	}
	return reading, err
}

func (f *Follower) answer(frame Link, urgent bool) (clock.Reading, error) {
	if !frame.HasStamp {
		return clock.Reading{}, errors.WithStack(clock.ErrNoTime)
	}
	if f.phase == beforeFirstPicture && !f.begin(urgent) {
		return clock.Reading{}, clock.ErrNotYet
	}
	switch {
	case f.phase == inFirstRun && f.padding > 0:
		f.padding--
		return f.repeat(frame.Elapsed - f.own.Elapsed)
	case f.phase == inFirstRun:
		f.phase = following
		return clock.Reading{Stamp: f.own.Stamp}, nil
	case frame.Picture == f.own.Picture:
		return f.answerRepeat(frame, urgent)
	}
	return f.answerNewPicture(frame, urgent)
}

// begin chooses the frame that gets the first picture's own stamp. If its repeats overrun, it keeps as many as the next
// picture has, and the rest are padding. It reports whether it knows enough for that.
func (f *Follower) begin(urgent bool) bool {
	end := f.runEnd(0)
	if end < 0 && !urgent {
		return false
	}
	if end > 0 && f.overruns(f.queue[0], end) {
		nextEnd := f.runEnd(end)
		if nextEnd < 0 && !urgent {
			return false
		}
		kept := max(nextEnd-end, 1)
		f.padding = max(end-kept, 0)
	}
	f.phase = inFirstRun
	f.own = f.queue[f.padding]
	return true
}

func (f *Follower) answerRepeat(frame Link, urgent bool) (clock.Reading, error) {
	if f.scale == 0 && !f.measureRun(urgent) {
		return clock.Reading{}, clock.ErrNotYet
	}
	since := time.Duration(float64(frame.Elapsed-f.own.Elapsed) * f.scale)
	justAfterLatest := f.latest.Sub(f.own.Stamp) + time.Microsecond
	return f.repeat(max(since, justAfterLatest))
}

// repeat returns the time of a repeat that is shown so long after the picture's own frame.
func (f *Follower) repeat(since time.Duration) (clock.Reading, error) {
	s, err := f.own.Stamp.Add(since)
	s.Status = s.Status.Steady()
	unit := s.Unit.Duration()
	return clock.Reading{Stamp: s, Beyond: (since%unit + unit) % unit}, err
}

// measureRun sets the scale of the current run's repeats, and reports whether it knows enough for that.
func (f *Follower) measureRun(urgent bool) bool {
	end := f.runEnd(0)
	if end < 0 && !urgent {
		return false
	}
	f.scale = 1
	if end > 0 && f.overruns(f.own, end) {
		f.scale = speedBetween(f.own, f.queue[end])
	}
	return true
}

// runEnd returns the place in the queue of the first frame after the one at from that has another picture, or -1.
func (f *Follower) runEnd(from int) int {
	picture := f.queue[from].Picture
	n := slices.IndexFunc(f.queue[from:], func(l Link) bool { return l.Picture != picture })
	if n < 0 {
		return -1
	}
	return from + n
}

// overruns reports whether repeats of a picture, which end before the frame at end, would reach that one's count.
func (f *Follower) overruns(own Link, end int) bool {
	next, lastRepeat := f.queue[end], f.queue[end-1]
	step := next.Stamp.Sub(own.Stamp)
	return next.HasStamp && step > 0 && lastRepeat.Elapsed-own.Elapsed > step-min(step/8, repeatMargin)
}

// speedBetween returns how fast the source's time runs against the copy's, from one frame to a later one.
func speedBetween(from, to Link) float64 {
	return float64(to.Stamp.Sub(from.Stamp)) / float64(max(to.Elapsed-from.Elapsed, 1))
}

// step is the move from one picture to the next that the copy shows.
type step struct {
	pictures int64         // how many on in the source, or zero if it is not later in the same video
	passed   time.Duration // in the source
	shown    time.Duration // in the copy
}

// isCut reports whether more time has passed than a copy at the given speed would skip. A change of rate moves a
// picture by up to one frame of the source, so one and a half are allowed.
func (s step) isCut(speed float64) bool {
	slack := s.shown
	if s.pictures == 1 {
		slack = max(stepThreshold, s.shown*3/2)
	} else if s.pictures > 1 {
		slack = s.passed / time.Duration(s.pictures) * 3 / 2
	}
	return s.passed > time.Duration(float64(s.shown)*max(speed, 1))+slack
}

// losesFrame reports whether a step gains a picture on the copy after steps that kept pace with it, as where two chunks
// were joined. A copy at a lower rate skips one too, but has fallen behind by most of a picture before.
func (s step) losesFrame(even step) bool {
	const leastSteps = 2
	if !s.gainsPicture() || even.pictures < leastSteps {
		return false
	}
	picture := s.passed / time.Duration(s.pictures)
	return (even.shown - even.passed).Abs() < min(picture/4, even.shown/samePaceRatio+repeatMargin)
}

func (s step) gainsPicture() bool {
	return s.pictures > 1 && s.passed-s.shown > s.passed/time.Duration(s.pictures)*3/4
}

func (s step) plus(next step) step {
	return step{pictures: s.pictures + next.pictures, passed: s.passed + next.passed, shown: s.shown + next.shown}
}

// answerNewPicture returns a picture's stamp with its flags.
func (f *Follower) answerNewPicture(frame Link, urgent bool) (clock.Reading, error) {
	pictures, skipped := f.pictures.Between(f.own.Picture, frame.Picture)
	move := step{pictures: pictures, passed: frame.Stamp.Sub(f.own.Stamp), shown: max(frame.Elapsed-f.own.Elapsed, 1)}

	speed := f.speed
	losesFrame := move.losesFrame(f.even)
	if move.isCut(speed) || losesFrame { // or the copy has become faster, which the next step shows
		end := f.runEnd(0)
		if end < 0 && !urgent {
			return clock.Reading{}, clock.ErrNotYet
		}
		if end > 0 && f.queue[end].HasStamp {
			speed = speedBetween(frame, f.queue[end])
		}
	}

	s := frame.Stamp
	isJitter := pictures == 1 && f.latest == f.own.Stamp && move.passed > -stepThreshold
	switch {
	case skipped.IsReverse() || (s.Sub(f.latest) <= 0 && !isJitter):
		s.Status = s.Status.Reversed()
	case skipped.IsDiscontinuous() || move.isCut(speed) || (losesFrame && speed < fasterSpeed):
		s.Status = s.Status.Jumped()
	default:
		f.noteSpeed(speedBetween(f.own, frame))
	}
	f.even = f.even.plus(move)
	if move.gainsPicture() || s.Status.IsDiscontinuous() {
		f.even = step{}
	}
	f.own = frame
	f.scale = 0
	return clock.Reading{Stamp: s}, nil
}

// noteSpeed takes that of a step which is no cut.
func (f *Follower) noteSpeed(speed float64) {
	if f.speed > doubleSpeed-speedTolerance && speed < f.speed-speedTolerance {
		f.warn.Frames(f.answered, 0).
			Tell(warning.UnevenSpeed, "it is faster than its source by an uneven number of frames, "+
				"so verify will take the longer steps of its stamps for jumps, unless its tolerance covers them")
		f.warn = nil
	}
	f.speed = speed
}
