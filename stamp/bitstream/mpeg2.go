package bitstream

import (
	"bytes"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
)

// Start code values (H.262 Table 6-1) and extension identifiers (Table 6-2).
const (
	mpeg2Picture   = 0x00
	mpeg2LastSlice = 0xAF
	mpeg2UserData  = 0xB2
	mpeg2Sequence  = 0xB3
	mpeg2Extension = 0xB5
	mpeg2Group     = 0xB8

	mpeg2SequenceExtension = 1
	mpeg2PictureExtension  = 8
)

// Values of picture_structure (Table 6-14).
const (
	mpeg2TopField    = 1
	mpeg2BottomField = 2
	mpeg2Frame       = 3
)

// mpeg2Rates is indexed by frame_rate_code (Table 6-4).
var mpeg2Rates = [16]stamp.Rational{
	1: {Num: 24000, Den: 1001}, {Num: 24, Den: 1}, {Num: 25, Den: 1}, {Num: 30000, Den: 1001},
	{Num: 30, Den: 1}, {Num: 50, Den: 1}, {Num: 60000, Den: 1001}, {Num: 60, Den: 1},
}

// mpeg2Header is a picture header with its coding extension (6.2.3, 6.2.3.1).
type mpeg2Header struct {
	reference int64 // temporal_reference
	intra, b  bool
	structure int // picture_structure
	fields    int
}

type mpeg2Syntax struct {
	baseRate, rate stamp.Rational
	progressive    bool
	closed         bool // closed_gop
	lowDelay       bool

	header   mpeg2Header
	inHeader bool // a picture header has come, and its first slice has not
	previous mpeg2Header
	unpaired bool // previous is a field that awaits its partner

	group    int64          // group headers so far
	timecode stamp.Timecode // of the latest

	anchor   int64 // the unwrapped temporal_reference of the latest I or P frame
	anchored bool  // the group has had one
}

func (*mpeg2Syntax) isSlice(header []byte) bool {
	return header[0] > mpeg2Picture && header[0] <= mpeg2LastSlice
}

func (s *mpeg2Syntax) read(p *Parser, u unit) {
	r := rbsp.NewReader(p.data[u.body+1 : u.end])
	switch code := p.data[u.body]; {
	case code == mpeg2Picture:
		const typeI, typeB = 1, 3
		p.markEarly()
		reference := r.Bits(10)
		kind := r.Int(3)
		s.header = mpeg2Header{reference: reference, intra: kind == typeI, b: kind == typeB}
		s.header.structure = mpeg2Frame // MPEG-1 has no extension to say so
		s.header.fields = 2
		s.inHeader = true
	case code <= mpeg2LastSlice:
		s.readSlice(p, u)
	case code == mpeg2UserData:
		s.readUserData(p, u)
	case code == mpeg2Sequence:
		r.Skip(28) // size and aspect ratio
		s.baseRate = mpeg2Rates[r.Int(4)]
		s.rate = s.baseRate
	case code == mpeg2Extension:
		s.readExtension(&r)
	case code == mpeg2Group && !p.configuring:
		p.cvs++
		s.timecode = readGroupTime(&r)
		s.closed = r.Flag()
		s.anchored = false
		s.group++
		if r.OK() {
			old := Edit{Offset: u.body + 1, Delete: groupTimeBytes, Insert: p.data[u.body+1:][:groupTimeBytes]}
			p.timecodeSite = timecodeSite{writable: true, old: old}
		}
	}
}

func (s *mpeg2Syntax) finish(p *Parser) {
	p.orphans = p.orphans || s.inHeader
	s.inHeader = false
}

func (s *mpeg2Syntax) readExtension(r *rbsp.Reader) {
	switch r.Int(4) {
	case mpeg2SequenceExtension: // 6.2.2.3
		r.Skip(8) // profile and level
		s.progressive = r.Flag()
		r.Skip(27) // from chroma_format to vbv_buffer_size_extension
		s.lowDelay = r.Flag()
		s.rate = stamp.Rational{Num: s.baseRate.Num * (r.Bits(2) + 1), Den: s.baseRate.Den * (r.Bits(5) + 1)}.Reduced()
	case mpeg2PictureExtension: // 6.3.10
		r.Skip(18) // f_code and intra_dc_precision
		s.header.structure = r.Int(2)
		topFirst := r.Flag()
		r.Skip(5) // from frame_pred_frame_dct to alternate_scan
		switch repeat := r.Flag(); {
		case s.header.structure == mpeg2TopField || s.header.structure == mpeg2BottomField:
			s.header.fields = 1
		case repeat && !s.progressive:
			s.header.fields = 3
		case repeat && !topFirst:
			s.header.fields = 4
		case repeat:
			s.header.fields = 6
		}
	}
}

func (s *mpeg2Syntax) readUserData(p *Parser, u unit) {
	// Zeros after a whole message are stuffing, but zeros at its end are part of the count.
	data := p.data[u.body+1 : u.end]
	data = data[:max(len(bytes.TrimRight(data, "\x00")), min(len(data), stamp.MessageSize))]
	if m, isStamp := recognise(MPEG2, data); isStamp {
		m.Removal = Edit{Offset: u.start, Delete: len(startCode) + 1 + len(data)}
		p.contents.Messages = append(p.contents.Messages, m)
	}
}

func (s *mpeg2Syntax) readSlice(p *Parser, u unit) {
	if !s.inHeader {
		p.orphans = true
		p.placeLate()
		return
	}
	h := s.header
	picture := Picture{B: h.b, Field: h.fields == 1, Fields: h.fields, Ordered: true, Rate: s.rate, ReorderKnown: true}
	picture.Entry = accessKind(h.intra, s.closed)
	completesPrevious := h.structure != s.previous.structure && h.reference == s.previous.reference
	picture.Second = picture.Field && s.unpaired && completesPrevious
	if !s.lowDelay {
		picture.Reorder = 1
	}
	picture.Order = s.poc(p, picture.Second)
	picture.Label.Timecode = s.timecode
	picture.HasLabel = s.group > 0
	picture.Group = s.group
	picture.InGroup = (picture.Order + 1) / 2
	s.inHeader = false
	s.previous = h
	s.unpaired = picture.Field && !picture.Second
	p.addPicture(picture, u.start, 0)
}

// poc stands in for a picture order count. It unwraps temporal_reference, which counts frames in display order from
// each group header, modulo 1024 (6.3.9). Doubling it leaves room to show a B frame before its anchor even if the
// encoder does not count.
func (s *mpeg2Syntax) poc(p *Parser, second bool) int64 {
	h := s.header
	const period = 1024
	count := s.anchor + (h.reference-s.anchor+period/2)&(period-1) - period/2
	if h.b {
		return 2*count - 1
	}
	if !second && (!s.anchored || count <= s.anchor) {
		p.cvs++
		count = h.reference
	}
	s.anchor = count
	s.anchored = true
	return 2 * count
}
