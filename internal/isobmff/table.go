package isobmff

import (
	"github.com/mispstamp/mispstamp/internal/isobmff/box"
)

// sample is where a sample lies, in the file and in its track's time.
type sample struct {
	offset, size int64
	dts, cts     int64
	duration     int64
	entry        int // its sample description, from 0
}

// table is the sample table of a track (8.5 to 8.7).
type table struct {
	sizes     sizes
	chunks    offsets
	runs      rows // stsc
	durations rows // stts
	shifts    rows // ctts
}

// sizes is an stsz or stz2 box.
type sizes struct {
	box     *box.Box
	count   int
	uniform int64 // the size of every sample, or zero
	bits    int
	data    []byte
}

const sizesAt = 12 // where the table begins in both

func readSizes(stbl *box.Box, fileSize int64) (s sizes, ok bool) {
	s.box, s.bits = stbl.Find("stsz"), 32
	if s.box == nil {
		s.box = stbl.Find("stz2")
	}
	if s.box == nil || len(s.box.Data) < sizesAt {
		return s, false
	}
	count := uint32At(s.box.Data, 8)
	if s.box.Type == "stsz" {
		s.uniform = uint32At(s.box.Data, 4)
	} else if s.bits = int(s.box.Data[7]); s.bits != 4 && s.bits != 8 && s.bits != 16 {
		return s, false
	}
	s.count, s.data = int(count), s.box.Data[sizesAt:]
	if s.uniform > 0 {
		return s, count <= fileSize
	}
	return s, count*int64(s.bits) <= 8*int64(len(s.data))
}

func (s *sizes) get(i int) int64 {
	switch {
	case s.uniform > 0:
		return s.uniform
	case s.bits == 32:
		return uint32At(s.data, 4*i)
	case s.bits == 4:
		return int64(s.data[i/2] >> (4 - 4*(i%2)) & 0xF)
	}
	return number(s.data[i*s.bits/8:][:s.bits/8])
}

// replace stores new sizes, in the form that the box has if they fit it.
func (s *sizes) replace(fresh []uint32) {
	uniform, most := true, uint32(0)
	for _, size := range fresh {
		uniform, most = uniform && size == fresh[0], max(most, size)
	}
	switch {
	case len(fresh) == 0:
		return
	case s.uniform > 0 && uniform && most > 0:
		s.uniform = int64(most)
		setNumber(s.box.Data[4:8], s.uniform)
		return
	case s.uniform > 0 || s.bits == 4 || int64(most) >= 1<<s.bits:
		data := make([]byte, sizesAt+4*len(fresh))
		copy(data[8:], s.box.Data[8:sizesAt])
		s.box.Type, s.box.Data, s.uniform, s.bits, s.data = "stsz", data, 0, 32, data[sizesAt:]
	}
	for i, size := range fresh {
		setNumber(s.data[i*s.bits/8:][:s.bits/8], int64(size))
	}
}

func readTable(stbl *box.Box, fileSize int64) (t table, err error) {
	var ok bool
	if t.sizes, ok = readSizes(stbl, fileSize); !ok {
		return t, malformed("stsz")
	}
	width := 4
	if t.chunks.box = stbl.Find("stco"); t.chunks.box == nil {
		t.chunks.box, width = stbl.Find("co64"), 8
	}
	t.chunks.countAt = 4
	if t.chunks.rows, ok = rowsOf(t.chunks.box, 4, width); !ok {
		return t, malformed("stco")
	}
	if t.runs, ok = rowsOf(stbl.Find("stsc"), 4, 12); !ok {
		return t, malformed("stsc")
	}
	if t.durations, ok = rowsOf(stbl.Find("stts"), 4, 8); !ok {
		return t, malformed("stts")
	}
	if t.shifts, ok = rowsOf(stbl.Find("ctts"), 4, 8); !ok && stbl.Find("ctts") != nil {
		return t, malformed("ctts")
	}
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
	table *table
	index int
	run   int

	offset         int64
	first, samples int
	entry          int
}

func (t *table) chunkCursor() chunkCursor { return chunkCursor{table: t, index: -1} }

func (c *chunkCursor) next() bool {
	t := c.table
	if c.index+1 >= t.chunks.len() || t.runs.len() == 0 {
		return false
	}
	c.index++
	for c.run+1 < t.runs.len() && uint32At(t.runs.at(c.run+1), 0) <= int64(c.index)+1 {
		c.run++
	}
	run := t.runs.at(c.run)
	c.first += c.samples
	c.offset, c.entry = t.chunks.get(c.index), int(uint32At(run, 8))-1
	c.samples = int(min(uint32At(run, 4), int64(t.sizes.count-c.first)))
	return true
}

// size returns the bytes in the chunk.
func (c *chunkCursor) size() (total int64) {
	if s := &c.table.sizes; s.uniform > 0 {
		return int64(min(uint64(s.uniform)*uint64(c.samples), 1<<60))
	}
	for i := range c.samples {
		total += c.table.sizes.get(c.first + i)
	}
	return total
}

// runLength goes through a table of counts and values. Past its end it repeats the last value.
type runLength struct {
	rows
	row         int
	left, value int64
}

func (r *runLength) next() int64 {
	for ; r.left == 0 && r.row < r.len(); r.row++ {
		r.left, r.value = uint32At(r.at(r.row), 0), int64(int32(uint32At(r.at(r.row), 4)))
	}
	r.left--
	return r.value
}

// cursor goes through the samples in decode order.
type cursor struct {
	chunk             chunkCursor
	durations, shifts runLength
	index             int
	offset, dts       int64
}

func (t *table) cursor() cursor {
	return cursor{chunk: t.chunkCursor(), durations: runLength{rows: t.durations}, shifts: runLength{rows: t.shifts}}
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
		dts: c.dts, cts: c.dts + c.shifts.next(), duration: c.durations.next(),
	}
	c.index, c.offset, c.dts = c.index+1, c.offset+s.size, c.dts+s.duration
	return s, true
}
