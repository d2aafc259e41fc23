package timelist

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// entry is the row of one frame.
type entry struct {
	reading timeline.Reading
	line    int
	frame   int64
	hasTime bool
}

// blockLength is how many entries share a block. Finding one unpacks up to that many.
const blockLength = 64

// table holds the entries of a stream, in ascending order of frames. Ten hours are a million, so each is packed as its
// difference from the one before, in about 5 bytes.
type table struct {
	blocks []block
	length int
	last   entry
}

type block struct {
	first entry
	rest  []byte
}

func (t *table) add(e entry) {
	if t.length%blockLength == 0 {
		t.blocks = append(t.blocks, block{first: e})
	} else {
		b := &t.blocks[len(t.blocks)-1]
		b.rest = pack(b.rest, &t.last, &e)
	}
	t.length++
	t.last = e
}

func (t *table) at(index int) entry {
	b := &t.blocks[index/blockLength]
	e, rest := b.first, b.rest
	for range index % blockLength {
		rest = unpack(rest, &e)
	}
	return e
}

// find returns the entry of a frame, if there is one.
func (t *table) find(frame int64) (entry, bool) {
	after, _ := slices.BinarySearchFunc(t.blocks, frame+1, func(b block, frame int64) int {
		return cmp.Compare(b.first.frame, frame)
	})
	if after == 0 {
		return entry{}, false
	}
	e, rest := t.blocks[after-1].first, t.blocks[after-1].rest
	for e.frame < frame && len(rest) > 0 {
		rest = unpack(rest, &e)
	}
	return e, e.frame == frame
}

// A packed entry is a byte of these bits, the step of its count, and the fields that the bits announce.
const (
	hasTimeBit = 1 << iota
	isNanoBit
	hasBeyondBit
	hasStatusBit // which is not that of the entry before
	hasSkipBit   // its line or its frame is not the next
)

func pack(to []byte, previous, e *entry) []byte {
	s, before := e.reading.Stamp, previous.reading.Stamp
	at := len(to)
	to = append(to, 0)
	to = binary.AppendVarint(to, int64(s.Count-before.Count))
	if e.hasTime {
		to[at] |= hasTimeBit
	}
	if s.Unit == stamp.Nano {
		to[at] |= isNanoBit
	}
	if e.reading.Beyond != 0 {
		to[at] |= hasBeyondBit
		to = binary.AppendVarint(to, int64(e.reading.Beyond))
	}
	if s.Status != before.Status {
		to[at] |= hasStatusBit
		to = binary.AppendVarint(to, int64(s.Status))
	}
	if e.line != previous.line+1 || e.frame != previous.frame+1 {
		to[at] |= hasSkipBit
		to = binary.AppendVarint(to, int64(e.line-previous.line-1))
		to = binary.AppendVarint(to, e.frame-previous.frame-1)
	}
	return to
}

// unpack turns an entry into the next one, and returns the bytes that follow that.
func unpack(from []byte, e *entry) []byte {
	bits, rest := from[0], from[1:]
	next := func() int64 {
		value, size := binary.Varint(rest)
		rest = rest[size:]
		return value
	}
	s := &e.reading.Stamp
	s.Count += uint64(next())
	e.hasTime = bits&hasTimeBit != 0
	s.Unit = stamp.Micro
	if bits&isNanoBit != 0 {
		s.Unit = stamp.Nano
	}
	e.reading.Beyond = 0
	if bits&hasBeyondBit != 0 {
		e.reading.Beyond = time.Duration(next())
	}
	if bits&hasStatusBit != 0 {
		s.Status = stamp.Status(next())
	}
	e.line++
	e.frame++
	if bits&hasSkipBit != 0 {
		e.line += int(next())
		e.frame += next()
	}
	return rest
}
