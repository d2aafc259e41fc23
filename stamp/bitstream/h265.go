package bitstream

import (
	"bytes"

	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/h265"
)

// Values of nal_unit_type (H.265 Table 7-1).
const (
	h265LastSlice     = 21 // the types from here to 31 are reserved, and decoders ignore them
	h265VPS           = 32
	h265SPS           = 33
	h265PPS           = 34
	h265Delimiter     = 35
	h265EndOfSequence = 36
	h265PrefixSEI     = 39
	h265SuffixSEI     = 40
)

// h265MaxReorder bounds the reordering of a stream whose SPS has not come.
const h265MaxReorder = 16

type h265Syntax struct {
	params h265.Params
	order  h265.Order
}

func h265Kind(header []byte) byte { return header[0] >> 1 & 0x3F }

func h265BaseLayer(header []byte) bool { return header[0]&1 == 0 && header[1]>>3 == 0 }

func (*h265Syntax) isSlice(header []byte) bool { return h265Kind(header) <= h265LastSlice }

func (s *h265Syntax) read(p *Parser, u unit) {
	nal := p.data[u.body:u.end]
	switch kind, base := h265Kind(nal), h265BaseLayer(nal); {
	case kind == h265PrefixSEI && base:
		p.readSEI(u, 0, nal[1]&7)
	case kind == h265PrefixSEI || kind == h265SuffixSEI:
		p.readSEI(u, Misplaced, nal[1]&7)
		if p.lastPicture() != nil {
			p.placeLate()
		}
	case !base:
	case kind <= h265LastSlice:
		s.readSlice(p, u)
	case kind == h265VPS:
		s.params.AddVPS(nal[2:])
	case kind == h265SPS:
		s.params.AddSPS(nal[2:])
	case kind == h265PPS:
		s.params.AddPPS(nal[2:])
	case kind == h265Delimiter:
		p.markEarly()
	case kind == h265EndOfSequence:
		s.order.EndSequence()
	}
}

// finish looks for an end of sequence unit behind the slice data, which was not searched. Only an end of bitstream
// unit may follow it.
func (s *h265Syntax) finish(p *Parser) {
	const endOfSequence, reach = startCode + "\x48\x01", 16
	if p.framing == startCodes && bytes.Contains(p.data[max(len(p.data)-reach, 0):], []byte(endOfSequence)) {
		s.order.EndSequence()
	}
}

func (s *h265Syntax) readSlice(p *Parser, u unit) {
	nal := p.data[u.body:u.end]
	if len(nal) < 3 || nal[2]&0x80 == 0 { // first_slice_segment_in_pic_flag
		p.orphans = true
		p.placeLate()
		return
	}
	slice := s.params.ParseSlice(nal)
	picture := Picture{B: slice.B, Entry: entry(slice.IsIRAP(), !slice.IsCRA()), Fields: 2, Reorder: h265MaxReorder}
	if sps := slice.SPS; sps != nil {
		var anew bool
		if picture.Order, anew = s.order.Next(&slice); anew {
			p.epoch++
		}
		picture.Ordered, picture.Rate, picture.Reorder, picture.ReorderKnown = true, sps.Rate, sps.Reorder, true
		if sps.FrameFieldInfo && len(p.timing) > 0 {
			picture.Fields = shownFields(int(p.timing[0] >> 4))
		}
	}
	if clock, ok := h265.ReadTimecode(p.timecode, &p.lastLabel); ok {
		picture.setLabel(clock)
	}
	p.labelSite.writable = true
	p.addPicture(picture, u.start, max(nal[1]&7, 1))
}
