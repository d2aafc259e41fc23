package mpegts

import (
	"fmt"
	"math"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// This file has what a Demuxer does when its stream is the segments of a playlist, end to end.

// Chain tells a Demuxer where its segments are joined, and is told where those places lie in the output.
//
// Bytes never move past a mark, and the video's continuity counter ends each segment where it did in the input. So a
// segment that has been rewritten plays between two that have not.
type Chain struct {
	// Adopt is shown each stream as it turns up, and gives it its number.
	Adopt func(*container.Stream)
	// Observe is shown each packet before it is given out or edited, and may mark it as discontinuous.
	Observe func(*container.Packet)
	// Passed is called for each mark in turn, once all that comes before it has been given to the output.
	Passed func()
	// Locate says where a position of the stream is, for a message.
	Locate func(position int64) string

	marks queue[Mark]
	next  int64 // the number of the first that has not been read past
}

// Mark is a place in a chain of segments.
type Mark struct {
	Position int64
	Kind     MarkKind
}

// MarkKind says what is at a Mark.
type MarkKind uint8

// The kinds.
const (
	Inside MarkKind = iota // a place in a segment, such as the end of a key frame
	Joint                  // the end of a segment, which the next goes on from
	Break                  // the end of a segment, of which nothing goes on in the next
)

// Add takes the next mark, before the Demuxer is given the bytes that follow it.
func (c *Chain) Add(m Mark) { c.marks.push(m) }

// OpenChain is [Open] for a chain of segments.
func OpenChain(source *storage.Reader, chain *Chain, events container.Events) (*Demuxer, error) {
	return openDemuxer(&Demuxer{source: source, chain: chain, events: events})
}

// nextPosition returns that of the next mark. The receiver may be nil.
func (c *Chain) nextPosition() int64 {
	if c == nil || c.next == c.marks.end() {
		return math.MaxInt64
	}
	return c.marks.from(c.next)[0].Position
}

// firstBreak returns the position of the first mark after which the streams may be others. The receiver may be nil.
func (c *Chain) firstBreak() int64 {
	if c != nil {
		for _, m := range c.marks.all() {
			if m.Kind == Break && m.Position > 0 {
				return m.Position
			}
		}
	}
	return math.MaxInt64
}

// locate is Locate, and for a nil receiver the position itself.
func (c *Chain) locate(position int64) string {
	if c == nil {
		return fmt.Sprintf("byte %d", position)
	}
	return c.Locate(position)
}

// passMarks deals with the marks up to a position. One that lies inside a packet counts as lying after it.
func (d *Demuxer) passMarks(position int64) {
	for c := d.chain; c.nextPosition() <= position; {
		kind := c.marks.from(c.next)[0].Kind
		c.next++
		if !d.assembler.probing { // else they are read again
			c.marks.pop(1)
		}
		d.continuing = nil
		if d.rewriter != nil {
			d.rewriter.mux.queueMark(kind)
		}
		for _, e := range d.table.followed {
			d.assembler.passMark(e, kind)
		}
	}
}

func (a *assembler) passMark(e *elementaryStream, kind MarkKind) {
	switch kind {
	case Inside:
	case Joint:
		e.isAtJoint = true
	case Break:
		a.endData(e)
		e.hasContinuity = false
	}
}

// queueMark ends the parts that are open, and queues the slot that tells where the mark is in the output.
func (m *multiplexer) queueMark(kind MarkKind) {
	for _, b := range m.buffers {
		b.open = false
		if kind == Inside || b.parts.len() == 0 || b.parts.back().endsSegment {
			continue
		}
		last := b.parts.back()
		last.endsSegment = true
		last.lastContinuity = b.from.continuity
	}
	m.slots.push(slot{kind: markSlot})
}

// writeMark writes all that belongs before a mark.
func (m *multiplexer) writeMark() {
	for _, b := range m.buffers {
		m.finishParts(b)
	}
	m.endAddedFile()
	m.chain.Passed()
}
