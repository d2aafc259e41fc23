package source

import (
	"time"

	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// maxDelayVariation is how far the delay of a link may vary, with the stream's own time still taken as true. It is
// more than a sender's buffering adds, and less than any outage that is worth bridging.
const maxDelayVariation = 500 * time.Millisecond

// maxLead is how far the stream's time may leap ahead of the machine's from one frame to the next, and still be that of
// the present. It is more than lies between the frames of a slow camera, which a server may send at once.
const maxLead = 5 * time.Second

// bridge is a clock that counts from a first frame, for a live input. Where the stream's own time breaks, it lets as
// much time pass as the machine's clock has seen, and not just one frame's.
type bridge struct {
	state *bridgeState // which a stream that goes on from another takes over
}

func (b *bridge) Read(f clock.Frame) (clock.Reading, error) { return b.state.Read(f) }

type bridgeState struct {
	clock.Clock
	converter stamp.Converter
	arrival   func(position int64) time.Time
	isPresent bool // the stamps are to be the machine's time, and not only to keep step with it
	isLink    bool // the frames come over a network, and not as fast as a pipe can give them

	added    time.Duration
	previous arrivedFrame
}

type arrivedFrame struct {
	clock.Frame
	arrived time.Time
	time    stamp.Instant
}

// bridged makes a bridge of a clock, if the input is one whose frames arrive as they are taken.
func bridged(r *request, c clock.Clock) *Clock {
	state := &bridgeState{Clock: c, converter: r.Converter, isPresent: r.Now}
	switch in := r.input.In; {
	case in == nil && r.Now: // inside FFmpeg
		state.arrival = func(int64) time.Time { return time.Now() }
	case in != nil && in.Live && !in.Arrivals.IsEmpty():
		state.arrival = in.Arrivals.At
		state.isLink = live.IsLink(in.Address())
	default:
		return &Clock{Time: c, suits: suitsAll}
	}
	b := &bridge{state: state}
	return &Clock{Time: b, bridge: b}
}

func (b *bridgeState) Read(f clock.Frame) (clock.Reading, error) {
	arrived := b.arrival(f.Position)
	if lead := b.lead(f, arrived); b.isPresent && b.isLink && lead > maxLead {
		b.added -= lead
		f.Jump = true
	} else if f.Jump && !b.previous.arrived.IsZero() {
		b.added += b.missing(f, arrived)
	}
	moved := f
	moved.Elapsed += b.added
	reading, err := b.Clock.Read(moved)
	if err == nil && !f.Discard {
		b.previous = arrivedFrame{Frame: f, arrived: arrived, time: b.converter.Instant(reading.Stamp)}
	}
	return reading, err
}

// lead returns by how much more than the machine's time the stream's has moved on since the frame before.
func (b *bridgeState) lead(f clock.Frame, arrived time.Time) time.Duration {
	if b.previous.arrived.IsZero() {
		return 0
	}
	return f.Elapsed - b.previous.Elapsed - max(arrived.Sub(b.previous.arrived), f.Duration)
}

// missing returns how much more time has passed before a frame than its Elapsed says. It is never negative: a stream
// that has come faster than it plays stays ahead.
func (b *bridgeState) missing(f clock.Frame, arrived time.Time) time.Duration {
	counted := f.Elapsed - b.previous.Elapsed
	passed := arrived.Sub(b.previous.arrived)
	// If the sender's clock has run on through the outage, it tells the time exactly.
	if own := f.PTS - b.previous.PTS; own > 0 && (own-passed).Abs() < maxDelayVariation {
		return max(own-counted, 0)
	}
	if present, err := b.converter.Resolve(stamp.FromTime(arrived)); b.isPresent && err == nil {
		passed = present.Sub(b.previous.time)
	} else if passed < counted+maxDelayVariation { // such as recordings that are joined
		return 0
	}
	return max(passed-counted, 0)
}
