package bitstream

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// searchBlock is how many bytes are ruled out at once.
const searchBlock = 64

// findStartCode returns the offset of the first start code at or after from, or len(data).
//
// Wherever one lies, it puts 00 00 or 00 01 at an even distance from any point. So whole blocks are tested for such
// pairs, where bytes.Index would stop at every zero.
func findStartCode(data []byte, from int) int {
	for at := from; ; at += searchBlock {
		at += skipPlain(data[at:])
		first := max(at-1, from)
		if len(data)-first < len(window{}) {
			if i := bytes.Index(data[first:], []byte(startCode)); i >= 0 {
				return first + i
			}
			return len(data)
		}
		if i := (*window)(data[first:]).find(); i >= 0 {
			return first + i
		}
	}
}

// window is a block and the bytes after it in which a start code that begins there may end.
type window [searchBlock + len(startCode) - 1]byte

// find returns the offset of the first start code, or -1. It tries eight offsets at once: a byte of differences is zero
// where one begins, and the lowest such is the first to borrow.
func (w *window) find() int {
	const ones, borrows = 0x0101_0101_0101_0101, 0x8080_8080_8080_8080
	order := binary.LittleEndian
	for at := 0; at < searchBlock; at += 8 {
		differences := order.Uint64(w[at:]) | order.Uint64(w[at+1:]) | (order.Uint64(w[at+2:]) ^ ones)
		if zeros := (differences - ones) &^ differences & borrows; zeros != 0 {
			return at + bits.TrailingZeros64(zeros)/8
		}
	}
	return -1
}
