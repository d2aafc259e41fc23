package isobmff

import (
	"cmp"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
)

// This file goes through the samples of all tracks in the order of the file. Where sound and pictures alternate there
// are millions of chunks, so those that are in order already are never listed.

// extent is a chunk or a run of samples.
type extent struct {
	offset, end int64
	edited      bool // its samples may change
	open        bool // it may reach further
}

func byStart(a, b extent) int { return cmp.Compare(a.offset, b.offset) }

// extentSource gives extents one by one, and is not ok after the last.
type extentSource func() (_ extent, ok bool)

// extents returns those of all samples and some more, in order. It leaves out what is empty or cut off.
func (f *File) extents(more []extent) (extentSource, error) {
	var sources []extentSource
	for _, t := range f.tracks {
		chunks := t.chunkExtents()
		if t.table.chunkOffsets.isInOrder() {
			sources = append(sources, chunks)
			continue
		}
		for e, ok := chunks(); ok; e, ok = chunks() {
			more = append(more, e)
		}
	}
	for _, h := range f.headers {
		if h.Type != "moof" || h.End() > f.source.Size() {
			continue
		}
		frag, err := f.loadFragment(h)
		if err == nil {
			more, err = frag.appendExtents(more)
		}
		if err != nil {
			return nil, err
		}
	}
	all := merged(append(sources, sorted(more)))
	return func() (extent, bool) {
		e, ok := all()
		for ok && (e.offset == e.end || e.offset >= f.mediaEnd) {
			e, ok = all()
		}
		return e, ok
	}, nil
}

func (o *offsetTable) isInOrder() bool {
	for i := 1; i < o.len(); i++ {
		if o.get(i) < o.get(i-1) {
			return false
		}
	}
	return true
}

// chunkExtents gives a track's chunks in the order of its table.
func (t *trak) chunkExtents() extentSource {
	c := t.table.chunkCursor()
	return func() (extent, bool) {
		if !c.next() {
			return extent{}, false
		}
		// QuickTime counts sound samples there, and not bytes.
		if t.handler == "soun" && t.table.sizes.constant == 1 {
			return extent{offset: c.offset, end: c.offset + 1, open: true}, true
		}
		return extent{offset: c.offset, end: c.offset + c.size(), edited: t.stream.Kind == container.Video}, true
	}
}

// sorted puts a list in order, and gives it.
func sorted(list []extent) extentSource {
	slices.SortFunc(list, byStart)
	return func() (e extent, ok bool) {
		if len(list) == 0 {
			return e, false
		}
		e, list = list[0], list[1:]
		return e, true
	}
}

// merged makes one source in order of one or more.
func merged(sources []extentSource) extentSource {
	if len(sources) == 1 {
		return sources[0]
	}
	left, right := merged(sources[:len(sources)/2]), merged(sources[len(sources)/2:])
	a, hasA := left()
	b, hasB := right()
	return func() (e extent, ok bool) {
		switch {
		case hasA && (!hasB || a.offset <= b.offset):
			e = a
			a, hasA = left()
		case hasB:
			e = b
			b, hasB = right()
		default:
			return e, false
		}
		return e, true
	}
}
