package bitstream

import (
	"bytes"
)

const startCode = "\x00\x00\x01"

// framing is the size of the length before each NAL unit, or startCodes.
type framing int

const (
	startCodes   framing = 0
	usualLengths framing = 4 // what a packet may have although its container declares none
)

// unit is one NAL unit of a packet or, in MPEG-2, one start code with what follows it.
type unit struct {
	start int // of its length or three-byte start code
	body  int // of its header
	end   int // of its last byte, plus one
	next  int // where the next unit starts, or the packet ends
}

// length reads the length at the start of data.
func (f framing) length(data []byte) int64 {
	var n int64
	for _, b := range data[:f] {
		n = n<<8 | int64(b)
	}
	return n
}

// tiles reports whether data is a whole number of length-prefixed units, but for zeros that pad it.
func (f framing) tiles(data []byte) bool {
	for len(data) >= int(f) {
		n := f.length(data)
		data = data[f:]
		if n > int64(len(data)) {
			return false
		}
		data = data[n:]
	}
	return allZero(data)
}

// hidesStartCode reports whether a start code lies inside one of the units that tile data. No real unit has one, so the
// lengths then fit only by chance.
func (f framing) hidesStartCode(data []byte) bool {
	for len(data) >= int(f) {
		body := data[f:][:f.length(data)]
		if findStartCode(body, 0) < len(body) {
			return true
		}
		data = data[int(f)+len(body):]
	}
	return false
}

// detect returns the framing that a packet really has, given the one that its container declares. Where the bytes
// could be either, that of the packet before decides.
func (f framing) detect(data []byte, before framing) (actual framing, ok bool) {
	if f == startCodes {
		f = before
	}
	if f != startCodes && f.tiles(data) {
		return f, true
	}
	zeros := len(data) - len(bytes.TrimLeft(data, "\x00"))
	if zeros >= 2 && zeros < len(data) && data[zeros] == 1 {
		// A length of 256 to 511 begins like a start code, and a damaged packet must not pass for Annex B by it.
		lookalike := before == usualLengths && zeros == 2 && findStartCode(data, len(startCode)) == len(data)
		return startCodes, !lookalike
	}
	if f != startCodes {
		return f, false
	}
	if usualLengths.tiles(data) && !usualLengths.hidesStartCode(data) {
		return usualLengths, true
	}
	return startCodes, findStartCode(data, 0) < len(data)
}

// open appends room for a unit's length, or its start code.
func (f framing) open(dst []byte) []byte {
	if f == startCodes {
		return append(dst, startCode...)
	}
	return append(dst, "\x00\x00\x00\x00"[:f]...)
}

// close fills in the length of a unit that was begun with open, and reports whether it fits.
func (f framing) close(unit []byte) bool { return f.setLength(unit, len(unit)-int(f)) }

// setLength writes a length at the start of unit, and reports whether it fits.
func (f framing) setLength(unit []byte, n int) bool {
	for i := int(f) - 1; i >= 0; i-- {
		unit[i] = byte(n)
		n >>= 8
	}
	return f == startCodes || n == 0
}

// removal returns the edit that takes u out of data. With start codes, the unit that follows keeps or inherits a
// zero_byte, so the first unit of an access unit still has one, and removing what was spliced in restores every byte.
func (f framing) removal(data []byte, u unit) Edit {
	switch {
	case f != startCodes || u.start == 0 || data[u.start-1] != 0:
		return Edit{Offset: u.start, Delete: u.end - u.start}
	case u.next == len(data):
		return Edit{Offset: u.start, Delete: u.next - u.start}
	}
	return Edit{Offset: u.start, Delete: min(u.end+1, u.next) - u.start}
}

func allZero(data []byte) bool { return len(bytes.TrimLeft(data, "\x00")) == 0 }
