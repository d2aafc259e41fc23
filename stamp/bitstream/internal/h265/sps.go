// Package h265 parses as much of ITU-T H.265 as it takes to put pictures in display order.
package h265

import (
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
)

// maxRefs is the most pictures that a decoder of any level holds (A.4.2).
const maxRefs = 16

// SPS is a sequence parameter set of the base layer (7.3.2.2).
type SPS struct {
	Rate           stamp.Rational // pictures a second; zero if not given
	Reorder        int            // sps_max_num_reorder_pics of the highest sub-layer
	FrameFieldInfo bool           // picture timing messages begin with pic_struct

	present              bool
	vpsID                int
	separateColourPlanes bool
	pocLSBBits           int
}

// parse reads the payload of an SPS NAL unit. Only the rate is lost if its later part cannot be read.
func (s *SPS) parse(payload []byte) (id int, ok bool) {
	r := rbsp.NewEscapedReader(payload)
	*s = SPS{present: true, vpsID: r.Int(4)}
	subLayers := r.Int(3)
	r.Skip(1) // sps_temporal_id_nesting_flag
	skipProfile(&r, subLayers)
	id = r.UE(15)
	s.separateColourPlanes = r.UE(3) == 3 && r.Flag()
	r.SkipCodes(2) // size
	if r.Flag() {  // conformance_window_flag
		r.SkipCodes(4)
	}
	r.SkipCodes(2) // bit depths
	s.pocLSBBits = r.UE(12) + 4
	s.Reorder = parseOrdering(&r, subLayers)
	if !r.OK() {
		return 0, false
	}
	skipCodingTools(&r)
	skipShortTermSets(&r)
	if r.Flag() { // long_term_ref_pics_present_flag
		r.Skip(r.UE(32) * (s.pocLSBBits + 1))
	}
	r.Skip(2)     // temporal motion vector prediction, strong intra smoothing
	if r.Flag() { // vui_parameters_present_flag (E.2.1)
		r.SkipPictureUsability()
		r.Skip(2) // neutral_chroma_indication_flag, field_seq_flag
		s.FrameFieldInfo = r.Flag()
		if r.Flag() { // default_display_window_flag
			r.SkipCodes(4)
		}
		s.Rate = parseTiming(&r)
	}
	return id, true
}

// skipProfile follows 7.3.3.
func skipProfile(r *rbsp.Reader, subLayers int) {
	const profileBits, levelBits = 88, 8
	r.Skip(profileBits + levelBits)
	if subLayers == 0 {
		return
	}
	more := 0
	for range subLayers {
		more += r.Int(1)*profileBits + r.Int(1)*levelBits
	}
	r.Skip(2*(8-subLayers) + more)
}

// parseOrdering reads the sub-layer ordering info of a VPS or SPS, and returns the deepest reordering.
func parseOrdering(r *rbsp.Reader, subLayers int) (reorder int) {
	if !r.Flag() {
		subLayers = 0
	}
	for range subLayers + 1 {
		r.SkipCodes(1)
		reorder = r.UE(maxRefs)
		r.SkipCodes(1)
	}
	return reorder
}

func parseTiming(r *rbsp.Reader) stamp.Rational {
	if !r.Flag() {
		return stamp.Rational{}
	}
	rate := stamp.Rational{Den: r.Bits(32), Num: r.Bits(32)}
	if !r.OK() || !rate.IsKnown() {
		return stamp.Rational{}
	}
	return rate.Reduced()
}

func skipCodingTools(r *rbsp.Reader) {
	r.SkipCodes(6) // block sizes and transform depths
	if scalingLists := r.Flag(); scalingLists && r.Flag() {
		// 7.3.4: for each block size, the number of lists and the codes in one that is spelt out.
		for _, size := range [...]struct{ lists, codes int }{{6, 16}, {6, 64}, {6, 65}, {2, 65}} {
			for range size.lists {
				r.SkipCodes(max(r.Int(1)*size.codes, 1))
			}
		}
	}
	r.Skip(2)     // amp_enabled_flag, sample_adaptive_offset_enabled_flag
	if r.Flag() { // pcm_enabled_flag
		r.Skip(8)
		r.SkipCodes(2)
		r.Skip(1)
	}
}

// skipShortTermSets follows 7.3.7. A predicted set has one flag for each picture in the set before it, and one more.
func skipShortTermSets(r *rbsp.Reader) {
	pictures := 0
	for i := range r.UE(64) {
		if i > 0 && r.Flag() { // inter_ref_pic_set_prediction_flag
			r.Skip(1)
			r.SkipCodes(1)
			candidates := pictures + 1
			pictures = 0
			for range candidates {
				if used := r.Flag(); used || r.Flag() {
					pictures++
				}
			}
			continue
		}
		before := r.UE(maxRefs)
		after := r.UE(maxRefs)
		pictures = before + after
		for range pictures {
			r.SkipCodes(1)
			r.Skip(1)
		}
	}
}
