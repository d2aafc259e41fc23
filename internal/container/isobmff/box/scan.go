// Package box reads and edits the boxes of ISO/IEC 14496-12 files. It interprets none: a tree that is not changed is
// written back byte for byte.
package box

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/pkg/errors"
)

// Limits, far above real use.
const (
	MaxDepth = 16        // the boxes that we open nest eight deep
	MaxSize  = 512 << 20 // of a box held in memory; the index of a day of 60 Hz video has some 100 MB
)

// ErrMalformed reports bytes that are not boxes.
var ErrMalformed = errors.New("malformed box")

// Type is a four-character code.
type Type string

// sizeForm is how a box states its size.
type sizeForm uint8

const (
	compact sizeForm = iota
	large            // in 64 bits
	toEnd            // as zero: it runs to the end of the file
)

// Sniff reports whether a file begins like an ISO base media file or a QuickTime movie.
func Sniff(head []byte) bool {
	return len(head) >= 8 && slices.Contains([]Type{
		"ftyp", "styp", "moov", "moof", "mdat", "sidx", "free", "skip", "wide", "emsg", "prft",
	}, Type(head[4:8]))
}

// Header is where a box lies in its file.
type Header struct {
	Type   Type
	Offset int64
	Size   int64 // with the header; it may reach past the end of a file that is cut short
	form   sizeForm
}

// HeaderSize returns the length of the header alone.
func (h Header) HeaderSize() int64 {
	if h.form == large {
		return 16
	}
	return 8
}

// Payload returns the offset of what follows the header.
func (h Header) Payload() int64 { return h.Offset + h.HeaderSize() }

// End returns the offset of what follows the box.
func (h Header) End() int64 { return h.Offset + h.Size }

// Resized returns h for a payload of another length, with a 64-bit size if it then needs one.
func (h Header) Resized(payload int64) Header {
	if h.form == compact && payload+8 >= 1<<32 {
		h.form = large
	}
	h.Size = h.HeaderSize() + payload
	return h
}

// Append appends the header's bytes.
func (h Header) Append(dst []byte) []byte {
	size := [...]uint32{compact: uint32(h.Size), large: 1, toEnd: 0}[h.form]
	dst = append(binary.BigEndian.AppendUint32(dst, size), h.Type...)
	if h.form == large {
		dst = binary.BigEndian.AppendUint64(dst, uint64(h.Size))
	}
	return dst
}

// parseHeader reads the header at the start of data, which lies at offset in a space that ends at end.
func parseHeader(data []byte, offset, end int64) (h Header, ok bool) {
	if len(data) < 8 {
		return h, false
	}
	h = Header{Type: Type(data[4:8]), Offset: offset, Size: int64(binary.BigEndian.Uint32(data))}
	switch {
	case h.Size == 0:
		h.Size = end - offset
		h.form = toEnd
	case h.Size == 1 && len(data) >= 16:
		h.Size = int64(binary.BigEndian.Uint64(data[8:]))
		h.form = large
	}
	return h, h.Size >= h.HeaderSize() && h.Size < 1<<62
}

// ParseHeader reads the header of a top-level box, in a file whose size is not known.
func ParseHeader(data []byte) (h Header, ok bool) {
	h, ok = parseHeader(data, 0, endless)
	return h, ok && h.Type.isPrintable()
}

// Scan lists the top-level boxes of a file, up to its end or to the first bytes that are no box.
func Scan(file io.ReaderAt, size int64) ([]Header, error) {
	var headers []Header
	var buffer [16]byte
	for offset := int64(0); offset < size; {
		data := buffer[:min(int64(len(buffer)), size-offset)]
		if _, err := file.ReadAt(data, offset); err != nil {
			return nil, errors.WithStack(err)
		}
		h, ok := parseHeader(data, offset, size)
		if !ok || !h.Type.isPrintable() {
			break
		}
		headers = append(headers, h)
		offset = h.End()
	}
	return headers, nil
}

func (t Type) isPrintable() bool {
	for _, c := range []byte(t) {
		if c < ' ' || c == 0xFF { // which fills erased flash
			return false
		}
	}
	return true
}

// Load reads a top-level box of a file into memory.
func Load(file io.ReaderAt, fileSize int64, h Header) (*Box, error) {
	switch {
	case h.End() > fileSize:
		return nil, errors.Wrapf(ErrMalformed, "the file ends inside its %q box", h.Type)
	case h.Size > MaxSize:
		return nil, errors.Errorf("its %q box has %d bytes, and the limit is %d MiB", h.Type, h.Size, MaxSize>>20)
	}
	payload := make([]byte, h.End()-h.Payload())
	if _, err := file.ReadAt(payload, h.Payload()); err != nil && len(payload) > 0 {
		return nil, errors.WithStack(err)
	}
	b := &Box{Header: h, Data: payload}
	return b, b.open(0)
}
