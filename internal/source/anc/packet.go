// Package anc reads the ancillary data of SDI (SMPTE ST 291) as containers carry it, and the KLV and time code in it.
package anc

import (
	"encoding/binary"
	"iter"
	"math/bits"
)

// Packet is one of ST 291.
type Packet struct {
	DID, SDID byte
	Words     []byte // the low eight bits of each; valid until the next packet
	// IsSound says that the parity of its header and its checksum are right, and HasParity that each word's parity is.
	IsSound, HasParity bool
}

// headerWords is the DID, the SDID and the count of the words that follow.
const headerWords = 3

// maxWords is a header, the most words that it can count, and the checksum.
const maxWords = headerWords + 255 + 1

// isWhole reports whether some words reach to a packet's checksum.
func isWhole(words []uint16) bool { return len(words) >= headerWords && len(words) >= lengthOf(words) }

// lengthOf returns the words of a packet with the checksum, by its header.
func lengthOf(words []uint16) int { return headerWords + int(byte(words[2])) + 1 }

// checksumWord returns the low nine bits of a sum, and above them the inverse of the ninth.
func checksumWord(sum uint16) uint16 { return sum&0x1FF | (^sum&0x100)<<1 }

// hasParity checks bit 8, which makes the parity of the low nine even, and bit 9, which is its inverse.
func hasParity(word uint16) bool { return bits.OnesCount16(word&0x1FF)%2 == 0 && word>>9 != word>>8&1 }

// fromWords reads the words of ten bits from the DID to the checksum.
func fromWords(words []uint16, buffer []byte) Packet {
	if !isWhole(words) {
		return Packet{}
	}
	words = words[:lengthOf(words)]
	p := Packet{DID: byte(words[0]), SDID: byte(words[1]), Words: buffer[:0], IsSound: true, HasParity: true}
	var sum uint16
	for i, word := range words[:len(words)-1] {
		sum += word & 0x1FF
		if i < headerWords {
			p.IsSound = p.IsSound && hasParity(word)
		} else {
			p.Words = append(p.Words, byte(word))
			p.HasParity = p.HasParity && hasParity(word)
		}
	}
	p.IsSound = p.IsSound && words[len(words)-1] == checksumWord(sum)
	return p
}

// InST2038 returns the packets in the payload of a PES (ST 2038, 4.2).
func InST2038(data []byte) iter.Seq[Packet] {
	const firstWord = 30 // bits before the DID: six zeros, the channel, the line and the offset
	return func(yield func(Packet) bool) {
		words := make([]uint16, 0, maxWords)
		buffer := make([]byte, 0, maxWords)
		for rest := data; len(rest) > 0 && rest[0]>>2 == 0; { // stuffing is all ones
			at := firstWord
			words = words[:0]
			for ; at+10 <= 8*len(rest) && !isWhole(words); at += 10 {
				words = append(words, binary.BigEndian.Uint16(rest[at/8:])>>(6-at%8)&0x3FF)
			}
			if !yield(fromWords(words, buffer)) {
				return
			}
			rest = rest[min((at+7)/8, len(rest)):]
		}
	}
}

// InST436 returns the packets in the element of one frame of an MXF file (ST 436-1, 7).
func InST436(data []byte) iter.Seq[Packet] {
	const header = 14
	return func(yield func(Packet) bool) {
		if len(data) < 2 {
			return
		}
		rest := data[2:]
		for range binary.BigEndian.Uint16(data) {
			if len(rest) < header || int64(binary.BigEndian.Uint32(rest[6:])) > int64(len(rest)-header) {
				yield(Packet{})
				return
			}
			end := header + int(binary.BigEndian.Uint32(rest[6:]))
			if !yield(fromSamples(rest[3], int(binary.BigEndian.Uint16(rest[4:])), rest[header:end])) {
				return
			}
			rest = rest[end:]
		}
	}
}

// fromSamples reads a packet in one of the codings of ST 436. Those past the ninth say that its parity was wrong.
func fromSamples(coding byte, count int, data []byte) Packet {
	switch {
	case coding >= 7 && coding <= 9: // three words lie at the top of each 32 bits
		var words []uint16
		for i := 0; i < min(count, maxWords) && i/3*4+4 <= len(data); i++ {
			words = append(words, uint16(binary.BigEndian.Uint32(data[i/3*4:])>>(22-10*(i%3)))&0x3FF)
		}
		return fromWords(words, nil)
	case coding < 4 || coding > 6 || len(data) < 3 || min(count, len(data)) < 3+int(data[2]):
		return Packet{}
	}
	end, sum := 3+int(data[2]), byte(0)
	for _, b := range data[:end] {
		sum += b
	}
	// Eight bits have no parity, and only some writers keep the checksum. A zero there may be padding.
	isSound := count != end+1 || len(data) == end || data[end] == sum || data[end] == 0
	return Packet{DID: data[0], SDID: data[1], Words: data[3:end], IsSound: isSound, HasParity: true}
}
