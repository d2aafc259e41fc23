package isobmff

import "github.com/mispstamp/mispstamp/internal/container/isobmff/box"

// fields reads numbers one after another, and keeps its first failure.
type fields struct {
	data   []byte
	failed bool
}

func (f *fields) next(width int) int64 {
	if width > len(f.data) {
		f.data = nil
		f.failed = true
		return 0
	}
	n := number(f.data[:width])
	f.data = f.data[width:]
	return n
}

// locationWidths is the widths of the fields of an iloc box, in the order in which it states them.
type locationWidths struct{ offset, length, base, index int }

// patchItems keeps an iloc box right (8.11.3). The data references may be nil.
func (p *Plan) patchItems(b, references *box.Box) error {
	if len(b.Data) < 8 || b.Data[0] > 2 {
		return malformed(b.Type)
	}
	old := b.Data
	was := locationWidths{int(old[4] >> 4), int(old[4] & 15), int(old[5] >> 4), int(old[5] & 15)}
	if old[0] == 0 {
		was.index = 0
	}
	if max(was.offset, was.length, was.base, was.index) > 8 {
		return malformed(b.Type)
	}
	now := was
	p.patchers = append(p.patchers, func() error {
		for {
			data, fits, ok := p.relocateItems(old, references, was, now)
			switch {
			case !ok || (!fits && now.offset == 8 && now.length == 8 && now.base == 8):
				return malformed(b.Type)
			case fits:
				b.Data = data
				return nil
			}
			now = locationWidths{8, 8, 8, was.index}
		}
	})
	return nil
}

// isThisFile reports whether an item's data reference, counted from 1, is to the file that it is in.
func isThisFile(references *box.Box, index int64) bool {
	if index == 0 {
		return true
	}
	return references != nil && index <= int64(len(references.Children)) && !isExternal(references.Children[index-1])
}

// relocateItems writes the box again with other widths, and with its offsets into this file moved.
func (p *Plan) relocateItems(old []byte, references *box.Box, was, now locationWidths) (data []byte, fits, ok bool) {
	in := fields{data: old[6:]}
	version := old[0]
	data = append(data, old[:6]...)
	fits = true
	data[4] = byte(now.offset<<4 | now.length)
	data[5] = byte(now.base<<4) | old[5]&15
	put := func(width int, n int64) {
		data = append(data, make([]byte, width)...)
		fits = setNumber(data[len(data)-width:], n) && fits
	}
	pass := func(width int) int64 {
		n := in.next(width)
		put(width, n)
		return n
	}
	idWidth := 2 << (version / 2)
	for items := pass(idWidth); items > 0 && !in.failed; items-- {
		pass(idWidth)
		method := pass(2*int(min(version, 1))) & 15
		inFile := isThisFile(references, pass(2)) && method == 0 // and not in idat or another item
		base := in.next(was.base) & offsetMask
		newBase := base
		if inFile {
			newBase = p.moved(base)
		}
		put(now.base, newBase)
		extents := pass(2)
		if extents > 1 && was.index+was.offset+was.length == 0 {
			return nil, false, false
		}
		for ; extents > 0 && !in.failed; extents-- {
			pass(was.index)
			offset := in.next(was.offset) & offsetMask
			length := in.next(was.length) & offsetMask
			if inFile { // an image may share its bytes with a frame
				start := base + offset
				offset = p.moved(start) - newBase
				length = p.splices.sizeOf(start, length)
			}
			put(now.offset, offset)
			put(now.length, length)
		}
	}
	return append(data, in.data...), fits, !in.failed
}
