package isobmff

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"sort"
)

// splicesInBlock trades memory for speed: a block has some 100 bytes of its own, and is unpacked whole.
const splicesInBlock = 64

// splice replaces bytes of the input.
type splice struct {
	offset int64
	delete int
	// What it inserts, in two parts.
	shared, own []byte
}

func (s *splice) growth() int64 { return int64(len(s.shared) + len(s.own) - s.delete) }

// block is some splices, packed into about ten bytes each, since there is one for each frame. Stamps that follow each
// other differ only in their last bytes, so an insertion is the length that it shares with the block's first, and the
// rest.
type block struct {
	offset int64 // of the first
	shift  int64 // by how much the blocks before it move what follows them
	data   []byte
}

// at unpacks the splice that begins somewhere in the data, and returns where the next does. The model is what the
// first inserts.
func (b *block) at(position int, model []byte) (_ splice, next int) {
	number := func() int64 {
		n, size := binary.Varint(b.data[position:])
		position += size
		return n
	}
	s := splice{offset: b.offset + number()}
	s.delete = int(number())
	s.shared = model[:number()]
	size := int(number())
	s.own = b.data[position : position+size]
	return s, position + size
}

func (b *block) model() []byte {
	first, _ := b.at(0, nil)
	return first.own
}

// all gives each splice, with its position in the data.
func (b *block) all() iter.Seq2[int, splice] {
	return func(yield func(int, splice) bool) {
		model := b.model()
		for position := 0; position < len(b.data); {
			s, next := b.at(position, model)
			if !yield(position, s) {
				return
			}
			position = next
		}
	}
}

// splices is the changes to the media. The zero value has none.
type splices struct {
	blocks     []block
	count      int
	inBlock    int   // of those, in the last
	shift      int64 // of all
	latest     int64 // the offset of the last that was added
	isUnsorted bool

	unpacked struct { // the block that shiftAt has last looked into
		first, end int64 // the offsets that it answers for
		offsets    []int64
		shifts     []int64 // after each
	}
}

func (s *splices) add(offset int64, deleted int, insert []byte) {
	shared := 0
	isFull := s.inBlock >= splicesInBlock && (len(insert) > 0 || s.inBlock >= 2*splicesInBlock) // a model must insert
	if s.count == 0 || isFull {
		s.beginBlock(offset)
	} else {
		model := s.blocks[len(s.blocks)-1].model()
		for shared < min(len(insert), len(model)) && insert[shared] == model[shared] {
			shared++
		}
	}
	b := &s.blocks[len(s.blocks)-1]
	for _, n := range [...]int64{offset - b.offset, int64(deleted), int64(shared), int64(len(insert) - shared)} {
		b.data = binary.AppendVarint(b.data, n)
	}
	b.data = append(b.data, insert[shared:]...)

	s.count++
	s.inBlock++
	s.shift += int64(len(insert) - deleted)
	s.isUnsorted = s.isUnsorted || offset < s.latest
	s.latest = offset
}

// beginBlock gives a new block the buffer of the last, which gets one that is no larger than it needs.
func (s *splices) beginBlock(offset int64) {
	var buffer []byte
	if len(s.blocks) > 0 {
		last := &s.blocks[len(s.blocks)-1]
		buffer = last.data[:0]
		last.data = slices.Clone(last.data)
	}
	s.blocks = append(s.blocks, block{offset: offset, shift: s.shift, data: buffer})
	s.inBlock = 0
}

// seal puts the splices in the file's order. None may be added after it.
func (s *splices) seal() {
	if !s.isUnsorted {
		return
	}
	type place struct {
		offset          int64
		block, position uint32
	}
	places := make([]place, 0, s.count)
	for i := range s.blocks {
		for position, one := range s.blocks[i].all() {
			places = append(places, place{one.offset, uint32(i), uint32(position)})
		}
	}
	slices.SortFunc(places, func(a, b place) int {
		return cmp.Or(
			cmp.Compare(a.offset, b.offset),
			cmp.Compare(a.block, b.block),
			cmp.Compare(a.position, b.position),
		)
	})
	var sorted splices
	var insert []byte
	for _, p := range places {
		b := &s.blocks[p.block]
		one, _ := b.at(int(p.position), b.model())
		insert = append(append(insert[:0], one.shared...), one.own...)
		sorted.add(one.offset, one.delete, insert)
	}
	*s = sorted
}

// spliceCursor goes through sealed splices.
type spliceCursor struct {
	blocks   []block
	position int
	model    []byte
}

// nextBefore returns the next splice, if that lies before an offset.
func (c *spliceCursor) nextBefore(end int64) (splice, bool) {
	if len(c.blocks) == 0 {
		return splice{}, false
	}
	b := &c.blocks[0]
	if c.position == 0 {
		c.model = b.model()
	}
	s, next := b.at(c.position, c.model)
	if s.offset >= end {
		return splice{}, false
	}
	c.position = next
	if next == len(b.data) {
		*c = spliceCursor{blocks: c.blocks[1:]}
	}
	return s, true
}

// shiftAt returns by how much the splices before an offset move it.
func (s *splices) shiftAt(offset int64) int64 {
	if len(s.blocks) == 0 || offset <= s.blocks[0].offset {
		return 0
	}
	u := &s.unpacked
	if offset <= u.first || offset > u.end {
		s.unpack(sort.Search(len(s.blocks), func(i int) bool { return s.blocks[i].offset >= offset }) - 1)
	}
	before, _ := slices.BinarySearch(u.offsets, offset)
	return u.shifts[before-1]
}

func (s *splices) unpack(index int) {
	b, u := &s.blocks[index], &s.unpacked
	u.first = b.offset
	u.end = math.MaxInt64
	if index+1 < len(s.blocks) {
		u.end = s.blocks[index+1].offset
	}
	u.offsets = u.offsets[:0]
	u.shifts = u.shifts[:0]
	shift := b.shift
	for _, one := range b.all() {
		shift += one.growth()
		u.offsets = append(u.offsets, one.offset)
		u.shifts = append(u.shifts, shift)
	}
}

// sizeOf returns the size that a range of the media has in the output.
func (s *splices) sizeOf(offset, size int64) int64 {
	before := s.shiftAt(offset)
	return size + s.shiftAt(offset+size) - before
}
