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

// h265MaxReorder bounds the reordering of a stream whose SPS has not come (A.4.2).
const h265MaxReorder = 16

type h265Syntax struct {
	params h265.Params
	poc    h265.POC
}

func h265Kind(header []byte) byte { return header[0] >> 1 & 0x3F }

// h265TemporalID returns nuh_temporal_id_plus1.
func h265TemporalID(header []byte) byte { return header[1] & 7 }

func h265BaseLayer(header []byte) bool { return header[0]&1 == 0 && header[1]>>3 == 0 }

func (*h265Syntax) isSlice(header []byte) bool { return h265Kind(header) <= h265LastSlice }

func (s *h265Syntax) read(p *Parser, u unit) {
	nal := p.data[u.body:u.end]
	kind := h265Kind(nal)
	base := h265BaseLayer(nal)
	switch {
	case kind == h265PrefixSEI && base:
		p.readSEI(u, 0, h265TemporalID(nal))
	case kind == h265PrefixSEI || kind == h265SuffixSEI:
		p.readSEI(u, Misplaced, h265TemporalID(nal))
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
		s.poc.EndSequence()
	}
}

// finish looks for an end of sequence unit behind the slice data, which was not searched. Only an end of bitstream
// unit may follow it.
func (s *h265Syntax) finish(p *Parser) {
	const endOfSequence = startCode + "\x48\x01"
	const reach = 16 // bytes: both units with their start codes, and a few zeros
	if p.framing == startCodes && bytes.Contains(p.data[max(len(p.data)-reach, 0):], []byte(endOfSequence)) {
		s.poc.EndSequence()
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
	access := accessKind(slice.IsIRAP(), !slice.IsCRA())
	picture := Picture{B: slice.B, Entry: access, Fields: 2, Reorder: h265MaxReorder}
	if sps := slice.SPS; sps != nil {
		var restarts bool
		picture.Order, restarts = s.poc.Next(&slice)
		if restarts {
			p.cvs++
		}
		picture.Ordered = true
		picture.Rate = sps.Rate
		picture.Reorder = sps.Reorder
		picture.ReorderKnown = true
		if sps.FrameFieldInfo && len(p.timing) > 0 {
			picture.Fields = shownFields(int(p.timing[0] >> 4))
		}
	}
	if clock, ok := h265.ReadTimecode(p.timecode, &p.lastTimecode); ok {
		picture.setTimecode(clock)
	}
	p.timecodeSite.writable = true
	p.addPicture(picture, u.start, max(h265TemporalID(nal), 1))
}
