package track

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// ExtractOptions says how an Extractor reads.
type ExtractOptions struct {
	// Rate, if set, replaces the container's time: see [Options].
	Rate stamp.Rational
	// Thorough changes nothing: the slice data is always searched, unless [Packet.Searched] says that it has been.
	Thorough bool
}

// Extractor lists the frames of a stream in display order, with their stamps.
type Extractor struct {
	sequencer sequencer
	timecodes timecodeReader
	lent      *frame // the one that Next last returned
}

// NewExtractor returns an Extractor for a stream.
func NewExtractor(stream Stream, options ExtractOptions) (*Extractor, error) {
	e := &Extractor{}
	return e, e.sequencer.init(stream, options.Rate, nil)
}

// Push takes the next packet. Call [Extractor.Next] after it until that returns nil.
func (e *Extractor) Push(p Packet) error {
	if len(e.sequencer.timer.shown) > maxHeldFrames {
		return errLookAhead()
	}
	_, err := e.sequencer.push(&p)
	return err
}

// Flush ends the stream, after which [Extractor.Next] gives the frames that are left.
func (e *Extractor) Flush() { e.sequencer.flush() }

// Break says that the next packet begins another recording, so that the frames before it need wait no longer.
func (e *Extractor) Break() {
	e.sequencer.drain()
	e.sequencer.broken = e.sequencer.frames > 0
}

// BreakAfter is Break as for [Injector.BreakAfter].
func (e *Extractor) BreakAfter(pause time.Duration) {
	e.Break()
	e.sequencer.pause = pause
}

// Next returns the next frame, which is valid until the next call, or nil if more packets are needed to find it.
func (e *Extractor) Next() *Frame {
	s := &e.sequencer
	if e.lent != nil {
		s.pool.put(e.lent)
	}
	e.lent = s.timer.peek(true)
	if e.lent == nil {
		return nil
	}
	e.timecodes.read(&s.timer, e.lent)
	s.timer.pop()
	return &e.lent.Frame
}
