package bitstream

// Splitter cuts a stream of start codes into pictures, for a container whose packets may begin and end anywhere.
type Splitter struct {
	// Aligned, if set, reports whether a packet of the container begins with the start code at an offset.
	Aligned func(offset int) bool

	codec    Codec
	searched int // how much of the data has been

	picture int  // the offset of the picture's header or first slice, or -1
	sliced  bool // a slice has come
	slice   int  // the offset of the latest unit if that is a slice, or -1
	prefix  int  // the offset of an H.264 prefix unit that awaits its slice, or -1
	late    bool
	// After a slice, an SEI unit or a parameter set may begin the next picture, or lie in or after this one.
	// These are the offsets of the first of those, and of the first parameter set, or -1.
	doubtful, firm int
	sets           bool
}

// Cut describes the picture at the start of some data.
type Cut struct {
	Size    int
	Picture int  // the offset of the start code of its header or first slice, or -1 if it has none
	Late    bool // user data follows its first slice, so only a thorough [Parser.Parse] finds it all
	Headers bool // a sequence header or SPS precedes it
}

// NewSplitter returns a Splitter for a codec.
func NewSplitter(codec Codec) *Splitter {
	return &Splitter{codec: codec, picture: -1, slice: -1, prefix: -1, doubtful: -1, firm: -1}
}

// role is what a unit means for the division into pictures.
type role uint8

const (
	neutral    role = iota
	opener          // begins a picture, if it follows a slice
	supplement      // SEI
	parameters
	sequence   // describes the stream
	header     // an opener that is the picture's header
	prefix     // goes with the slice that follows
	firstSlice // an opener that is a slice
	otherSlice
	lateUserData // stays with the picture before it
)

// Next reports where the first picture of data ends, once the next has begun. Until then, call it again with the same
// data and more. After a cut, call it with what follows the cut. No byte is searched twice.
func (s *Splitter) Next(data []byte) (cut Cut, ok bool) {
	const lookAhead = len(startCode) + 3 // a unit's role shows in its first three bytes
	for {
		at := findStartCode(data, s.searched)
		if len(data)-at < lookAhead {
			s.searched = max(s.searched, min(at, len(data)-len(startCode)+1))
			return cut, false
		}
		r := s.role(data[at+len(startCode):])
		if end := s.endAt(r, at); end >= 0 {
			if end == s.doubtful {
				s.doubtful = -1
			}
			if s.codec != MPEG2 && data[end-1] == 0 {
				end-- // the zero_byte
			}
			return s.Rest(data[:end]), true
		}
		s.note(r, at)
	}
}

// endAt returns where the picture ends, if a unit shows that, and else -1. By the standards, SEI after a slice begins
// the next picture. Encoders put it there all the same, so a delimiter, a packet's start or a later slice overrules that.
func (s *Splitter) endAt(r role, at int) int {
	switch {
	case !s.sliced || r < opener || r > firstSlice || r == prefix:
		return -1
	case s.codec == MPEG2:
		return at
	case s.prefix >= 0:
		at = s.prefix
	}
	switch isSure := r == opener || (s.Aligned != nil && s.Aligned(at)); {
	case isSure && s.firm >= 0:
		return s.firm
	case !isSure && r != firstSlice:
		return -1
	case !isSure && s.doubtful >= 0:
		return s.doubtful
	}
	return at
}

func (s *Splitter) note(r role, at int) {
	s.searched = at + len(startCode)
	isSlice := r == firstSlice || r == otherSlice
	if s.picture < 0 && (isSlice || r == header) {
		s.picture = at
	}
	s.late = s.late || (s.sliced && r == lateUserData)
	switch {
	case isSlice:
		s.late, s.sliced, s.doubtful, s.firm = s.late || s.doubtful >= 0, true, -1, -1
	case !s.sliced:
		s.sets = s.sets || r == sequence
	case r >= supplement && r <= sequence:
		if s.prefix >= 0 {
			at = s.prefix
		}
		if s.doubtful < 0 {
			s.doubtful = at
		}
		if s.firm < 0 && r != supplement {
			s.firm = at
		}
	}
	s.prefix, s.slice = -1, -1
	if r == prefix {
		s.prefix = at
	} else if isSlice {
		s.slice = at
	}
}

// Skippable returns how many bytes at the start of next are slice data that no [Parser] reads, and so need not be added
// to data, in which [Splitter.Next] has just found no cut. They may be interleaved with a container's headers, in runs of
// an even length. A start code may begin in the last of them.
func (s *Splitter) Skippable(data, next []byte) int {
	allSearched := s.searched > len(data)-len(startCode)
	if s.slice < 0 || len(data)-s.slice < len(startCode)+sliceHead || !allSearched || data[len(data)-1] == 0 {
		return 0
	}
	return skipPlain(next)
}

// Rest takes all of data for one picture, at the end of the stream.
func (s *Splitter) Rest(data []byte) Cut {
	cut := Cut{Size: len(data), Picture: s.picture, Late: s.late || s.doubtful >= 0, Headers: s.sets}
	*s = Splitter{Aligned: s.Aligned, codec: s.codec, picture: -1, slice: -1, prefix: -1, doubtful: -1, firm: -1}
	return cut
}

func (s *Splitter) role(unit []byte) role {
	switch s.codec {
	case H264:
		return h264Role(unit)
	case H265:
		return h265Role(unit)
	default:
		return mpeg2Role(unit)
	}
}

// sliceRole reads a slice's first bit, which is set in a picture's first slice in both H.264 and H.265.
func sliceRole(first byte) role {
	if first&0x80 != 0 {
		return firstSlice
	}
	return otherSlice
}

// h264Role follows 7.4.1.2.3.
func h264Role(unit []byte) role {
	switch unit[0] & 0x1F {
	case h264Slice, h264PartitionA, h264IDR:
		return sliceRole(unit[1])
	case h264SPS:
		return sequence
	case h264SEI:
		return supplement
	case h264PPS:
		return parameters
	case h264Delimiter:
		return opener
	case h264Prefix:
		return prefix
	}
	return neutral
}

// h265Role follows 7.4.2.4.4.
func h265Role(unit []byte) role {
	switch kind, base := h265Kind(unit), h265BaseLayer(unit); {
	case kind == h265SuffixSEI || (kind == h265PrefixSEI && !base):
		return lateUserData
	case !base:
		return neutral
	case kind <= h265LastSlice:
		return sliceRole(unit[2])
	case kind == h265SPS:
		return sequence
	case kind == h265VPS || kind == h265PPS:
		return parameters
	case kind == h265PrefixSEI:
		return supplement
	case kind == h265Delimiter:
		return opener
	}
	return neutral
}

func mpeg2Role(unit []byte) role {
	switch code := unit[0]; {
	case code == mpeg2Picture:
		return header
	case code <= mpeg2LastSlice:
		return otherSlice
	case code == mpeg2Sequence:
		return sequence
	case code == mpeg2Group:
		return opener
	case code == mpeg2UserData:
		return lateUserData
	}
	return neutral
}
