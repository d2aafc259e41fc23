// Package rbsp reads and writes the bits of H.264 and H.265 payloads, and their emulation prevention.
package rbsp

import "math/bits"

// Reader reads syntax elements. After its first failure it returns zeros, so that a parser can read like the
// standard's syntax table and ask [Reader.OK] once at the end.
type Reader struct {
	data    []byte
	escaped bool
	zeros   int  // zero bytes just read
	current byte // the byte being read
	left    int  // its unread bits
	count   int
	failed  bool
}

// NewReader reads plain bytes.
func NewReader(data []byte) Reader { return Reader{data: data} }

// NewEscapedReader reads the payload of a NAL unit, leaving out its emulation prevention bytes.
func NewEscapedReader(payload []byte) Reader { return Reader{data: payload, escaped: true} }

// OK reports whether every element so far was there, and in range.
func (r *Reader) OK() bool { return !r.failed }

// Position returns the number of bits read.
func (r *Reader) Position() int { return r.count }

// Flag reads u(1).
func (r *Reader) Flag() bool {
	if r.left == 0 && !r.load() {
		return false
	}
	r.take(1)
	return r.current>>r.left&1 != 0
}

func (r *Reader) load() bool {
	if r.escaped && r.zeros >= 2 && len(r.data) > 0 && r.data[0] == escapeByte {
		r.data = r.data[1:]
		r.zeros = 0
	}
	if len(r.data) == 0 {
		r.fail()
		return false
	}
	r.current = r.data[0]
	r.data = r.data[1:]
	r.left = 8
	r.zeros++
	if r.current != 0 {
		r.zeros = 0
	}
	return true
}

func (r *Reader) fail() {
	r.data = nil
	r.left = 0
	r.failed = true
}

// Bits reads u(n), for n up to 32.
func (r *Reader) Bits(n int) int64 {
	var value int64
	for n > 0 {
		if r.left == 0 && !r.load() {
			return 0
		}
		some := min(n, r.left)
		r.take(some)
		value = value<<some | int64(r.current>>r.left)&(1<<some-1)
		n -= some
	}
	return value
}

// take passes over n of the current byte's unread bits.
func (r *Reader) take(n int) {
	r.left -= n
	r.count += n
}

// Int reads u(n), for n up to 31.
func (r *Reader) Int(n int) int { return int(r.Bits(n)) }

// Skip passes over n bits.
func (r *Reader) Skip(n int) {
	for n > 0 && (r.left > 0 || r.load()) {
		some := min(n, r.left)
		r.take(some)
		n -= some
	}
}

// SkipIf reads a flag, and passes over n more bits if it is set.
func (r *Reader) SkipIf(n int) {
	if r.Flag() {
		r.Skip(n)
	}
}

func (r *Reader) golomb() int64 {
	const mostZeros = 32
	for zeros := 0; zeros <= mostZeros && (r.left > 0 || r.load()); {
		more := min(bits.LeadingZeros8(r.current<<(8-r.left)), r.left)
		r.take(more)
		zeros += more
		if r.left > 0 && zeros <= mostZeros {
			r.take(1)
			return 1<<zeros - 1 + r.Bits(zeros)
		}
	}
	r.fail()
	return 0
}

// UE reads ue(v), and fails if the value is above limit.
func (r *Reader) UE(limit int) int {
	value := r.golomb()
	if value > int64(limit) {
		r.fail()
		return 0
	}
	return int(value)
}

// SE reads se(v).
func (r *Reader) SE() int64 {
	code := r.golomb()
	if code&1 == 0 {
		return -code / 2
	}
	return (code + 1) / 2
}

// SkipCodes passes over n elements of the kinds ue(v) and se(v).
func (r *Reader) SkipCodes(n int) {
	for ; n > 0 && !r.failed; n-- {
		r.golomb()
	}
}
