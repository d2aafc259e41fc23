package timing_test

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/timing"
)

func TestLimitsAgreeInTimeAndInTicks(t *testing.T) {
	const slip = 100 * time.Millisecond
	for _, c := range []struct {
		step       time.Duration
		closesGaps bool
		jumps      bool
	}{
		{0, true, false},
		{-slip, true, false},
		{-slip - time.Millisecond, true, true},
		{-slip - time.Millisecond, false, true},
		{timing.MaxStep, true, false},
		{timing.MaxStep + time.Millisecond, true, true},
		{1000 * time.Hour, false, false},
	} {
		limits := timing.NewLimits(slip, c.closesGaps)
		if got := limits.IsJump(c.step); got != c.jumps {
			t.Errorf("%+v: got %t", c, got)
		}
		ticks := func(d time.Duration) int64 { return d.Milliseconds() * 90 }
		if got := timing.InTicks(limits, ticks).IsJump(ticks(c.step)); got != c.jumps {
			t.Errorf("%+v: got %t in ticks", c, got)
		}
	}
}
