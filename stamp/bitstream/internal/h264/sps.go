// Package h264 parses as much of ITU-T H.264 as it takes to tell pictures apart and put them in display order.
package h264

import (
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
)

// MaxDPBFrames is the most frames that a decoder of any level holds, and so the deepest reordering (A.3.1).
const MaxDPBFrames = 16

// SPS is a sequence parameter set (7.3.2.1.1).
type SPS struct {
	ID           int
	Rate         stamp.Rational // frames a second; zero if not given
	Reorder      int            // max_num_reorder_frames, or the bound that the level sets
	ReorderKnown bool           // the stream states Reorder, or cannot reorder at all

	separateColourPlanes bool
	hasChroma            bool // ChromaArrayType is not 0
	frameNumBits         int
	pocType              int
	pocLSBBits           int
	deltaAlwaysZero      bool
	offsetForNonRef      int64
	offsetTopToBottom    int64
	cycleLength          int
	cycleSums            [256]int32 // running sums of offset_for_ref_frame
	framesOnly           bool
	delayBits            int // of cpb_removal_delay and dpb_output_delay together
	timeOffsetBits       int
	adaptiveFields       bool // mb_adaptive_frame_field_flag
	hasVUI               bool
	// flagAt is the bit of pic_struct_present_flag or, with no VUI, of vui_parameters_present_flag; 0 if not found.
	flagAt           int
	picStructPresent bool
}

// Parse reads the payload of an SPS NAL unit. A VUI that is cut short, as some encoders write it, is no failure.
func (s *SPS) Parse(payload []byte) (ok bool) {
	r := rbsp.NewEscapedReader(payload)
	profile := r.Int(8)
	constraints := r.Int(8)
	level := r.Int(8)
	*s = SPS{ID: r.UE(31), hasChroma: true, timeOffsetBits: 24}
	intraOnly := false
	switch profile {
	case 44, 86, 100, 110, 122, 244:
		intraOnly = constraints&0x10 != 0 // constraint_set3_flag (E.2.1)
		s.parseChroma(&r)
	case 83, 118, 128, 134, 135, 138, 139, 144:
		s.parseChroma(&r)
	}
	s.frameNumBits = r.UE(12) + 4
	s.parsePOC(&r)
	r.SkipCodes(1) // max_num_ref_frames
	r.Skip(1)      // gaps_in_frame_num_value_allowed_flag
	macroblocks := (r.UE(1<<12) + 1) * (r.UE(1<<12) + 1)
	s.framesOnly = r.Flag()
	if !s.framesOnly {
		s.adaptiveFields = r.Flag()
		macroblocks *= 2
	}
	r.Skip(1)     // direct_8x8_inference_flag
	if r.Flag() { // frame_cropping_flag
		r.SkipCodes(4)
	}
	if !r.OK() {
		return false
	}
	s.Reorder = dpbFrames(level, macroblocks)
	s.flagAt = r.Position()
	s.hasVUI = r.Flag()
	if s.hasVUI {
		s.parseVUI(&r)
	}
	if s.pocType == 2 || (intraOnly && !s.ReorderKnown) {
		s.Reorder = 0
		s.ReorderKnown = true
	}
	return true
}

func (s *SPS) parseChroma(r *rbsp.Reader) {
	format := r.UE(3)
	lists := 8
	if format == 3 {
		s.separateColourPlanes = r.Flag()
		lists = 12
	}
	s.hasChroma = format != 0 && !s.separateColourPlanes
	r.SkipCodes(2) // bit depths
	r.Skip(1)      // qpprime_y_zero_transform_bypass_flag
	if !r.Flag() { // seq_scaling_matrix_present_flag
		return
	}
	for i := range lists {
		if !r.Flag() {
			continue
		}
		size := 64
		if i < 6 {
			size = 16
		}
		for scale := int64(8); size > 0 && scale != 0; size-- { // 7.3.2.1.1.1
			scale = (scale + r.SE()) & 0xFF
		}
	}
}

func (s *SPS) parsePOC(r *rbsp.Reader) {
	s.pocType = r.UE(2)
	switch s.pocType {
	case 0:
		s.pocLSBBits = r.UE(12) + 4
	case 1:
		s.deltaAlwaysZero = r.Flag()
		s.offsetForNonRef = r.SE()
		s.offsetTopToBottom = r.SE()
		s.cycleLength = r.UE(255)
		for i := range s.cycleLength {
			s.cycleSums[i+1] = s.cycleSums[i] + int32(r.SE())
		}
	}
}

// parseVUI follows E.1.1.
func (s *SPS) parseVUI(r *rbsp.Reader) {
	r.SkipPictureUsability()
	if r.Flag() { // timing_info_present_flag
		tick := r.Bits(32)
		scale := r.Bits(32)
		if rate := (stamp.Rational{Num: scale, Den: 2 * tick}); r.OK() && rate.IsKnown() {
			s.Rate = rate.Reduced()
		}
		r.Skip(1) // fixed_frame_rate_flag
	}
	for range 2 { // the NAL and the VCL parameters
		if r.Flag() {
			s.parseHRD(r)
		}
	}
	if s.delayBits > 0 {
		r.Skip(1) // low_delay_hrd_flag
	}
	s.flagAt = r.Position()
	s.picStructPresent = r.Flag()
	if !r.OK() {
		s.flagAt = 0
	}
	if r.Flag() { // bitstream_restriction_flag
		r.Skip(1)
		r.SkipCodes(4)
		if reorder := r.UE(MaxDPBFrames); r.OK() {
			s.Reorder = reorder
			s.ReorderKnown = true
		}
	}
}

// parseHRD follows E.1.2.
func (s *SPS) parseHRD(r *rbsp.Reader) {
	buffers := r.UE(31) + 1
	r.Skip(8)
	for range buffers {
		r.SkipCodes(2)
		r.Skip(1)
	}
	r.Skip(5) // initial_cpb_removal_delay_length_minus1
	s.delayBits = r.Int(5) + 1 + r.Int(5) + 1
	s.timeOffsetBits = r.Int(5)
}

// dpbFrames applies the MaxDpbMbs column of Table A-1.
func dpbFrames(level, macroblocks int) int {
	for _, limit := range [...]struct{ level, macroblocks int }{
		{10, 396}, {11, 900}, {20, 2376}, {21, 4752}, {30, 8100}, {31, 18000}, {32, 20480},
		{41, 32768}, {42, 34816}, {50, 110400}, {52, 184320},
	} {
		if frames := limit.macroblocks / macroblocks; level <= limit.level && frames > 0 {
			return min(frames, MaxDPBFrames)
		}
	}
	return MaxDPBFrames
}
