package streamtest

import "math/bits"

// Bits writes syntax elements. Its methods chain, so that a writer reads like the standard's syntax table.
type Bits struct {
	data  []byte
	count int
}

// U writes u(n): the low n bits of value.
func (b *Bits) U(n int, value int64) *Bits {
	for i := n - 1; i >= 0; i-- {
		if b.count%8 == 0 {
			b.data = append(b.data, 0)
		}
		b.data[b.count/8] |= byte(value>>i&1) << (7 - b.count%8)
		b.count++
	}
	return b
}

// Flag writes u(1) for each value.
func (b *Bits) Flag(values ...bool) *Bits {
	for _, set := range values {
		if set {
			b.U(1, 1)
		} else {
			b.U(1, 0)
		}
	}
	return b
}

// If writes a flag and returns it, for the syntax that depends on it.
func (b *Bits) If(set bool) bool {
	b.Flag(set)
	return set
}

// UE writes ue(v) for each value.
func (b *Bits) UE(values ...int64) *Bits {
	for _, v := range values {
		b.U(2*bits.Len64(uint64(v+1))-1, v+1)
	}
	return b
}

// SE writes se(v) for each value.
func (b *Bits) SE(values ...int64) *Bits {
	for _, v := range values {
		b.UE(max(2*v-1, -2*v))
	}
	return b
}

// Bytes returns what was written, filled up with zero bits.
func (b *Bits) Bytes() []byte { return b.data }

// RBSP returns what was written, with rbsp_trailing_bits.
func (b *Bits) RBSP() []byte { return b.U(1, 1).Bytes() }

// sliceData stands in for macroblocks, which nothing here decodes.
func (b *Bits) sliceData() *Bits {
	for range 24 {
		b.U(8, 0xA5)
	}
	return b
}
