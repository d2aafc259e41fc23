package page

import (
	"testing"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

func TestCloseFaultsShareTheWorstSymbol(t *testing.T) {
	points := make([]verify.Point, 1000)
	for _, i := range []int{10, 14, 999} {
		points[i] = verify.Point{Code: verify.Drift, Severity: verify.Warning}
	}
	points[12] = verify.Point{Code: verify.Missing, Severity: verify.Error}
	points[500] = verify.Point{Code: verify.KLVMismatch, Severity: verify.Error} // of another plot
	findings := []verify.Finding{
		{Code: verify.Drift, Severity: verify.Warning}, {Code: verify.Missing, Severity: verify.Error},
	}
	got := marks(points, frameAxis{frames: 1000, perPoint: 1}, findings)
	if len(got) != 2 || got[0].Severity != verify.Error || got[1].Severity != verify.Warning {
		t.Fatalf("got %+v", got)
	}
	for i, want := range []string{
		"Within frames 10–14: drift (warning), missing (error)", "Frame 999: drift (warning)",
	} {
		if got[i].Title() != want {
			t.Errorf("got %s, want %s", got[i].Title(), want)
		}
	}
}
