package box

import (
	"bytes"
	"io"
	"math"
)

// endless is where a box ends that runs to the end of its file.
const endless = 1 << 61

// Walker finds the top-level boxes in bytes that pass by once.
type Walker struct {
	// Found is shown each box, with its payload if it is one that [IsNote].
	Found func(h Header, payload []byte)
	// MaxIndex is the size up to which it is shown the payload of a moov box too.
	MaxIndex int64

	seen, next int64 // how many bytes have passed, and where the next box begins
	header     []byte
}

// IsNote reports whether a box is a small one beside the media of fragments, which has more than libavformat shows.
func IsNote(h Header) bool {
	return (h.Type == "prft" || h.Type == "emsg" || h.Type == "moof") && h.Size <= MaxEvent
}

// Note returns the payload of such a box in a file, and else nil.
func Note(file io.ReaderAt, h Header) []byte {
	if !IsNote(h) {
		return nil
	}
	payload := make([]byte, h.End()-h.Payload())
	// Whoever reads the media will meet the same failure.
	if n, _ := file.ReadAt(payload, h.Payload()); n < len(payload) {
		return nil
	}
	return payload
}

// IsWhole reports whether the bytes so far are nothing but boxes, and end with one.
func (w *Walker) IsWhole() bool { return w.next == w.seen || w.next == endless }

// Write implements [io.Writer].
func (w *Walker) Write(data []byte) (int, error) {
	end := w.seen + int64(len(data))
	for at := w.next + int64(len(w.header)); at < end; at = w.next + int64(len(w.header)) {
		w.header = append(w.header, data[at-w.seen])
		if len(w.header) < 8 || (len(w.header) < 16 && string(w.header[:4]) == "\x00\x00\x00\x01") {
			continue
		}
		h, ok := parseHeader(w.header, w.next, endless)
		var payload []byte
		if ok && (IsNote(h) || (h.Type == "moov" && h.Size <= w.MaxIndex)) {
			more := min(h.Size-int64(len(w.header)), end-at-1)
			w.header = append(w.header, data[at+1-w.seen:][:more]...)
			if int64(len(w.header)) < h.Size {
				continue
			}
			payload = bytes.Clone(w.header[h.HeaderSize():])
		}
		w.header = w.header[:0]
		w.next = math.MaxInt64
		if ok && h.Type.isPrintable() {
			w.next = h.End()
			w.Found(h, payload)
		}
	}
	w.seen = end
	return len(data), nil
}
