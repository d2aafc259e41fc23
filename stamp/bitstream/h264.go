package bitstream

import "github.com/mispstamp/mispstamp/stamp/bitstream/internal/h264"

// Values of nal_unit_type (H.264 Table 7-1).
const (
	h264Slice      = 1
	h264PartitionA = 2
	h264IDR        = 5
	h264SEI        = 6
	h264SPS        = 7
	h264PPS        = 8
	h264Delimiter  = 9
	h264Prefix     = 14
	h264Extension  = 20
)

type h264Syntax struct {
	params h264.Params
	poc    h264.POC

	started  bool
	current  h264.Slice // the first slice of the latest picture
	hasFirst bool       // that picture's first macroblock has come
	unpaired bool       // that picture is a field that awaits its partner
	prefix   unit       // the latest prefix NAL unit of the packet
}

func (*h264Syntax) isSlice(header []byte) bool {
	kind := header[0] & 0x1F
	return (kind >= h264Slice && kind <= h264IDR) || kind == h264Extension
}

func (s *h264Syntax) read(p *Parser, u unit) {
	nal := p.data[u.body:u.end]
	switch nal[0] & 0x1F {
	case h264Slice, h264PartitionA, h264IDR:
		s.readSlice(p, u)
	case h264SEI:
		var faults Faults
		if s.followsPrefix(u) {
			faults = Misplaced
			s.prefix.next = u.next
		}
		p.readSEI(u, faults, 0)
	case h264SPS:
		p.prepareSPS(s.params.AddSPS(nal[1:]), u)
	case h264PPS:
		s.params.AddPPS(nal[1:])
	case h264Delimiter:
		p.markEarly()
	case h264Prefix:
		s.prefix = u
	}
}

func (s *h264Syntax) followsPrefix(u unit) bool { return s.prefix.end > 0 && s.prefix.next == u.start }

func (s *h264Syntax) finish(*Parser) { s.prefix = unit{} }

func (s *h264Syntax) readSlice(p *Parser, u unit) {
	slice := s.params.ParseSlice(p.data[u.body:u.end])
	if !s.begins(&slice) {
		s.hasFirst = s.hasFirst || slice.First
		p.orphans = p.orphans || slice.SPS == nil
		p.placeLate()
		return
	}
	picture := Picture{B: slice.B, Entry: accessKind(slice.Intra, slice.IDR), Fields: 2, Reorder: h264.MaxDPBFrames}
	if sps := slice.SPS; sps != nil {
		var restarts bool
		picture.Order, restarts = s.poc.Next(&slice)
		if restarts {
			p.cvs++
		}
		picture.Ordered = true
		picture.Rate = sps.Rate
		picture.Reorder = sps.Reorder
		picture.ReorderKnown = sps.ReorderKnown
		timing := slice.ReadTiming(p.timing, &p.lastTimecode)
		p.timecodeSite.writable = true
		p.timecodeSite.timing = timing
		if timing.HasClock {
			picture.setTimecode(timing.Clock)
		}
		if slice.Field {
			picture.Field = true
			picture.Fields = 1
			picture.Second = s.unpaired && slice.Completes(&s.current)
		} else {
			picture.Fields = shownFields(timing.PicStruct)
		}
	}
	s.started = true
	s.current = slice
	s.hasFirst = slice.First
	s.unpaired = picture.Field && !picture.Second

	offset := u.start
	if s.followsPrefix(u) { // nothing may part it from its slice (7.4.1.2.3)
		offset = s.prefix.start
	}
	p.addPicture(picture, offset, 0)
}

// begins reports whether a slice is the first of a new picture. Slices may come in any order, so the header decides.
// But intra-only encoders repeat one header, against the standard, and then a second first macroblock does.
func (s *h264Syntax) begins(slice *h264.Slice) bool {
	switch {
	case slice.Redundant:
		return false
	case slice.SPS == nil:
		return slice.First
	}
	return !s.started || s.current.SPS == nil || slice.PictureID != s.current.PictureID || (slice.First && s.hasFirst)
}
