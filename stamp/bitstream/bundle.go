package bitstream

import (
	"bytes"
	"slices"

	"github.com/pkg/errors"
)

// Bundle is several NAL units behind one length, with start codes between them. ISO/IEC 14496-15 allows no such thing,
// but some recorders write it, and FFmpeg decodes it.
type Bundle struct {
	start   int // of its length
	end     int
	framing framing
}

// unread is what a [Loader] puts after the head of a slice whose data it leaves out. No NAL unit may hold these bytes
// (H.264 7.4.1, H.265 7.4.2.2).
const unread = "\x00\x00\x02"

// readBundled reads all the units that lie behind one length.
func (p *Parser) readBundled(whole unit, thorough bool) {
	data := p.data[:whole.end]
	next := whole.end
	if p.mayBeBundle(data[whole.body:], thorough) {
		next = findStartCode(data, whole.body)
	}
	if next == whole.end {
		p.read(whole)
		return
	}
	p.contents.Bundles = append(p.contents.Bundles, Bundle{start: whole.start, end: whole.end, framing: p.framing})
	u := unit{start: whole.start, body: whole.body, end: next, next: next}
	for !p.full() {
		if allZero(data[u.body:u.end]) {
			p.units++ // so that the limit bounds the bundles too
		} else {
			p.read(u)
		}
		if u.next == whole.end {
			return
		}
		body := u.next + len(startCode)
		next = findStartCode(data, body)
		u = unit{start: u.next, body: body, end: next, next: next}
	}
}

// mayBeBundle reports whether the bytes behind a length are to be searched for start codes.
func (p *Parser) mayBeBundle(data []byte, thorough bool) bool {
	if len(data) <= len(startCode) {
		return false
	}
	if !p.syntax.isSlice(data) {
		return true
	}
	return thorough && !bytes.HasPrefix(data[min(sliceHead, len(data)):], []byte(unread))
}

// Fit takes all the edits for a packet, in order, and returns them as the bundle needs them: its units keep their start
// codes, and its length follows its size. It appends any new bytes to buffer, and returns that too.
func (b Bundle) Fit(buffer []byte, edits Edits) ([]byte, Edits, error) {
	isInside := func(e Edit) bool { return e.Offset > b.start || (e.Offset == b.start && e.Delete > 0) }
	first := slices.IndexFunc(edits, isInside)
	if first < 0 || edits[first].Offset >= b.end {
		return buffer, edits, nil
	}
	end := first
	for end < len(edits) && edits[end].Offset < b.end {
		end++
	}
	buffer, inside := b.reframe(buffer, edits[first:end])

	length := Edit{Offset: b.start, Delete: int(b.framing)}
	if size := b.end - b.body() + inside.Growth(); size > 0 {
		start := len(buffer)
		buffer = b.framing.open(buffer)
		length.Insert = buffer[start:]
		if !b.framing.setLength(length.Insert, size) {
			return buffer, nil, errors.Errorf("its NAL units outgrow the length of %d bytes that they share", b.framing)
		}
	}
	return buffer, slices.Concat(edits[:first], Edits{length}, inside, edits[end:]), nil
}

func (b Bundle) body() int { return b.start + int(b.framing) }

// reframe takes edits that were made for units with lengths of their own. Whichever unit ends up first in the bundle
// gets no start code, and the others get one.
func (b Bundle) reframe(buffer []byte, edits Edits) (_ []byte, inside Edits) {
	removed := b.body() // up to here nothing is left
	isEmpty := true
	for _, e := range edits {
		if e.Delete == 0 && len(e.Insert) == 0 {
			continue
		}
		if e.Offset == b.start {
			e.Offset = b.body()
			e.Delete -= int(b.framing)
		}
		isFirst := isEmpty && e.Offset == removed
		if isFirst {
			removed += e.Delete
		}
		if len(e.Insert) > 0 {
			start := len(buffer)
			if !isFirst {
				buffer = append(buffer, startCode...)
			}
			buffer = append(buffer, e.Insert[b.framing:]...)
			e.Insert = buffer[start:]
			isEmpty = isEmpty && !isFirst
		}
		inside = append(inside, e)
	}
	if isEmpty && removed > b.body() && removed < b.end {
		i := slices.IndexFunc(inside, func(e Edit) bool { return e.Offset+e.Delete == removed })
		inside[i].Delete += len(startCode)
	}
	return buffer, inside
}
