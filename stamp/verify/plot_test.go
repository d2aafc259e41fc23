package verify_test

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

func TestPlotKeepsASpikeAndStaysBounded(t *testing.T) {
	const frames, spike = 100_000, 777
	summary, _ := check(t, transport, verify.Options{}, frames, at(spike, shift(5000)))
	plot := summary.Plot
	if n := int64(len(plot.Points)); n > 1024 || n*plot.FramesPerPoint < frames {
		t.Fatalf("%d points of %d frames", n, plot.FramesPerPoint)
	}
	for i, got := range plot.Points {
		want := verify.Point{Interval: verify.Range{Min: frameLength, Max: frameLength, Set: true},
			PTSOffset: verify.Range{Set: true}}
		if int64(i) == spike/plot.FramesPerPoint {
			want.Interval.Min = 35 * time.Millisecond
			want.Interval.Max = 45 * time.Millisecond
			want.PTSOffset.Max = 5 * time.Millisecond
			want.Code = verify.UnflaggedJump
			want.Severity = verify.Warning
			if want.All = got.All; !got.Has(verify.UnflaggedJump) || got.Has(verify.Drift) {
				t.Errorf("its codes are %b", got.All)
			}
		}
		if got != want {
			t.Fatalf("point %d is %+v, want %+v", i, got, want)
		}
	}
}
