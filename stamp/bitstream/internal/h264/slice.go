package h264

import "github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"

// Values of slice_type, modulo 5 (Table 7-6).
const (
	sliceP  = 0
	sliceB  = 1
	sliceI  = 2
	sliceSP = 3
)

// PictureID holds the parts of a slice header that all slices of a picture share, and by which the next picture
// differs (7.4.1.2.4).
type PictureID struct {
	FrameNum      int
	Field, Bottom bool
	Reference     bool
	IDR           bool

	idrID    int
	pocLSB   int64
	pocDelta [2]int64
}

// Slice is a slice header (7.3.3).
type Slice struct {
	PictureID
	SPS       *SPS // nil if the header cannot be read, when only First, B and Intra are set
	First     bool // it holds the first macroblock of the primary picture
	B         bool
	Intra     bool
	Redundant bool

	resets bool // it has a memory_management_control_operation of 5
}

// ParseSlice reads the header of a slice NAL unit, which must not be empty.
func (p *Params) ParseSlice(nal []byte) Slice {
	r := rbsp.NewEscapedReader(nal[1:])
	first := r.UE(1<<24) == 0
	kind := r.UE(9) % 5
	unread := Slice{First: first && r.OK(), B: kind == sliceB, Intra: kind == sliceI}
	pps := &p.pps[r.UE(255)]
	sps := p.sps[pps.spsID]
	if !pps.present || sps == nil {
		return unread
	}
	s := unread
	s.SPS = sps
	s.Reference = nal[0]&0x60 != 0
	s.IDR = nal[0]&0x1F == 5
	if sps.separateColourPlanes && r.Int(2) != 0 {
		s.First = false
	}
	s.parse(&r, sps, pps)
	s.Redundant = pps.redundantCounts && r.UE(127) > 0
	if !r.OK() {
		return unread
	}
	if s.Reference && !s.IDR {
		skipReferenceLists(&r, kind, sps, pps)
		s.resets = hasReset(&r)
	}
	return s
}

func (id *PictureID) parse(r *rbsp.Reader, sps *SPS, pps *pps) {
	id.FrameNum = r.Int(sps.frameNumBits)
	id.Field = !sps.framesOnly && r.Flag()
	id.Bottom = id.Field && r.Flag()
	if id.IDR {
		id.idrID = r.UE(65535)
	}
	switch {
	case sps.pocType == 0:
		id.pocLSB = r.Bits(sps.pocLSBBits)
	case sps.pocType == 1 && !sps.deltaAlwaysZero:
		id.pocDelta[0] = r.SE()
	default:
		return
	}
	if pps.bottomFieldPOC && !id.Field {
		id.pocDelta[1] = r.SE()
	}
}

// skipReferenceLists passes over all that lies between redundant_pic_cnt and dec_ref_pic_marking.
func skipReferenceLists(r *rbsp.Reader, kind int, sps *SPS, pps *pps) {
	refs := pps.defaultRefs
	lists, weighted := refs[:1], pps.weightedPred
	switch kind {
	case sliceP, sliceSP:
	case sliceB:
		r.Skip(1) // direct_spatial_mv_pred_flag
		lists = refs[:]
		weighted = pps.weightedBipred == 1
	default:
		return
	}
	if r.Flag() { // num_ref_idx_active_override_flag
		for i := range lists {
			lists[i] = r.UE(31) + 1
		}
	}
	for range lists { // 7.3.3.1
		if r.Flag() {
			for r.UE(3) != 3 && r.OK() {
				r.SkipCodes(1)
			}
		}
	}
	if weighted {
		skipWeights(r, lists, sps.hasChroma)
	}
}

// skipWeights follows 7.3.3.2.
func skipWeights(r *rbsp.Reader, lists []int, chroma bool) {
	r.SkipCodes(1)
	if chroma {
		r.SkipCodes(1)
	}
	for _, refs := range lists {
		for range refs {
			if r.Flag() {
				r.SkipCodes(2)
			}
			if chroma && r.Flag() {
				r.SkipCodes(4)
			}
		}
	}
}

// hasReset follows 7.3.3.3.
func hasReset(r *rbsp.Reader) bool {
	if !r.Flag() { // adaptive_ref_pic_marking_mode_flag
		return false
	}
	for {
		switch r.UE(6) {
		case 0:
			return false
		case 5:
			return true
		case 3:
			r.SkipCodes(2)
		default:
			r.SkipCodes(1)
		}
	}
}
