package rbsp

// Writer appends syntax elements to plain bytes.
type Writer struct {
	data []byte
	free int // bits of the last byte
}

// NewWriter returns a Writer that appends to dst.
func NewWriter(dst []byte) Writer { return Writer{data: dst} }

// Flag writes u(1).
func (w *Writer) Flag(set bool) {
	if w.free == 0 {
		w.data = append(w.data, 0)
		w.free = 8
	}
	w.free--
	if set {
		w.data[len(w.data)-1] |= 1 << w.free
	}
}

// Int writes u(n).
func (w *Writer) Int(n, value int) {
	for n--; n >= 0; n-- {
		w.Flag(value>>n&1 != 0)
	}
}

// Copy writes the next n bits of r.
func (w *Writer) Copy(r *Reader, n int) {
	for range n {
		w.Flag(r.Flag())
	}
}

// Align ends a SEI payload: if it does not end with a byte, a one and then zeros fill that.
func (w *Writer) Align() {
	if w.free > 0 {
		w.Flag(true)
	}
	w.free = 0
}

// Bytes returns all that has been written, with zeros in the rest of the last byte.
func (w *Writer) Bytes() []byte { return w.data }
