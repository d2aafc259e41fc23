package source

import (
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// agreement is how far the delay of a link may vary, so that time which the stream itself tells is still believed.
const agreement = 500 * time.Millisecond

// bridge is a clock that counts from a first frame, for a live input. Where the stream's own time breaks, it lets as
// much time pass as the machine's clock has seen, and not just one frame's.
type bridge struct{ *bridgeState }

type bridgeState struct {
	clock.Clock
	converter stamp.Converter
	arrival   func(position int64) time.Time
	isPresent bool // the stamps are to be the machine's time, and not only to keep step with it

	added    time.Duration
	previous struct {
		clock.Frame
		arrived time.Time
		time    stamp.Instant
	}
}

func (b *bridgeState) Read(f clock.Frame) (clock.Reading, error) {
	arrived := b.arrival(f.Position)
	if f.Jump && !b.previous.arrived.IsZero() {
		b.added += b.missing(f, arrived)
	}
	moved := f
	moved.Elapsed += b.added
	reading, err := b.Clock.Read(moved)
	if err == nil && !f.Discard {
		b.previous.Frame, b.previous.arrived, b.previous.time = f, arrived, b.converter.Instant(reading.Stamp)
	}
	return reading, err
}

// missing returns how much more time has passed before a frame than its Elapsed says. It is never negative: a stream
// that has come faster than it plays stays ahead.
func (b *bridgeState) missing(f clock.Frame, arrived time.Time) time.Duration {
	closed, passed := f.Elapsed-b.previous.Elapsed, arrived.Sub(b.previous.arrived)
	// If the sender's clock has run on through the outage, it tells the time exactly.
	if own := f.PTS - b.previous.PTS; own > 0 && (own-passed).Abs() < agreement {
		return max(own-closed, 0)
	}
	if present, err := b.converter.Resolve(stamp.FromTime(arrived)); b.isPresent && err == nil {
		passed = present.Sub(b.previous.time)
	} else if passed < closed+agreement { // such as recordings that are joined
		return 0
	}
	return max(passed-closed, 0)
}

// bridged returns a clock as a bridge, if the input is one whose frames arrive as they are taken.
func (s *Source) bridged(stream *container.Stream, c clock.Clock) clock.Clock {
	b := &bridge{&bridgeState{Clock: c, converter: s.settings.Converter, isPresent: s.spec.Now}}
	switch in := s.input.Input; {
	case in == nil && s.spec.Now: // inside FFmpeg
		b.arrival = func(int64) time.Time { return time.Now() }
	case in != nil && in.Live && !in.Arrivals.IsEmpty():
		b.arrival = in.Arrivals.At
	default:
		return c
	}
	s.bridges[stream] = b
	return b
}

// Succeed says that a stream's frames go on from those of another, and so does its time.
func (s *Source) Succeed(next, old *container.Stream) {
	if b := s.bridges[next]; b != nil && s.bridges[old] != nil {
		b.bridgeState = s.bridges[old].bridgeState
	}
}
