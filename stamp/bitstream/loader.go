package bitstream

import (
	"bytes"
	"io"

	"github.com/pkg/errors"
)

// sliceHead is more than the longest slice header, which has a weight table for 32 pictures.
const sliceHead = 1024

// Loader reads from a file only those bytes of a packet that a [Parser] looks at.
type Loader struct {
	codec   Codec
	syntax  syntax
	framing framing
	buffer  []byte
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
	load(0, 1)
	if l.codec == MPEG2 && !thorough && isFrameHead(packet[:loaded]) {
		return packet[:loaded], errors.WithStack(err)
	}
	if at := l.loadUnits(packet, load); at != len(packet) {
		loaded = 0
		load(0, len(packet))
	}
	return packet, errors.WithStack(err)
}

// loadUnits steps from length to length, and returns where that ends.
func (l *Loader) loadUnits(packet []byte, load func(from, to int)) (at int) {
	for size := int(l.framing); size > 0 && at+size+l.codec.headerSize() <= len(packet); {
		body := at + size
		load(at, body+l.codec.headerSize())
		end := int64(body) + l.framing.length(packet[at:])
		if end > int64(len(packet)) {
			break
		}
		at = int(end)
		if l.syntax.isSlice(packet[body:]) {
			load(body, min(at, body+sliceHead))
		} else {
			load(body, at)
		}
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
