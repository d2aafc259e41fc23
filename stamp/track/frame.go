package track

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Frame is one coded frame, or pair of fields, and the stamps that it came with.
type Frame struct {
	clock.Frame
	Found    []Found
	Fields   int             // for how many field periods it is shown
	Entry    bitstream.Entry // whether it is a random access point
	Recovers bool            // it is a recovery point: a decoder that starts there soon has whole pictures

	Label     bitstream.Label    // its time code, if HasLabel
	LabelRate stamp.TimecodeRate // zero if the frame rate is not one of time code
	HasLabel  bool

	Damaged bool // its packet could not be divided into units and pictures
}

// Found is a stamp, or an attempt at one, in a frame.
type Found struct {
	Stamp       stamp.Stamp // valid if Faults.Readable
	Faults      bitstream.Faults
	SecondField bool
}

// Stamp returns the frame's first readable stamp, if it has one.
func (f *Frame) Stamp() (stamp.Stamp, bool) {
	for _, found := range f.Found {
		if found.Faults.Readable() {
			return found.Stamp, true
		}
	}
	return stamp.Stamp{}, false
}

// frame is a Frame on its way through a sequencer.
type frame struct {
	Frame
	picture bitstream.Picture // its first
	parts   []part            // its one or two pictures

	decoded  int64 // its number in decode order
	fields   int64 // for how many field periods it is shown
	cvs, poc int64 // its coded video sequence and picture order count
	pts, dts int64 // its packet's, unwrapped; NoTimestamp if it has none or is not the packet's first
	slot     int64 // the time stamp that places it: see orderer.reslot

	othersHavePTS bool          // the stream has PTS, so that a frame without one lies between those with one
	restarts      bool          // it is the first to be decoded after a jump
	respaced      bool          // its PTS was that of its neighbour too
	gap           time.Duration // the step forward of the container's time before it, if that was taken for a jump

	at, length moment // on the stream's time line, if Timed
	shift      moment // from the container's time to the time line
}

// part says which picture of which packet is part of a frame.
type part struct {
	packet  int64
	picture int
}

// pool recycles frames.
type pool []*frame

func (p *pool) get() *frame {
	n := len(*p) - 1
	if n < 0 {
		return new(frame)
	}
	f := (*p)[n]
	*p = (*p)[:n]
	*f = frame{Frame: Frame{Found: f.Found[:0]}, parts: f.parts[:0]}
	return f
}

func (p *pool) put(f *frame) { *p = append(*p, f) }
