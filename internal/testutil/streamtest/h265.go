package streamtest

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// H265 writes ITU-T H.265. Its picture order count wraps after 16 frames.
type H265 struct {
	Rate      stamp.Rational // in the SPS; not stated if zero
	VPSRate   stamp.Rational
	Reorder   int64 // sps_max_num_reorder_pics of the highest sub-layer
	SubLayers int64 // sps_max_sub_layers_minus1
	PicStruct bool  // each picture has a picture timing message
	Elaborate bool  // write the optional syntax that a parser has to pass over
}

// Codec returns H.265.
func (H265) Codec() bitstream.Codec { return bitstream.H265 }

// NAL returns a unit of any type (7.3.1.2).
func (H265) NAL(kind, layer, temporalID byte, payload []byte) Unit {
	return nal(payload, kind<<1|layer>>5, layer<<3|(temporalID+1))
}

// Headers returns the VPS, the SPS and the PPS.
func (e H265) Headers() []Unit { return []Unit{e.VPS(), e.SPS(), e.PPS()} }

// VPS follows 7.3.2.1.
func (e H265) VPS() Unit {
	b := new(Bits).U(4, 0).Flag(true, true).U(6, 0).U(3, e.SubLayers).Flag(e.SubLayers == 0).U(16, 0xFFFF)
	e.profile(b)
	e.ordering(b)
	b.U(6, 1).UE(1).Flag(true, true) // a second layer set, of two layers
	if b.If(e.VPSRate.Num != 0) {
		b.U(32, e.VPSRate.Den).U(32, e.VPSRate.Num).Flag(false).UE(0)
	}
	return e.NAL(32, 0, 0, b.Flag(false).RBSP())
}

// profile follows 7.3.3.
func (e H265) profile(b *Bits) {
	main := func() { b.U(8, 1).U(32, 0x60000000).U(48, 0x9<<44).U(8, 93) }
	main()
	for range e.SubLayers {
		b.Flag(e.Elaborate, e.Elaborate)
	}
	if e.SubLayers > 0 {
		b.U(2*int(8-e.SubLayers), 0)
	}
	for i := int64(0); e.Elaborate && i < e.SubLayers; i++ {
		main()
	}
}

func (e H265) ordering(b *Bits) {
	b.Flag(true)
	for range e.SubLayers {
		b.UE(1, 0, 0)
	}
	b.UE(e.Reorder+1, e.Reorder, 0)
}

// SPS follows 7.3.2.2.
func (e H265) SPS() Unit {
	b := new(Bits).U(4, 0).U(3, e.SubLayers).Flag(e.SubLayers == 0)
	e.profile(b)
	if b.UE(0, 1, 720, 576).If(e.Elaborate) { // id, 4:2:0, size, conformance_window_flag
		b.UE(0, 4, 0, 2)
	}
	b.UE(0, 0, 0) // bit depths, log2_max_pic_order_cnt_lsb_minus4
	e.ordering(b)
	b.UE(0, 3, 0, 3, 1, 1) // block sizes and depths
	if e.Elaborate {
		codingTools(b)
	} else {
		b.U(4, 0).UE(0).Flag(false)
	}
	// Temporal prediction, smoothing, vui_parameters_present_flag.
	usability(b.Flag(true, true, true), e.Elaborate)
	if b.Flag(false, false, e.PicStruct).If(e.Elaborate) { // frame_field_info_present_flag, default_display_window_flag
		b.UE(1, 2, 3, 4)
	}
	if b.If(e.Rate.Num != 0) {
		b.U(32, e.Rate.Den).U(32, e.Rate.Num).Flag(false, false)
	}
	return e.NAL(33, 0, 0, b.Flag(false, false).RBSP())
}

// codingTools writes from scaling_list_enabled_flag to the long-term reference pictures.
func codingTools(b *Bits) {
	b.Flag(true, true)
	for size, lists := range []int{6, 6, 6, 2} { // 7.3.4: one list is spelt out, and the others repeat it
		b.Flag(true)
		if size > 1 {
			b.SE(8)
		}
		b.SE(slices.Repeat([]int64{1}, min(64, 16<<(2*size)))...)
		for range lists - 1 {
			b.Flag(false).UE(1)
		}
	}
	b.Flag(true, true, true).U(8, 0x77).UE(0, 1).Flag(true)       // AMP, SAO, PCM
	b.UE(3).UE(1, 1).UE(1).Flag(true).UE(1).Flag(true)            // 7.3.7: a set of two pictures,
	b.Flag(true, true).UE(0).Flag(true, false, true, true)        // one of three that is predicted from it,
	b.Flag(true, true).UE(1).Flag(true, false, false, true, true) // and one that is predicted from that
	b.Flag(true).UE(2).U(4, 3).Flag(true).U(4, 9).Flag(false)     // long-term pictures
}

// PPS follows 7.3.2.3.
func (e H265) PPS() Unit {
	b := new(Bits).UE(0, 0).Flag(false, e.Elaborate) // ids, no dependent segments, output_flag_present_flag
	b.Flag(false, e.Elaborate, false)                // num_extra_slice_header_bits
	b.U(2, 0).UE(0, 0).SE(0).U(3, 0).SE(0, 0).U(10, 0).UE(0).U(2, 0)
	return e.NAL(34, 0, 0, b.RBSP())
}

// Picture returns the slice, after its picture timing message if there is to be one.
func (e H265) Picture(p Picture) []Unit {
	if !e.PicStruct {
		return []Unit{e.Slice(p)}
	}
	timing := Message{Type: 1, Payload: new(Bits).U(4, p.picStruct()).U(3, 2).RBSP()}
	return []Unit{e.SEIAt(39, p.Layer, p.TemporalID, timing), e.Slice(p)}
}

// Slice follows 7.3.6.1 as far as the picture order count.
func (e H265) Slice(p Picture) Unit {
	b := new(Bits).Flag(p.Address == 0)
	kind := int64(1)
	if p.isIntra() {
		kind = 2
		b.Flag(false) // no_output_of_prior_pics_flag
	} else if p.isB() {
		kind = 0
	}
	b.UE(0)
	if p.Address != 0 {
		b.U(7, p.Address)
	}
	if e.Elaborate {
		b.U(2, 3).UE(kind).Flag(true)
	} else {
		b.UE(kind)
	}
	if p.Type != 'I' {
		b.U(4, p.Order)
	}
	types := map[byte]byte{'b': 0, 'B': 1, 'P': 1, 'l': 8, 'I': 19, 'i': 21}
	return e.NAL(types[p.Type], p.Layer, p.TemporalID, b.sliceData().RBSP())
}

// SEIAt returns a prefix (39) or suffix (40) SEI unit in any layer and sub-layer.
func (e H265) SEIAt(kind, layer, temporalID byte, messages ...Message) Unit {
	return e.NAL(kind, layer, temporalID, seiPayload(messages))
}

// SEI returns a prefix SEI unit in the lowest layer and sub-layer.
func (e H265) SEI(messages ...Message) Unit { return e.SEIAt(39, 0, 0, messages...) }

// UserData returns a SEI unit with one message.
func (e H265) UserData(payload []byte) Unit { return e.SEI(Unregistered(payload)) }

// Delimiter returns an access unit delimiter.
func (e H265) Delimiter() Unit { return e.NAL(35, 0, 0, []byte{0x50}) }

// EndOfSequence returns an end of sequence unit.
func (e H265) EndOfSequence() Unit { return e.NAL(36, 0, 0, nil) }

// Extradata follows ISO/IEC 14496-15, 8.3.3.1.
func (e H265) Extradata(f Framing) []byte {
	if f <= 0 {
		return f.Packet(e.Headers()...)
	}
	record := []byte{
		1, 1, 0x60, 0, 0, 0, 0x90, 0, 0, 0, 0, 0, 93, 0xF0, 0, 0xFC, 0xFD, 0xF8, 0xF8, 0, 0, 0x0C | byte(f-1), 3,
	}
	for _, u := range e.Headers() {
		record = slices.Concat(record, []byte{0x80 | u[0]>>1, 0, 1}, Length2.Packet(u))
	}
	return record
}
