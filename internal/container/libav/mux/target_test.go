package mux

import (
	"testing"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

func TestKLVGoesOnlyWhereAReaderWouldFindIt(t *testing.T) {
	klv := avtest.NewStreams(t).KLV
	for _, c := range []struct {
		format           string
		options          shim.Options
		carried, isEvent bool
	}{
		{container.MPEGTS, nil, true, false},
		{muxers.NUT, nil, true, false},
		{muxers.MKV, nil, false, false},
		{muxers.MXF, nil, false, false},
		{muxers.DASH, nil, true, true},
		{muxers.HLS, nil, true, false},
		{muxers.HLS, shim.Options{"hls_segment_type": "fmp4"}, true, true},
		{muxers.HLS, shim.Options{"hls_segment_type": "fmp4", "hls_flags": "single_file"}, false, false},
	} {
		out := endpoint.NewOutput("out", endpoint.OutputOptions{Options: c.options})
		target := Target{
			Output: &container.Output{Output: out},
			From:   container.MPEGTS,
			Outer:  muxers.Of(c.format),
			Inner:  muxers.Of(muxers.Inner(c.format, "", c.options)),
		}
		if target.CanCarry(klv) != c.carried || target.IsEvent(klv) != c.isEvent {
			t.Errorf("%+v: carried: %t, as events: %t", c, target.CanCarry(klv), target.IsEvent(klv))
		}
	}
}
