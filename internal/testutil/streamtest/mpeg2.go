package streamtest

import "github.com/mispstamp/mispstamp/stamp/bitstream"

// MPEG2 writes ITU-T H.262.
type MPEG2 struct {
	RateCode         int64 // frame_rate_code: 3 is 25, and 4 is 30000/1001
	RateNum, RateDen int64 // frame_rate_extension_n and _d
	Progressive      bool
	LowDelay         bool
}

func coded(code byte, b *Bits) Unit { return append(Unit{code}, b.Bytes()...) }

// Codec returns MPEG-2.
func (MPEG2) Codec() bitstream.Codec { return bitstream.MPEG2 }

// Headers follows 6.2.2.1 and 6.2.2.3.
func (e MPEG2) Headers() []Unit {
	header := new(Bits).U(12, 720).U(12, 576).U(4, 2).U(4, e.RateCode).U(18, 20000).Flag(true).U(10, 112).U(3, 0)
	extension := new(Bits).U(4, 1).U(8, 0x48).Flag(e.Progressive).U(2, 1).U(16, 0).Flag(true).U(8, 0)
	extension.Flag(e.LowDelay).U(2, e.RateNum).U(5, e.RateDen)
	return []Unit{coded(0xB3, header), coded(0xB5, extension)}
}

// Group returns a group of pictures header (6.2.2.6).
func (MPEG2) Group(closed bool) Unit {
	return coded(0xB8, new(Bits).U(12, 0).Flag(true).U(12, 0).Flag(closed, false))
}

// Picture returns the picture header (6.2.3), its coding extension (6.2.3.1) and a slice. A picture of the type I
// begins with a group header.
func (e MPEG2) Picture(p Picture) []Unit {
	header := new(Bits).U(10, p.Order)
	switch {
	case p.isIntra():
		header.U(3, 1).U(16, 0xFFFF)
	case p.isB():
		header.U(3, 3).U(16, 0xFFFF).U(8, 0x77)
	default:
		header.U(3, 2).U(16, 0xFFFF).U(4, 7)
	}
	structure := int64(p.Structure)
	if p.Structure == Frame {
		structure = 3
	}
	extension := new(Bits).U(4, 8).U(16, 0xFFFF).U(2, 0).U(2, structure)
	extension.Flag(p.Fields == 6).U(5, 0).Flag(p.Fields > 2) // top_field_first, repeat_first_field
	extension.Flag(true, p.Structure == Frame, false)
	units := []Unit{coded(0, header.Flag(false)), coded(0xB5, extension), e.Slice(p)}
	if p.Type == 'I' {
		return append([]Unit{e.Group(true)}, units...)
	}
	return units
}

// Slice returns a slice in the row of p's Address.
func (MPEG2) Slice(p Picture) Unit { return coded(byte(1+p.Address), new(Bits).sliceData()) }

// UserData follows 6.2.2.2.2.
func (MPEG2) UserData(payload []byte) Unit { return append(Unit{0xB2}, payload...) }

// Extradata returns the headers, for MPEG-2 has no other framing than start codes.
func (e MPEG2) Extradata(Framing) []byte { return ShortCodes.Packet(e.Headers()...) }
