// Package streamtest builds MPEG-2, H.264 and H.265 streams field by field, for tests.
//
// The headers follow the standards, and the slice data is filler. It shares no code with the parsers that it tests.
package streamtest

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// Encoder writes the units of one codec.
type Encoder interface {
	Codec() bitstream.Codec
	// Headers returns the parameter sets, or the sequence header and its extension.
	Headers() []Unit
	// Picture returns the units of a picture, of which the last is its one slice.
	Picture(Picture) []Unit
	// UserData returns the unit that carries a payload, such as a [Stamp].
	UserData(payload []byte) Unit
	// Extradata returns an avcC or hvcC record for a framing with lengths, and else headers with start codes.
	Extradata(Framing) []byte
}

// Structure says whether a picture is a frame or a field. Its values are those of MPEG-2, but for Frame.
type Structure int

// The structures.
const (
	Frame Structure = iota
	Top
	Bottom
)

// Picture describes a coded picture.
type Picture struct {
	// Type is one of these letters:
	//
	//	I  IDR picture, or the start of a closed group
	//	i  intra picture of an open group: CRA in H.265
	//	P  predicted picture
	//	M  predicted picture with memory_management_control_operation 5
	//	B  bi-predicted reference picture
	//	b  bi-predicted picture that is no reference
	//	l  the same, leading an open group: RASL in H.265
	Type       byte
	Shown      int64 // its position in display order, which no unit carries
	Order      int64 // its position since counting last began, not yet wrapped
	FrameNum   int64 // not yet wrapped
	Structure  Structure
	Fields     int   // for how many field periods a frame is shown: 3, 4 or 6, and 2 if zero
	Address    int64 // of the slice's first block
	TemporalID byte
	Layer      byte
}

func (p Picture) isIntra() bool     { return p.Type == 'I' || p.Type == 'i' }
func (p Picture) isB() bool         { return p.Type == 'B' || !p.isReference() }
func (p Picture) isReference() bool { return p.Type != 'b' && p.Type != 'l' }

// picStruct follows H.264 Table D-1 and H.265 Table D.2.
func (p Picture) picStruct() int64 {
	return int64(p.Structure) + map[int]int64{3: 5, 4: 7, 6: 8}[p.Fields]
}

var word = regexp.MustCompile(`^([IiPMBbl])(\d+)([tb]?)(?:x(\d))?(?:@(\d))?$`)

// Pictures reads a list in decode order, such as "I0 P3 b1 b2". Each word is a [Picture.Type] and a position in
// display order. Then may follow t or b for a top or bottom field, x and a number of field periods, and @ and a
// TemporalId. It panics on any other word.
func Pictures(list string) []Picture {
	var pictures []Picture
	var base, frameNum int64
	number := func(digits string) int64 {
		n, _ := strconv.ParseInt(digits, 10, 64) // an absent part is zero
		return n
	}
	for i, text := range strings.Fields(list) {
		part := word.FindStringSubmatch(text)
		if part == nil {
			panic("streamtest: not a picture: " + text)
		}
		p := Picture{
			Type: part[1][0], Shown: number(part[2]), Structure: map[string]Structure{"t": Top, "b": Bottom}[part[3]],
			Fields: int(number(part[4])), TemporalID: byte(number(part[5])),
		}
		switch {
		case p.Type == 'I':
			base, frameNum = p.Shown, 0
		case i > 0 && pictures[i-1].Shown != p.Shown && pictures[i-1].isReference():
			frameNum++
		}
		p.Order = p.Shown - base
		p.FrameNum = frameNum
		if p.Type == 'M' {
			base, frameNum = p.Shown, 0
		}
		pictures = append(pictures, p)
	}
	return pictures
}

// AccessUnit returns the units of a picture, after the headers if it is an intra picture.
func AccessUnit(e Encoder, p Picture) []Unit {
	if p.isIntra() {
		return append(e.Headers(), e.Picture(p)...)
	}
	return e.Picture(p)
}
