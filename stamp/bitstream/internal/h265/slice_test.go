package h265_test

import (
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/h265"
)

func FuzzHeaders(f *testing.F) {
	rate := stamp.Rational{Num: 25, Den: 1}
	for _, e := range []st.H265{{VPSRate: rate}, {Rate: rate, Reorder: 2, SubLayers: 2, Elaborate: true}} {
		for _, p := range st.Pictures("I0 i2 l1@1") {
			slice := e.Slice(p)
			f.Add([]byte(e.VPS()[2:]), []byte(e.SPS()[2:]), []byte(e.PPS()[2:]), slice[0], slice[1], []byte(slice[2:]))
		}
	}
	f.Fuzz(func(t *testing.T, vps, sps, pps []byte, header0, header1 byte, payload []byte) {
		var params h265.Params
		params.AddVPS(vps)
		params.AddSPS(sps)
		params.AddPPS(pps)
		slice := params.ParseSlice(append([]byte{header0, header1}, payload...))
		set := slice.SPS
		if set == nil {
			return
		}
		if set.Reorder < 0 || set.Reorder > 16 || (set.Rate != stamp.Rational{} && !set.Rate.IsKnown()) {
			t.Errorf("a reordering of %d at the rate %v", set.Reorder, set.Rate)
		}
		var order h265.POC
		if count, anew := order.Next(&slice); !anew || count < 0 || count >= 1<<16 {
			t.Errorf("the first picture has the count %d, anew: %t", count, anew)
		}
	})
}
