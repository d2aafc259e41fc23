package isobmff

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sort"
)

// splice replaces bytes of the input. There is one for each frame, so it is kept small.
type splice struct {
	offset int64
	shift  int64 // by how much this splice and those before it move what follows
	delete uint32
	insert uint32 // where its bytes are in the store
}

// splices is the changes to the media. Stamps differ only in their last bytes, so each insertion is stored as the
// length that it shares with a model, and the rest.
type splices struct {
	list  []splice
	store []byte
	model []byte
	hint  int // where the latest search ended
}

func (s *splices) add(offset int64, deleted int, insert []byte) {
	if len(s.model) == 0 {
		s.model = slices.Clone(insert)
	}
	shared := 0
	for shared < min(len(insert), len(s.model), 255) && insert[shared] == s.model[shared] {
		shared++
	}
	s.list = append(s.list, splice{
		offset: offset,
		shift:  int64(len(insert) - deleted),
		delete: uint32(deleted),
		insert: uint32(len(s.store)),
	})
	s.store = binary.AppendUvarint(append(s.store, byte(shared)), uint64(len(insert)-shared))
	s.store = append(s.store, insert[shared:]...)
}

// inserted returns a splice's bytes, in two parts.
func (s *splices) inserted(at splice) (shared, own []byte) {
	stored := s.store[at.insert:]
	size, n := binary.Uvarint(stored[1:])
	return s.model[:stored[0]], stored[1+n:][:size]
}

// seal puts the splices in the file's order. None may be added after it.
func (s *splices) seal() {
	byOffset := func(a, b splice) int { return cmp.Compare(a.offset, b.offset) }
	if !slices.IsSortedFunc(s.list, byOffset) {
		slices.SortStableFunc(s.list, byOffset)
	}
	for i := 1; i < len(s.list); i++ {
		s.list[i].shift += s.list[i-1].shift
	}
}

// shiftAt returns by how much the splices before an offset move it.
func (s *splices) shiftAt(offset int64) int64 {
	isFirstAfter := func(i int) bool {
		isAfter := i == len(s.list) || (i < len(s.list) && s.list[i].offset >= offset)
		return isAfter && (i == 0 || s.list[i-1].offset < offset)
	}
	if !isFirstAfter(s.hint) {
		s.hint++
		if !isFirstAfter(s.hint) {
			s.hint = sort.Search(len(s.list), func(i int) bool { return s.list[i].offset >= offset })
		}
	}
	if s.hint == 0 {
		return 0
	}
	return s.list[s.hint-1].shift
}

// sizeOf returns the size that a range of the media has in the output.
func (s *splices) sizeOf(offset, size int64) int64 {
	before := s.shiftAt(offset)
	return size + s.shiftAt(offset+size) - before
}
