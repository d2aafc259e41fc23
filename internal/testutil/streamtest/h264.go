package streamtest

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// H264 writes ITU-T H.264. Its frame_num and its picture order count both wrap after 16 frames.
type H264 struct {
	POCType    int64
	Rate       stamp.Rational // not stated if zero
	Reorder    int64          // max_num_reorder_frames; not stated if negative
	Interlaced bool           // pictures may be fields
	PicStruct  bool           // each picture has a picture timing message
	Elaborate  bool           // write the optional syntax that a parser has to pass over
}

// The offsets of picture order count type 1.
const (
	offsetForNonRef   = -3
	offsetTopToBottom = 1
)

var offsetsForRefs = []int64{2, 6, 4}

// Codec returns H.264.
func (H264) Codec() bitstream.Codec { return bitstream.H264 }

// Headers returns the SPS and the PPS.
func (e H264) Headers() []Unit { return []Unit{e.SPS(), e.PPS()} }

// SPS follows 7.3.2.1.1. It is for 720 by 576 samples at level 3, where a decoder holds five frames.
func (e H264) SPS() Unit {
	b := new(Bits).U(8, 100).U(8, 0).U(8, 30).UE(0) // profile, constraints, level, id
	b.UE(1, 0, 0).Flag(false)                       // 4:2:0, bit depths, no bypass
	if b.If(e.Elaborate) {                          // seq_scaling_matrix_present_flag
		b.Flag(true).SE(slices.Repeat([]int64{1}, 16)...)
		b.Flag(true).SE(3, -11).U(4, 0) // a list that ends early, and four that are absent
		b.Flag(true).SE(slices.Repeat([]int64{2}, 64)...).Flag(false)
	}
	b.UE(0, e.POCType) // log2_max_frame_num_minus4
	switch e.POCType {
	case 0:
		b.UE(1) // log2_max_pic_order_cnt_lsb_minus4
	case 1:
		b.Flag(false).SE(offsetForNonRef, offsetTopToBottom).UE(int64(len(offsetsForRefs))).SE(offsetsForRefs...)
	}
	b.UE(4).Flag(false).UE(44) // max_num_ref_frames, no gaps, width
	if e.Interlaced {
		b.UE(17).Flag(false, true) // height, frame_mbs_only_flag, mb_adaptive_frame_field_flag
	} else {
		b.UE(35).Flag(true)
	}
	if b.Flag(true).If(e.Elaborate) { // direct_8x8_inference_flag, frame_cropping_flag
		b.UE(0, 4, 0, 2)
	}
	e.vui(b.Flag(true))
	return nal(b.RBSP(), 0x67)
}

// vui follows E.1.1.
func (e H264) vui(b *Bits) {
	usability(b, e.Elaborate)
	if b.If(e.Rate.Num != 0) {
		b.U(32, e.Rate.Den).U(32, 2*e.Rate.Num).Flag(true)
	}
	if b.If(e.Elaborate) { // nal_hrd_parameters_present_flag
		b.UE(1).U(8, 0x34).UE(999, 1999).Flag(false).UE(2999, 3999).Flag(true) // two buffers
		b.U(5, 23).U(5, 9).U(5, 4).U(5, 0)                                     // the two delays take 10 and 5 bits
		b.Flag(false, false)                                                   // no VCL parameters, low_delay_hrd_flag
	} else {
		b.Flag(false)
	}
	if b.Flag(e.PicStruct).If(e.Reorder >= 0) { // bitstream_restriction_flag
		b.Flag(true).UE(0, 0, 10, 10, e.Reorder, 5)
	}
}

// usability writes the start of a VUI, which is the same in H.265.
func usability(b *Bits, elaborate bool) {
	if !elaborate {
		b.U(4, 0)
		return
	}
	b.Flag(true).U(8, 255).U(16, 64).U(16, 45)            // aspect ratio
	b.Flag(true, false)                                   // overscan
	b.Flag(true).U(3, 5).Flag(false, true).U(24, 0x10101) // signal type and colours
	b.Flag(true).UE(1, 2)                                 // chroma location
}

// PPS follows 7.3.2.2.
func (e H264) PPS() Unit {
	b := new(Bits).UE(0, 0).Flag(false, e.Elaborate) // ids, CAVLC, bottom_field_pic_order_in_frame_present_flag
	if e.Elaborate {
		b.UE(2, 6, 3).U(8, 0x1B)      // three slice groups, with a map of four units
		b.UE(0, 0).Flag(true).U(2, 1) // references, and explicit weights
	} else {
		b.UE(0).UE(0, 0).U(3, 0)
	}
	b.SE(0, 0, -2).Flag(false, false, e.Elaborate) // quantisation, …, redundant_pic_cnt_present_flag
	return nal(b.RBSP(), 0x68)
}

// Picture returns the slice, after its picture timing message if there is to be one.
func (e H264) Picture(p Picture) []Unit {
	if !e.PicStruct {
		return []Unit{e.Slice(p)}
	}
	b := new(Bits)
	if e.Elaborate {
		b.U(10, 2).U(5, 4)
	}
	b.U(4, p.picStruct()).U(3, 0) // no clock time stamps
	return []Unit{e.SEI(Message{Type: 1, Payload: b.Bytes()}), e.Slice(p)}
}

// Slice follows 7.3.3.
func (e H264) Slice(p Picture) Unit {
	header, kind := byte(1), int64(5)
	if p.isIntra() {
		kind = 7
	} else if p.isB() {
		kind = 6
	}
	b := new(Bits).UE(p.Address, kind, 0).U(4, p.FrameNum)
	if e.Interlaced && b.If(p.Structure != Frame) {
		b.Flag(p.Structure == Bottom)
	}
	if p.Type == 'I' {
		header = 5
		b.UE(p.Shown % 65536) // idr_pic_id
	}
	e.order(b, p)
	if e.Elaborate {
		b.UE(0) // redundant_pic_cnt
	}
	if !p.isIntra() {
		e.references(b, p)
	}
	switch p.Type { // dec_ref_pic_marking
	case 'I':
		b.Flag(false, false)
	case 'M':
		b.Flag(true).UE(1, 5).UE(3, 5, 5).UE(5).UE(0)
	case 'i', 'P', 'B':
		if b.If(e.Elaborate) {
			b.UE(1, 5).UE(3, 5, 5).UE(0) // operands of 5 are no operation 5
		}
	}
	if p.isReference() {
		header |= 0x60
	}
	return nal(b.sliceData().RBSP(), header)
}

// order gives a top field twice the frame's Order as its count, and a bottom field one more.
func (e H264) order(b *Bits, p Picture) {
	switch e.POCType {
	case 0:
		b.U(5, 2*p.Order+int64(p.Structure/Bottom))
	case 1: // 8.2.1.2
		frames, expected := p.FrameNum, int64(0)
		if !p.isReference() {
			frames--
			expected = offsetForNonRef
		}
		for i := range int(frames) {
			expected += offsetsForRefs[i%len(offsetsForRefs)]
		}
		b.SE(2*p.Order - expected)
	default:
		return
	}
	if e.Elaborate && p.Structure == Frame {
		b.SE(1)
	}
}

// references writes from direct_spatial_mv_pred_flag to the end of pred_weight_table.
func (e H264) references(b *Bits, p Picture) {
	lists := 1
	if p.isB() {
		lists = 2
		b.Flag(true)
	}
	if !b.If(e.Elaborate) { // num_ref_idx_active_override_flag
		b.U(lists, 0)
		return
	}
	b.UE(slices.Repeat([]int64{1}, lists)...)
	for range lists {
		b.Flag(true).UE(0, 3, 2, 1, 3) // two modifications
	}
	b.UE(5, 5)
	for range lists {
		b.Flag(true).SE(30, -1).Flag(true).SE(31, 2, 33, -2).Flag(false, false)
	}
}

// SEI returns a unit with the messages.
func (H264) SEI(messages ...Message) Unit { return nal(seiPayload(messages), 6) }

// UserData returns a SEI unit with one message.
func (e H264) UserData(payload []byte) Unit { return e.SEI(Unregistered(payload)) }

// Delimiter returns an access unit delimiter.
func (H264) Delimiter() Unit { return Unit{9, 0xF0} }

// Prefix returns a prefix NAL unit, which belongs to the slice after it.
func (H264) Prefix() Unit { return Unit{0x6E, 0xC0, 0x80, 0x07, 0x20} }

// Extradata follows ISO/IEC 14496-15, 5.3.3.1.
func (e H264) Extradata(f Framing) []byte {
	if f <= 0 {
		return f.Packet(e.Headers()...)
	}
	return slices.Concat([]byte{1, 100, 0, 30, 0xFC | byte(f-1), 0xE1}, Length2.Packet(e.SPS()), []byte{1},
		Length2.Packet(e.PPS()))
}
