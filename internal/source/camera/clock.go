package camera

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Clock is the [clock.Previewer] that a series makes for one video stream.
type Clock struct {
	*Series
	stream  *container.Stream
	options clock.FitOptions

	fitted  *clock.Fitted // nil before the first frame
	ended   bool
	failure error
	latest  clock.Frame
	records int
	unset   int // records that are no date
	locked  bool
	first   *avchdDate

	mostBent time.Duration // towards a seam
}

// Clock returns the clock of a stream. Locked is the user's word that the camera's was.
func (s *Series) Clock(stream *container.Stream, converter stamp.Converter, locked bool) *Clock {
	return &Clock{Series: s, stream: stream, options: s.fitOptions(converter, locked)}
}

func (s *Series) fitOptions(converter stamp.Converter, locked bool) clock.FitOptions {
	kind := &kinds[s.Kind]
	return clock.FitOptions{
		Name: kind.record, Converter: converter, Locked: locked, Resolution: s.Resolution, Scatter: kind.scatter,
		Patience: kind.timeout,
	}
}

// Inspect takes each packet of the stream, with its number.
func (c *Clock) Inspect(packet int64, data []byte) {
	if c.Kind != AVCHD {
		return
	}
	if d, ok := readAVCHD(data); ok {
		c.note(c.stream, packet, d.reading(c.Zone != nil))
		if c.first == nil {
			c.first = &d
		}
	} else if packet == peekedPackets && c.isGuess && c.records == 0 && len(c.byPacket[c.stream]) == 0 {
		c.failure = ErrNone
	}
}

// InspectPacket is Inspect for a video that is only read.
func (c *Clock) InspectPacket(number int64, p *container.Packet) error {
	c.Inspect(number, p.Data)
	return nil
}

// record returns a reading as a record, unless it is from a clock that was never set.
func (c *Clock) record(r reading, elapsed time.Duration) (_ clock.Record, ok bool) {
	if !r.isSet() {
		c.unset++
		return clock.Record{}, false
	}
	record, err := c.recordOf(r, elapsed, c.options.Converter)
	c.failure = cmp.Or(c.failure, err)
	c.records++
	return record, err == nil
}

func (c *Clock) begin(first clock.Frame) {
	options, zero := c.options, c.Offset
	if c.byPTS {
		zero = first.PTS - first.Elapsed
	}
	if c.entries.count > 0 || c.joins != nil {
		options.Next = c.known(zero)
	}
	c.fitted = clock.NewFitted(options)
	if c.ended {
		c.fitted.End()
	}
}

// known returns what gives the records that are known before the video is read, with those of the chapters around.
func (c *Clock) known(zero time.Duration) func() (clock.Record, bool) {
	var before, after []clock.Record
	if c.joins != nil {
		before, after = c.joins.around()
	}
	pop := func(records *[]clock.Record) (clock.Record, bool) {
		if len(*records) == 0 {
			return clock.Record{}, false
		}
		first := (*records)[0]
		*records = (*records)[1:]
		return first, true
	}
	next := c.entries.reader()
	return func() (clock.Record, bool) {
		if len(before) > 0 {
			return pop(&before)
		}
		for e, ok := next(); ok; e, ok = next() {
			if r, isRecord := c.record(e.reading, e.at-zero); isRecord {
				return r, true
			}
		}
		return pop(&after)
	}
}

// Preview implements [clock.Previewer].
func (c *Clock) Preview(f clock.Frame) {
	c.latest = f
	if c.fitted == nil {
		c.begin(f)
	}
	c.fitted.Preview(f)
	if f.Jump && c.byPTS {
		c.failure = cmp.Or(c.failure, errors.Errorf("the container's time jumps at frame %d, "+
			"and the track's records cannot be placed after that; stamp each recording by itself", f.Index))
	}
	r, ok := c.byPacket[c.stream][f.Packet]
	delete(c.byPacket[c.stream], f.Packet)
	if t, isThere := c.byPosition[f.Position]; isThere {
		r = reading{time: stamp.FromTime(t)}
		ok = true
	}
	if !ok {
		return
	}
	if record, ok := c.record(r, f.Elapsed); ok {
		c.fitted.Add(record)
	}
}

// End follows the last packet.
func (c *Clock) End() {
	c.ended = true
	if c.fitted != nil {
		c.fitted.End()
	}
}

// Read implements [clock.Clock].
func (c *Clock) Read(f clock.Frame) (r clock.Reading, err error) {
	if err = c.failure; err == nil {
		r, err = c.fitted.Read(f)
		err = cmp.Or(c.failure, err) // the records are taken as the frames need them
		if err == nil && c.joins != nil {
			r, err = c.bent(f, r)
		}
		c.locked = c.locked || (err == nil && r.Stamp.Status.IsLocked())
	}
	switch isNone := errors.Is(err, clock.ErrNoRecord); {
	case err == nil || errors.Is(err, clock.ErrNotYet) || errors.Is(err, ErrNone):
		return r, err
	case isNone && c.records == 0 && c.unset > 0:
		err = errors.New("the camera's clock was never set; give the time with --start")
	case isNone && c.records == 0 && c.isGuess:
		return r, ErrNone
	}
	return r, errors.WithMessage(err, c.String())
}

// bent moves a frame's time towards the seam with another chapter.
func (c *Clock) bent(f clock.Frame, r clock.Reading) (clock.Reading, error) {
	converter := c.options.Converter
	fitted := converter.Instant(r.Stamp)
	by := c.joins.bend(f, fitted)
	if by == 0 {
		return r, nil
	}
	c.mostBent = max(c.mostBent, by.Abs())
	return clock.Start(fitted.Add(by), converter, r.Stamp.Status).Read(clock.Frame{Timed: true})
}

// Uncertainty returns how far from the camera's clock the frames so far may be.
func (c *Clock) Uncertainty() time.Duration { return c.fitted.Uncertainty() + c.mostBent }

// Describe says where the time was from, and how good it is. It is "" if no frame has been read.
func (c *Clock) Describe() string {
	if c.fitted == nil {
		return ""
	}
	within := max(c.Uncertainty(), time.Microsecond)
	if within > time.Millisecond {
		within = (within + time.Millisecond - 1).Truncate(time.Millisecond)
	}
	text := fmt.Sprintf("%s (%s), fitted to within %s", c, c.Kind, within)
	if c.locked {
		text += " of a locked clock"
	} else {
		text += " of a clock that is not known to be locked"
	}
	isUnmeasured := func(d clock.Doubt) bool { return d.Kind == clock.Wild || d.Kind == clock.Stepped }
	if slices.ContainsFunc(c.fitted.Doubts(), isUnmeasured) {
		text += ", except at its steps and outliers"
	}
	return text
}
