package timeline

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// The answers of a clock that do not end the stream. Package clock exports and documents them.
var (
	ErrNotYet = errors.New("the frame's time is not known yet")
	ErrNoTime = errors.New("the source has no time for the frame")
)

// Reading is clock.Reading, which documents the fields. The two convert to each other.
type Reading struct {
	Stamp  stamp.Stamp
	Beyond time.Duration
}

// Add returns the reading for a frame that is d away from the one that r belongs to, with no jump marked.
func (r Reading) Add(d time.Duration) (Reading, error) {
	d += r.Beyond
	s, err := r.Stamp.Add(d)
	s.Status = s.Status.Steady()
	unit := r.Stamp.Unit.Duration()
	beyond := d % unit
	if beyond < 0 {
		beyond += unit
	}
	return Reading{Stamp: s, Beyond: beyond}, err
}

// Sample reads t to the nanosecond, even where only a microsecond count can hold it.
func Sample(converter stamp.Converter, t stamp.Instant) (Reading, error) {
	const nanosPerMicro = 1000
	if nano, err := converter.Sample(t, stamp.Nano); err == nil {
		micro := stamp.Stamp{Count: nano.Count / nanosPerMicro, Status: nano.Status}
		return Reading{Stamp: micro, Beyond: time.Duration(nano.Count % nanosPerMicro)}, nil
	}
	micro, err := converter.Sample(t, stamp.Micro)
	return Reading{Stamp: micro}, err
}

// Marker sets the discontinuity and reverse bits in readings that a clock works out itself.
type Marker struct {
	previous stamp.Stamp
	started  bool
}

// Previous returns the stamp of the latest frame that is shown, if there has been one.
func (m *Marker) Previous() (stamp.Stamp, bool) { return m.previous, m.started }

// Mark takes the frames in display order, and returns each one's reading with its bits.
func (m *Marker) Mark(f Frame, r Reading) Reading {
	if f.Discard {
		return r
	}
	if m.started && r.Stamp.Sub(m.previous) < 0 {
		r.Stamp.Status = r.Stamp.Status.Reversed()
	} else if f.Jump {
		r.Stamp.Status = r.Stamp.Status.Jumped()
	}
	m.previous = r.Stamp
	m.started = true
	return r
}
