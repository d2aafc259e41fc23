//go:build !amd64 || purego

package bitstream

import "encoding/binary"

// skipPlain returns the length of the whole blocks at the start of data that have neither pair. It takes two other
// pairs for them too, because ignoring each pair's top bit leaves that free to show the borrow of a pair that is zero.
func skipPlain(data []byte) (n int) {
	const tested, ones, borrows = 0x7EFF_7EFF_7EFF_7EFF, 0x0001_0001_0001_0001, 0x8000_8000_8000_8000
	for ; len(data) >= searchBlock; data = data[searchBlock:] {
		word := func(at int) uint64 { return binary.LittleEndian.Uint64(data[at:])&tested - ones }
		if (word(0)|word(8)|word(16)|word(24)|word(32)|word(40)|word(48)|word(56))&borrows != 0 {
			break
		}
		n += searchBlock
	}
	return n
}
