package provenance

import (
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Lazy returns a clock that is made only once its first frame is known. It is a [clock.Previewer] and a
// [clock.Indexed], whether or not the one that is made is.
func Lazy(begin func(first clock.Frame) (clock.Clock, error)) clock.Clock {
	return &lazyClock{begin: begin}
}

type lazyClock struct {
	begin   func(first clock.Frame) (clock.Clock, error) // nil once it has been called
	clock   clock.Clock
	failure error
}

func (c *lazyClock) ensure(first clock.Frame) error {
	if c.begin != nil {
		c.clock, c.failure = c.begin(first)
		c.begin = nil
	}
	return c.failure
}

func (c *lazyClock) Preview(f clock.Frame) {
	if c.ensure(f) != nil {
		return // Read tells
	}
	if previewer, ok := c.clock.(clock.Previewer); ok {
		previewer.Preview(f)
	}
}

func (c *lazyClock) Read(f clock.Frame) (clock.Reading, error) {
	if !f.Timed {
		return clock.Reading{}, errors.WithStack(track.ErrNoRate)
	}
	if err := c.ensure(f); err != nil {
		return clock.Reading{}, err
	}
	return c.clock.Read(f)
}

func (c *lazyClock) End(frames int64) error {
	if indexed, ok := c.clock.(clock.Indexed); ok && c.failure == nil {
		return indexed.End(frames)
	}
	return nil
}
