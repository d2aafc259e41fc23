package h264_test

import (
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/h264"
)

func FuzzHeaders(f *testing.F) {
	for pocType := range int64(3) {
		for _, elaborate := range []bool{false, true} {
			e := st.H264{POCType: pocType, Rate: stamp.Rational{Num: 25, Den: 1}, Interlaced: true,
				Elaborate: elaborate}
			for _, p := range st.Pictures("I0 M2 B1t") {
				f.Add([]byte(e.SPS()[1:]), []byte(e.PPS()[1:]), e.Slice(p)[0], []byte(e.Slice(p)[1:]))
			}
		}
	}
	f.Fuzz(func(t *testing.T, sps, pps []byte, header byte, payload []byte) {
		var params h264.Params
		set := params.AddSPS(sps)
		if set != nil && (set.Reorder < 0 || set.Reorder > h264.MaxDPBFrames ||
			(set.Rate != stamp.Rational{} && !set.Rate.IsKnown())) {
			t.Errorf("a reordering of %d at the rate %v", set.Reorder, set.Rate)
		}
		params.AddPPS(pps)
		if slice := params.ParseSlice(append([]byte{header}, payload...)); slice.SPS != nil {
			var order h264.POC
			if _, anew := order.Next(&slice); slice.SPS != set || (slice.IDR && !anew) {
				t.Errorf("%+v has another SPS, or does not start the count", slice)
			}
		}
	})
}
