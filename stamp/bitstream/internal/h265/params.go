package h265

import (
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
)

// Params holds the parameter sets of a stream's base layer. One that cannot be parsed is ignored, as by a decoder.
type Params struct {
	vpsRates [16]stamp.Rational
	sps      [16]SPS
	pps      [64]pps
}

// pps is a picture parameter set (7.3.2.3).
type pps struct {
	present    bool
	spsID      int
	outputFlag bool
	extraBits  int
}

// AddVPS takes the payload of a VPS NAL unit (7.3.2.1), where some encoders state the rate.
func (p *Params) AddVPS(payload []byte) {
	r := rbsp.NewEscapedReader(payload)
	id := r.Int(4)
	r.Skip(8)
	subLayers := r.Int(3)
	r.Skip(17)
	skipProfile(&r, subLayers)
	parseOrdering(&r, subLayers)
	layers := r.Int(6) + 1
	r.Skip(r.UE(1023) * layers) // layer_id_included_flag
	p.vpsRates[id] = parseTiming(&r)
}

// AddSPS takes the payload of an SPS NAL unit.
func (p *Params) AddSPS(payload []byte) {
	var sps SPS
	if id, ok := sps.parse(payload); ok {
		if !sps.Rate.IsKnown() {
			sps.Rate = p.vpsRates[sps.vpsID]
		}
		p.sps[id] = sps
	}
}

// AddPPS takes the payload of a PPS NAL unit.
func (p *Params) AddPPS(payload []byte) {
	r := rbsp.NewEscapedReader(payload)
	id := r.UE(63)
	set := pps{present: true, spsID: r.UE(15)}
	r.Skip(1) // dependent_slice_segments_enabled_flag
	set.outputFlag = r.Flag()
	set.extraBits = r.Int(3)
	if r.OK() {
		p.pps[id] = set
	}
}
