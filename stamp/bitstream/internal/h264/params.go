package h264

import (
	"math/bits"

	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
)

// Params holds the parameter sets that a stream has sent. One that cannot be parsed is ignored, as by a decoder.
type Params struct {
	sps   [32]*SPS
	spare *SPS
	pps   [256]pps
}

// pps is a picture parameter set (7.3.2.2).
type pps struct {
	present         bool
	spsID           int
	bottomFieldPOC  bool
	defaultRefs     [2]int
	weightedPred    bool
	weightedBipred  int
	redundantCounts bool
}

// AddSPS takes the payload of an SPS NAL unit, and returns the set, or nil.
func (p *Params) AddSPS(payload []byte) *SPS {
	if p.spare == nil {
		p.spare = new(SPS)
	}
	sps := p.spare
	if !sps.Parse(payload) {
		return nil
	}
	p.sps[sps.ID], p.spare = sps, p.sps[sps.ID]
	return sps
}

// AddPPS takes the payload of a PPS NAL unit.
func (p *Params) AddPPS(payload []byte) {
	r := rbsp.NewEscapedReader(payload)
	id := r.UE(255)
	set := pps{present: true, spsID: r.UE(31)}
	r.Skip(1) // entropy_coding_mode_flag
	set.bottomFieldPOC = r.Flag()
	if groups := r.UE(7) + 1; groups > 1 {
		skipSliceGroups(&r, groups)
	}
	set.defaultRefs = [2]int{r.UE(31) + 1, r.UE(31) + 1}
	set.weightedPred = r.Flag()
	set.weightedBipred = r.Int(2)
	r.SkipCodes(3) // quantisation
	r.Skip(2)      // deblocking, constrained intra prediction
	set.redundantCounts = r.Flag()
	if r.OK() {
		p.pps[id] = set
	}
}

func skipSliceGroups(r *rbsp.Reader, groups int) {
	switch r.UE(6) { // slice_group_map_type
	case 0:
		r.SkipCodes(groups)
	case 2:
		r.SkipCodes(2 * (groups - 1))
	case 3, 4, 5:
		r.Skip(1)
		r.SkipCodes(1)
	case 6:
		r.Skip((r.UE(1<<24) + 1) * bits.Len(uint(groups-1)))
	}
}
