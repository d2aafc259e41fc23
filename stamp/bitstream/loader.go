package bitstream

import (
	"bytes"
	"io"

	"github.com/pkg/errors"
)

// sliceHead is more than the longest slice header, which has a weight table for 32 pictures.
const sliceHead = 1024

// searchedPackets is how many of a stream's first packets are read whole, to learn whether its writer hides anything
// behind slice data. They have a key frame, and the other kinds of picture.
const searchedPackets = 4

// Loader reads from a file only those bytes of a packet that a [Parser] looks at.
type Loader struct {
	codec   Codec
	syntax  syntax
	framing framing
	buffer  []byte

	packets int  // loaded so far
	hides   bool // one of them had units that only a search finds
}

// NewLoader returns a Loader for the packets that a Parser with the same arguments would take.
func NewLoader(codec Codec, extradata []byte) (*Loader, error) {
	p, err := NewParser(codec, extradata)
	if err != nil {
		return nil, err
	}
	return &Loader{codec: codec, syntax: p.syntax, framing: p.declared}, nil
}

// Load returns a stand-in for the packet at an offset, valid until the next call. All that a Parser reads is in its
// place, so that edits fit the real packet, but slice data is garbage or left off. Only length-prefixed units can be
// stepped over. With start codes the whole packet is read, except for an MPEG-2 frame picture when not thorough.
//
// The first few packets are read whole, and so are all from the first that shows a [Bundle], or MPEG-2 user data after
// a slice.
func (l *Loader) Load(file io.ReaderAt, offset, size int64, thorough bool) (packet []byte, err error) {
	if size > MaxPacketSize {
		return nil, errTooLarge(size)
	}
	if int64(cap(l.buffer)) < size {
		l.buffer = make([]byte, size+size/4) // with room, so that it is not made again for each larger packet
	}
	packet = l.buffer[:size]
	loaded := 0 // the end of the latest read
	load := func(from, to int) {
		from = max(from, loaded)
		to = min(to, len(packet))
		if from < to && err == nil {
			loaded = min(max(to, from+2*sliceHead), len(packet)) // so that one read serves several small units
			_, err = file.ReadAt(packet[from:loaded], offset+int64(from))
		}
	}
	l.packets++
	if l.packets > searchedPackets && !l.hides {
		load(0, 1)
		if l.codec == MPEG2 && !thorough && isFrameHead(packet[:loaded]) {
			return packet[:loaded], errors.WithStack(err)
		}
		if l.loadUnits(packet, load) == len(packet) {
			return packet, errors.WithStack(err)
		}
		loaded = 0
	}
	load(0, len(packet))
	l.hides = l.hides || l.hidesUnits(packet)
	return packet, errors.WithStack(err)
}

// hidesUnits reports whether a whole packet has units that its head and its lengths do not lead to.
func (l *Loader) hidesUnits(packet []byte) bool {
	if l.codec == MPEG2 {
		_, slices, _ := bytes.Cut(packet, []byte(startCode+"\x01"))
		return l.packets <= searchedPackets && bytes.Contains(slices, []byte(startCode+"\xB2"))
	}
	return l.framing != startCodes && l.framing.tiles(packet) && l.framing.hidesStartCode(packet)
}

// loadUnits steps from length to length, and returns where that ends. It stops at a bundle.
func (l *Loader) loadUnits(packet []byte, load func(from, to int)) (at int) {
	for size := int(l.framing); size > 0 && at+size+l.codec.headerSize() <= len(packet); {
		body := at + size
		load(at, body+l.codec.headerSize())
		end := int64(body) + l.framing.length(packet[at:])
		if end > int64(len(packet)) {
			break
		}
		head := int(end)
		if l.syntax.isSlice(packet[body:]) && body+sliceHead+len(unread) <= head {
			head = body + sliceHead
		}
		load(body, head)
		if findStartCode(packet[:head], body) < head {
			break
		}
		at = int(end)
		copy(packet[head:at], unread)
	}
	return at
}

// isFrameHead reports whether data has all the headers of an MPEG-2 frame picture, and the start of its first slice.
func isFrameHead(data []byte) bool {
	headers, _, found := bytes.Cut(data, []byte(startCode+"\x01"))
	for found {
		var ok bool
		if _, headers, ok = bytes.Cut(headers, []byte(startCode+"\xB5")); !ok {
			break
		}
		if len(headers) > 2 && headers[0]>>4 == mpeg2PictureExtension {
			return headers[2]&3 == mpeg2Frame
		}
	}
	return false
}
