package clock

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// Start returns a clock by which the first frame shown was taken at first, and each other frame as much later as it
// is shown later. Its counts are on the converter's scale.
func Start(first stamp.Instant, converter stamp.Converter, status stamp.Status) Clock {
	return &startClock{first: first, converter: converter, status: status}
}

type startClock struct {
	first     stamp.Instant
	converter stamp.Converter
	status    stamp.Status
	marks     marker
}

func (c *startClock) Read(f Frame) (Reading, error) {
	r, err := sample(c.converter, c.first.Add(f.Elapsed))
	r.Stamp.Status = c.status
	return c.marks.mark(f, r), err
}

// sample reads t to the nanosecond, even where only a microsecond count can hold it.
func sample(converter stamp.Converter, t stamp.Instant) (Reading, error) {
	if nano, err := converter.Sample(t, stamp.Nano); err == nil {
		micro := stamp.Stamp{Count: nano.Count / 1000, Status: nano.Status}
		return Reading{Stamp: micro, Beyond: time.Duration(nano.Count % 1000)}, nil
	}
	micro, err := converter.Sample(t, stamp.Micro)
	return Reading{Stamp: micro}, err
}

// marker sets the discontinuity and reverse bits in readings that a clock works out itself.
type marker struct {
	previous stamp.Stamp
	started  bool
}

func (m *marker) mark(f Frame, r Reading) Reading {
	if f.Discard {
		return r
	}
	if m.started && r.Stamp.Sub(m.previous) < 0 {
		r.Stamp.Status = r.Stamp.Status.Reversed()
	} else if f.Jump {
		r.Stamp.Status = r.Stamp.Status.Jumped()
	}
	m.previous, m.started = r.Stamp, true
	return r
}
