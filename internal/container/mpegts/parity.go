package mpegts

import "bytes"

// A source packet of 204 bytes ends in 16 that may be the parity of the Reed-Solomon code of ETSI EN 300 421, 4.4.2.
// If they are, a receiver would "correct" a packet that was changed without them.

const paritySize = 16

// parityTable gives, for each feedback byte, its product with the coefficients of the code's generator.
var parityTable = func() (table [256][paritySize]byte) {
	multiply := func(a, b byte) (product byte) { // in GF(2⁸) modulo x⁸ + x⁴ + x³ + x² + 1
		for ; b > 0; a, b = a<<1^(a>>7)*0x1D, b>>1 {
			product ^= a * (b & 1)
		}
		return product
	}
	generator := [paritySize + 1]byte{1}
	root := byte(1) // the highest power first
	for range paritySize {
		for i := paritySize; i > 0; i-- {
			generator[i] ^= multiply(generator[i-1], root)
		}
		root = multiply(root, 2)
	}
	for feedback := range table {
		for i := range paritySize {
			table[feedback][i] = multiply(generator[i+1], byte(feedback))
		}
	}
	return table
}()

func parity(p packet) (remainder [paritySize]byte) {
	for _, b := range p {
		row := &parityTable[b^remainder[0]]
		for i := range paritySize - 1 {
			remainder[i] = remainder[i+1] ^ row[i]
		}
		remainder[paritySize-1] = row[paritySize-1]
	}
	return remainder
}

func hasParity(raw []byte) bool {
	want := parity(raw[:packetSize])
	return bytes.Equal(raw[packetSize:], want[:])
}

func setParity(raw []byte) {
	want := parity(raw[:packetSize])
	copy(raw[packetSize:], want[:])
}
