package trace

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// How many frames may go by with no time to carry, before that is a failure. A title may well come first, so at 30
// frames a second it is a minute if some input has shown a time, and ten seconds if none has.
const maxUntimed, maxUntimedIfSomeHaveTimes = 300, 1800

var errUntraced = errors.New("the encoder or a filter does not pass on which picture a frame was made from, " +
	"so no stamp can be carried; stamp the output afterwards, with mispstamp insert")

// pictureTimes knows the times of the inputs' pictures.
type pictureTimes interface {
	provenance.Pictures
	// link returns the link to a picture, without the frame's elapsed time.
	link(picture) (provenance.Link, error)
	// hasTimes reports whether some input has shown a time.
	hasTimes() bool
}

// carrier is the clock of an Output. It is a [clock.Previewer] and a [clock.Indexed].
type carrier struct {
	output   *Output
	times    pictureTimes
	follower *provenance.Follower
	errNone  error // for when no picture has a time

	untraced, stamped int64 // frames
	failure           error
}

func newCarrier(output *Output, times pictureTimes, errNone error, warnings warn.Func) *carrier {
	return &carrier{output: output, times: times, follower: provenance.NewFollower(times, warnings), errNone: errNone}
}

func (c *carrier) Preview(f clock.Frame) {
	link := provenance.NoLink()
	if p, ok := c.output.pictureOf(f); !ok {
		c.untraced++
	} else if c.failure == nil {
		link, c.failure = c.times.link(p)
	}
	link.Elapsed = f.Elapsed
	c.follower.Push(link)
}

func (c *carrier) Read(f clock.Frame) (clock.Reading, error) {
	if c.failure != nil {
		return clock.Reading{}, c.failure
	}
	if c.stamped == 0 && f.Index >= maxUntimed && (f.Index >= maxUntimedIfSomeHaveTimes || !c.times.hasTimes()) {
		return clock.Reading{}, c.End(f.Index)
	}
	reading, err := c.follower.Next(f.Urgent)
	if err == nil {
		c.stamped++
	}
	return reading, err
}

func (c *carrier) End(frames int64) error {
	switch {
	case c.stamped > 0 || frames == 0:
		return nil
	case c.untraced >= frames:
		return errors.WithStack(errUntraced)
	}
	return c.errNone
}

// CarryStamps returns the clock by which each picture keeps the stamp that it came in with. If from is not empty,
// only the pictures of those streams do. The clock fails with errNone if no picture has one.
func (o *Output) CarryStamps(from []*Stream, errNone error, warnings warn.Func) clock.Clock {
	return newCarrier(o, ownStamps{Log: o.Log, from: from}, errNone, warnings)
}

// ownStamps is the [pictureTimes] of the stamps that a Log has seen.
type ownStamps struct {
	*Log
	from []*Stream
}

func (s ownStamps) link(p picture) (provenance.Link, error) {
	link := p.stamp.Link(provenance.Picture{Video: p.stream.number, Number: p.number})
	if len(s.from) > 0 && !slices.Contains(s.from, p.stream) {
		link.HasStamp = false
	}
	return link, nil
}

func (s ownStamps) hasTimes() bool { return s.hasStamps() }
