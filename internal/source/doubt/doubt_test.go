package doubt_test

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mispstamp/mispstamp/internal/source/doubt"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

func TestLiveDoubtsAreToldOnceAndAllAtTheEnd(t *testing.T) {
	var doubts []clock.Doubt
	var got []warning.Warning
	r := doubt.Reporter{Stream: 2, Warn: warn.Into(&got), Doubts: func(bool) []doubt.Doubt { return doubt.Of(doubts) }}

	doubts = append(doubts, clock.Doubt{Kind: clock.Frozen, First: 10, Last: -1, Message: "frozen"})
	r.ReportNew()
	doubts[0].Last = 19
	doubts = append(doubts, clock.Doubt{Kind: clock.Stepped, First: 30, Last: 31, Size: time.Second, Message: "step"})
	r.ReportNew()
	r.ReportNew()
	r.ReportAll()

	want := []warning.Warning{
		{Code: warning.RecordRejected, Stream: 2, Frame: 10, Message: "stream 2, so far: frozen"},
		{
			Code:    warning.ClockStep,
			Stream:  2,
			Frame:   30,
			Count:   2,
			Doubt:   time.Second,
			Message: "stream 2, so far: step",
		},
		{Code: warning.RecordRejected, Stream: 2, Frame: 10, Count: 10, Message: "stream 2: frozen"},
		{Code: warning.ClockStep, Stream: 2, Frame: 30, Count: 2, Doubt: time.Second, Message: "stream 2: step"},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
