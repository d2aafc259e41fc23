package bitstream

import "github.com/mispstamp/mispstamp/stamp"

// Codec is a video coding standard.
type Codec uint8

// The codecs.
const (
	MPEG2 Codec = iota + 1
	H264
	H265
	// Other is any other codec. Each packet counts as a frame, which has no place for a stamp.
	Other
)

// String returns the standard's usual name.
func (c Codec) String() string {
	switch c {
	case MPEG2:
		return "MPEG-2"
	case H264:
		return "H.264"
	case H265:
		return "H.265"
	default:
		return "another codec"
	}
}

// Identifier returns the identifier that ST 0604 gives to stamps of a unit in c, if it gives one.
func (c Codec) Identifier(unit stamp.Unit) (id stamp.Identifier, defined bool) {
	switch {
	case c != H265:
		return stamp.ASCII, unit == stamp.Micro
	case unit == stamp.Nano:
		return stamp.H265Nano, true
	}
	return stamp.H265Micro, true
}

// headerSize is the length of a unit's header, after its start code or length.
func (c Codec) headerSize() int {
	if c == H265 {
		return 2
	}
	return 1
}
