package box

import "math"

// endless is where a box ends that runs to the end of its file.
const endless = 1 << 61

// Walker finds the top-level boxes in bytes that pass by once.
type Walker struct {
	Found func(Header)
	Dated func(ProducerTime) // it may be nil

	seen, next int64 // how many bytes have passed, and where the next box begins
	header     []byte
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
		if ok && h.Type == "prft" && w.Dated != nil {
			if int64(len(w.header)) < min(h.Size, h.HeaderSize()+maxProducerTime) {
				continue
			} else if p, ok := parseProducerTime(w.header[h.HeaderSize():]); ok {
				w.Dated(p)
			}
		}
		if w.header, w.next = w.header[:0], math.MaxInt64; ok && h.Type.isPrintable() {
			w.next = h.End()
			w.Found(h)
		}
	}
	w.seen = end
	return len(data), nil
}
