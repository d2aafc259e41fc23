package isobmff

import (
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// sample is where a sample lies, in the file and in its track's time.
type sample struct {
	offset, size int64
	dts, cts     int64
	duration     int64
	entry        int // its sample description, from 0
}

// sampleTable is the sample table of a track (8.5 to 8.7).
type sampleTable struct {
	sizes              sampleSizes
	chunkOffsets       offsetTable
	sampleToChunk      rows // stsc
	timeToSample       rows // stts
	compositionOffsets rows // ctts
	negativeOffsets    int64
}

// sampleSizes is an stsz or stz2 box.
type sampleSizes struct {
	box      *box.Box
	count    int
	constant int64 // the size of every sample, or zero
	bits     int
	data     []byte
}

const sizesAt = 12 // where the table begins in both

func readSizes(stbl *box.Box, fileSize int64) (s sampleSizes, ok bool) {
	s.box = stbl.Find("stsz")
	s.bits = 32
	if s.box == nil {
		s.box = stbl.Find("stz2")
	}
	if s.box == nil || len(s.box.Data) < sizesAt {
		return s, false
	}
	count := uint32At(s.box.Data, 8)
	if s.box.Type == "stsz" {
		s.constant = uint32At(s.box.Data, 4)
	} else {
		s.bits = int(s.box.Data[7])
		if s.bits != 4 && s.bits != 8 && s.bits != 16 {
			return s, false
		}
	}
	s.count = int(count)
	s.data = s.box.Data[sizesAt:]
	if s.constant > 0 {
		return s, count <= fileSize
	}
	return s, count*int64(s.bits) <= 8*int64(len(s.data))
}

func (s *sampleSizes) get(i int) int64 {
	switch {
	case s.constant > 0:
		return s.constant
	case s.bits == 32:
		return uint32At(s.data, 4*i)
	case s.bits == 4:
		return int64(s.data[i/2] >> (4 - 4*(i%2)) & 0xF)
	}
	return number(s.data[i*s.bits/8:][:s.bits/8])
}

// replace stores new sizes, in the form that the box has if they fit it.
func (s *sampleSizes) replace(fresh []uint32) {
	constant, most := true, uint32(0)
	for _, size := range fresh {
		constant = constant && size == fresh[0]
		most = max(most, size)
	}
	switch {
	case len(fresh) == 0:
		return
	case s.constant > 0 && constant && most > 0:
		s.constant = int64(most)
		setNumber(s.box.Data[4:8], s.constant)
		return
	case s.constant > 0 || s.bits == 4 || int64(most) >= 1<<s.bits:
		data := make([]byte, sizesAt+4*len(fresh))
		copy(data[8:], s.box.Data[8:sizesAt])
		s.box.Type = "stsz"
		s.box.Data = data
		s.constant = 0
		s.bits = 32
		s.data = data[sizesAt:]
	}
	for i, size := range fresh {
		setNumber(s.data[i*s.bits/8:][:s.bits/8], int64(size))
	}
}

func readTable(stbl *box.Box, fileSize int64) (t sampleTable, err error) {
	var ok bool
	t.sizes, ok = readSizes(stbl, fileSize)
	if !ok {
		return t, malformed("stsz")
	}
	width := 4
	t.chunkOffsets.box = stbl.Find("stco")
	if t.chunkOffsets.box == nil {
		t.chunkOffsets.box = stbl.Find("co64")
		width = 8
	}
	t.chunkOffsets.countAt = 4
	t.chunkOffsets.rows, ok = rowsOf(t.chunkOffsets.box, 4, width)
	if !ok {
		return t, malformed("stco")
	}
	t.sampleToChunk, ok = rowsOf(stbl.Find("stsc"), 4, 12)
	if !ok {
		return t, malformed("stsc")
	}
	t.timeToSample, ok = rowsOf(stbl.Find("stts"), 4, 8)
	if !ok {
		return t, malformed("stts")
	}
	t.compositionOffsets, ok = rowsOf(stbl.Find("ctts"), 4, 8)
	if !ok && stbl.Find("ctts") != nil {
		return t, malformed("ctts")
	}
	t.negativeOffsets = negativeOffsets(stbl.Find("ctts"))
	listed := 0
	for c := t.chunkCursor(); c.next(); listed += c.samples {
		if c.offset < 0 || c.offset > 1<<60 {
			return t, malformed("stco")
		}
	}
	if listed < t.sizes.count {
		return t, unsupported("its chunks do not hold all its samples")
	}
	return t, nil
}

// chunkCursor goes through the chunks.
type chunkCursor struct {
	table *sampleTable
	index int
	run   int

	offset         int64
	first, samples int
	entry          int
}

func (t *sampleTable) chunkCursor() chunkCursor { return chunkCursor{table: t, index: -1} }

func (c *chunkCursor) next() bool {
	t := c.table
	if c.index+1 >= t.chunkOffsets.len() || t.sampleToChunk.len() == 0 {
		return false
	}
	c.index++
	for c.run+1 < t.sampleToChunk.len() && uint32At(t.sampleToChunk.at(c.run+1), 0) <= int64(c.index)+1 {
		c.run++
	}
	run := t.sampleToChunk.at(c.run)
	c.first += c.samples
	c.offset = t.chunkOffsets.get(c.index)
	c.entry = int(uint32At(run, 8)) - 1
	c.samples = int(min(uint32At(run, 4), int64(t.sizes.count-c.first)))
	return true
}

// size returns the bytes in the chunk.
func (c *chunkCursor) size() (total int64) {
	if s := &c.table.sizes; s.constant > 0 {
		return int64(min(uint64(s.constant)*uint64(c.samples), 1<<60))
	}
	for i := range c.samples {
		total += c.table.sizes.get(c.first + i)
	}
	return total
}

// Durations are unsigned, and so are composition offsets in version 0 of their boxes (8.6.1). But some writers put
// small negative numbers there, QuickTime among them, so the very highest values are taken for those.
const negativeDurations = 1<<32 - 480000 // as in libavformat

// negativeOffsets returns the least value that is negative in a ctts or trun box.
func negativeOffsets(b *box.Box) int64 {
	if b != nil && len(b.Data) > 0 && b.Data[0] == 0 {
		return 1<<32 - 1<<28
	}
	return 1 << 31
}

// signedFrom returns the number in a field of 32 bits, in which those from a value on are negative.
func signedFrom(field, negative int64) int64 {
	if field >= negative {
		return field - 1<<32
	}
	return field
}

// runCursor goes through a table of counts and values. Past its end it repeats the last value.
type runCursor struct {
	rows
	row         int
	left, value int64
	negative    int64 // see signedFrom
}

func (r *runCursor) next() int64 {
	for ; r.left == 0 && r.row < r.len(); r.row++ {
		row := r.at(r.row)
		r.left = uint32At(row, 0)
		r.value = signedFrom(uint32At(row, 4), r.negative)
	}
	r.left--
	return r.value
}

// cursor goes through the samples in decode order.
type cursor struct {
	chunk                            chunkCursor
	timeToSample, compositionOffsets runCursor
	index                            int
	offset, dts                      int64
}

func (t *sampleTable) cursor() cursor {
	return cursor{
		chunk: t.chunkCursor(), timeToSample: runCursor{rows: t.timeToSample, negative: negativeDurations},
		compositionOffsets: runCursor{rows: t.compositionOffsets, negative: t.negativeOffsets},
	}
}

func (c *cursor) next() (s sample, ok bool) {
	for c.index == c.chunk.first+c.chunk.samples {
		if !c.chunk.next() {
			return s, false
		}
		c.offset = c.chunk.offset
	}
	s = sample{
		offset: c.offset, size: c.chunk.table.sizes.get(c.index), entry: c.chunk.entry,
		dts: c.dts, cts: c.dts + c.compositionOffsets.next(), duration: c.timeToSample.next(),
	}
	c.index++
	c.offset += s.size
	c.dts += s.duration
	return s, true
}
