package demux

import (
	"bytes"
	"iter"

	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// boundary is where the picture before ends in a packet.
type boundary struct {
	stray    int  // how many bytes are of that picture
	hasSlice bool // among them
	atPES    bool // the rest begins a PES
	isIRAP   bool // the rest is an H.265 picture that decoding can start at
	isUnsure bool // SEI comes first, and neither a delimiter nor a PES tells whose it is
}

// unitRole is what a NAL unit tells of the picture that it is in.
type unitRole int

const (
	trailing unitRole = iota // it may follow a picture's last slice
	prefixSEI
	parameterSet
	delimiter
	firstSlice
	laterSlice
)

// unitPeek is how many bytes of a NAL unit tell its role.
const unitPeek = 3

// roleOf takes the start of a NAL unit.
func roleOf(codec bitstream.Codec, unit []byte) (role unitRole, isIRAP bool) {
	if codec == bitstream.H265 {
		return roleInH265(unit)
	}
	return roleInH264(unit), false
}

// roleInH264 goes by nal_unit_type (7.4.1.2.3).
func roleInH264(unit []byte) unitRole {
	switch unit[0] & 0x1F {
	case 1, 5:
		return roleOfSlice(unit[1])
	case 6:
		return prefixSEI
	case 7, 8:
		return parameterSet
	case 9:
		return delimiter
	}
	return trailing
}

// roleInH265 goes by nal_unit_type (7.4.2.4.4).
func roleInH265(unit []byte) (role unitRole, isIRAP bool) {
	switch kind := unit[0] >> 1 & 0x3F; {
	case kind <= 21:
		return roleOfSlice(unit[2]), kind >= 16
	case kind >= 32 && kind <= 34:
		return parameterSet, false
	case kind == 35:
		return delimiter, false
	case kind == 39:
		return prefixSEI, false
	}
	return trailing, false
}

// roleOfSlice takes the first byte of a slice's header. In both codecs, its top bit is set in a picture's first slice.
func roleOfSlice(header byte) unitRole {
	if header&0x80 != 0 {
		return firstSlice
	}
	return laterSlice
}

// units yields where each NAL unit's start code begins, and all that follows that code.
func units(data []byte) iter.Seq2[int, []byte] {
	const startCode = "\x00\x00\x01"
	return func(yield func(int, []byte) bool) {
		for at := 0; ; {
			found := bytes.Index(data[at:], []byte(startCode))
			if found < 0 || len(data)-at-found < len(startCode)+unitPeek {
				return
			}
			start := len(bytes.TrimSuffix(data[:at+found], []byte{0}))
			at += found + len(startCode)
			if !yield(start, data[at:]) {
				return
			}
		}
	}
}

func beginsWithSEI(codec bitstream.Codec, data []byte) bool {
	for _, unit := range units(data) {
		role, _ := roleOf(codec, unit)
		return role == prefixSEI
	}
	return false
}

// findBoundary takes a packet that begins with SEI. Its own picture begins at a delimiter, or else with the next PES,
// or else after the slices that are not a picture's first. With no first slice, all of it is stray.
func findBoundary(codec bitstream.Codec, data []byte, next *mpegts.VideoStart) (b boundary) {
	delimited := false
	for start, unit := range units(data) {
		role, isIRAP := roleOf(codec, unit)
		switch {
		case start == 0 || delimited:
		case role == laterSlice:
			b = boundary{hasSlice: true}
		case role == delimiter:
			b.stray = start
			b.atPES = next.Begins(unit)
			delimited = true
		case !b.atPES && next.Begins(unit):
			b.stray = start
			b.atPES = true
		case b.hasSlice && b.stray == 0 && role != trailing:
			b.stray = start
		}
		if role == firstSlice || (delimited && role == laterSlice) {
			b.isIRAP = isIRAP
			b.isUnsure = b.stray == 0
			return b
		}
	}
	if b.stray == 0 {
		b.stray = len(data)
	}
	return b
}
