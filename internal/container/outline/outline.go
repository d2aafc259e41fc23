// Package outline follows the outermost structure of a file, to find what libavformat passes over in silence: a
// trailer, which is bytes after the end of that structure, and further Matroska documents after the first.
//
// A grammar measures one element of a container. An [Outline] goes from each to the next, either in a file or, by way
// of a [Reader], in bytes that pass by once.
//
// It imports nothing of FFmpeg's.
package outline

import (
	"bytes"
	"io"
	"math"
)

const (
	// endless is the size of an element that runs to the end of the file. No offset overflows with it.
	endless = math.MaxInt64 / 2
	// leastTrailer is the size of the shortest header. Less may be the start of one, in a file that is cut short.
	leastTrailer = 8
	// searchStep is how much is looked through at once where there is no structure.
	searchStep = 64 << 10
	// searchOverlap is enough for any grammar to know an element that begins at the end of a step.
	searchOverlap = 512
	nowhere       = -1
)

// source gives bytes by their offset. There are fewer only at the end, and they are valid until the next call.
type source interface{ peek(at int64, n int) []byte }

// element is what a grammar finds at an offset. The zero value is none.
type element struct {
	size int64 // up to the next, which may be its own first child
	// isDoubtful says that any bytes may look like it, so that it counts only if it ends within the file.
	isDoubtful bool
	// beginsFile says that it is the first of a file, so that anywhere else another file has been appended.
	beginsFile bool
}

// grammar is the structure of one container.
type grammar interface {
	measure(from source, at int64) element
}

// finder is a grammar whose elements can be found again after damage.
type finder interface {
	// find returns where the first may begin, or -1.
	find(data []byte) int
}

// Outline is the structure of one input, as far as it has been followed.
type Outline struct {
	grammar grammar
	// holdsPackets says that a demuxer gives the offset of an element as a packet's position.
	holdsPackets bool

	next     int64 // the offset to look at
	doubtful int64 // that of the latest element, if it is doubtful
	lost     int64 // that at which the structure has ended, unless it has been found again
	appended int64 // that of the first file that follows, if one does
	hasData  bool  // there is more than padding after that
}

// New returns the Outline of an input that begins with head, or nil if its container is not known here.
func New(head []byte) *Outline {
	o := &Outline{doubtful: nowhere, lost: nowhere, appended: nowhere}
	o.grammar, o.holdsPackets = grammarOf(head)
	if o.grammar == nil {
		return nil
	}
	return o
}

// advance follows the structure up to an offset, which must not be past the end.
func (o *Outline) advance(from source, limit int64) {
	for o.next < limit {
		if o.lost == nowhere && !o.step(from) {
			o.lost = o.next
			o.hasData = false
		}
		if o.lost != nowhere {
			o.search(from, limit)
		}
	}
}

// step goes past an element, and reports whether there is one.
func (o *Outline) step(from source) bool {
	e := o.grammar.measure(from, o.next)
	if e.size <= 0 {
		return false
	}
	o.lost = nowhere
	o.doubtful = nowhere
	if e.isDoubtful {
		o.doubtful = o.next
	}
	if e.beginsFile && o.next > 0 && o.appended == nowhere {
		o.appended = o.next
	}
	o.next += min(e.size, endless)
	return true
}

// search goes through some bytes that have no structure, and past an element if that ends them.
func (o *Outline) search(from source, limit int64) {
	n := int(min(limit-o.next, searchStep))
	data := from.peek(o.next, n+searchOverlap)
	if len(data) < n { // whoever reads the file meets the same failure
		o.next = limit
		return
	}
	found := nowhere
	if f, ok := o.grammar.(finder); ok {
		found = f.find(data)
	}
	if found < 0 || found >= n {
		o.hasData = o.hasData || !isPadding(data[:n])
		o.next += int64(n)
		return
	}
	o.next += int64(found)
	if !o.step(from) {
		o.hasData = true
		o.next++
	}
}

// isPadding reports whether bytes are only what a file or a flash card holds before it is written.
func isPadding(data []byte) bool {
	return bytes.Count(data, []byte{0})+bytes.Count(data, []byte{0xFF}) == len(data)
}

// Finish follows the structure to the end of a file. The position of its last packet may spare reading it all again.
func (o *Outline) Finish(file *io.SectionReader, lastPacket int64) error {
	from := &window{file: file}
	if o.holdsPackets && lastPacket > o.next && o.grammar.measure(from, lastPacket).size > 0 {
		o.next = lastPacket
	}
	o.advance(from, file.Size())
	return from.err
}

// Trailer returns how many bytes follow the structure of an input that has been followed to its end. Padding is none,
// and nor is an element that is cut short. If a packet was found in them, it is the structure that is wrong, or they
// are another file that has been read too.
func (o *Outline) Trailer(size, lastPacket int64) int64 {
	start := int64(nowhere)
	switch {
	case o.appended != nowhere && o.appended > lastPacket:
		start = o.appended
	case o.lost != nowhere && o.hasData:
		start = o.lost
	case o.next > size:
		start = o.doubtful
	}
	if start == nowhere || start <= lastPacket || size-start < leastTrailer {
		return 0
	}
	return size - start
}

// Chain returns what has been found of the documents of Matroska after the first. It is nil for other containers.
func (o *Outline) Chain() *Chain {
	if m, ok := o.grammar.(*matroska); ok {
		return &m.chain
	}
	return nil
}
