package bitstream

// Splitter cuts a stream of start codes into pictures, for a container whose packets may begin and end anywhere.
type Splitter struct {
	// Aligned, if set, reports whether a packet of the container begins with the start code at an offset.
	Aligned func(offset int) bool

	codec    Codec
	searched int // how much of the data has been searched for start codes

	picture int  // the offset of the picture's header or first slice, or -1
	sliced  bool // a slice has come
	slice   int  // the offset of the latest unit if that is a slice, or -1
	prefix  int  // the offset of an H.264 prefix unit that awaits its slice, or -1
	late    bool // see [Cut.Late]
	// After a slice, an SEI unit or a parameter set may begin the next picture, or lie in or after this one.
	// These are the offsets of the first of those, and of the first parameter set, or -1.
	trailer, trailingSet int
	hasHeaders           bool // see [Cut.Headers]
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
	s := &Splitter{codec: codec}
	s.reset()
	return s
}

// role is what a unit means for the division into pictures.
type role uint8

const (
	neutral role = iota
	opener       // begins a picture, if it follows a slice
	sei
	parameters
	sequence   // describes the stream
	header     // an opener that is the picture's header
	prefix     // goes with the slice that follows
	firstSlice // an opener that is a slice
	otherSlice
	lateUserData // stays with the picture before it
)

// isTrailer reports whether a unit that follows a slice may belong to either picture.
func (r role) isTrailer() bool { return r == sei || r == parameters || r == sequence }

func (r role) mayBeginPicture() bool {
	return r.isTrailer() || r == opener || r == header || r == firstSlice
}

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
			if end == s.trailer {
				s.trailer = -1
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
// the next picture. Encoders put it there all the same, so a delimiter, a packet's start or a later slice overrules
// that.
func (s *Splitter) endAt(r role, at int) int {
	switch {
	case !s.sliced || !r.mayBeginPicture():
		return -1
	case s.codec == MPEG2:
		return at
	case s.prefix >= 0:
		at = s.prefix
	}
	switch isSure := r == opener || (s.Aligned != nil && s.Aligned(at)); {
	case isSure && s.trailingSet >= 0:
		return s.trailingSet
	case !isSure && r != firstSlice:
		return -1
	case !isSure && s.trailer >= 0:
		return s.trailer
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
		s.late = s.late || s.trailer >= 0
		s.sliced = true
		s.trailer = -1
		s.trailingSet = -1
	case !s.sliced:
		s.hasHeaders = s.hasHeaders || r == sequence
	case r.isTrailer():
		if s.prefix >= 0 {
			at = s.prefix
		}
		if s.trailer < 0 {
			s.trailer = at
		}
		if s.trailingSet < 0 && r != sei {
			s.trailingSet = at
		}
	}
	s.prefix = -1
	s.slice = -1
	if r == prefix {
		s.prefix = at
	} else if isSlice {
		s.slice = at
	}
}

// Skippable returns how many bytes at the start of next are slice data that no [Parser] reads, and so need not be added
// to data, in which [Splitter.Next] has just found no cut. They may be interleaved with a container's headers, in runs
// of an even length. A start code may begin in the last of them.
func (s *Splitter) Skippable(data, next []byte) int {
	allSearched := s.searched > len(data)-len(startCode)
	if s.slice < 0 || len(data)-s.slice < len(startCode)+sliceHead || !allSearched || data[len(data)-1] == 0 {
		return 0
	}
	return skipPlain(next)
}

// Rest takes all of data for one picture, at the end of the stream.
func (s *Splitter) Rest(data []byte) Cut {
	cut := Cut{Size: len(data), Picture: s.picture, Late: s.late || s.trailer >= 0, Headers: s.hasHeaders}
	s.reset()
	return cut
}

func (s *Splitter) reset() {
	*s = Splitter{Aligned: s.Aligned, codec: s.codec, picture: -1, slice: -1, prefix: -1, trailer: -1, trailingSet: -1}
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
		return sei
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
	kind := h265Kind(unit)
	base := h265BaseLayer(unit)
	switch {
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
		return sei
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
