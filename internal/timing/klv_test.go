package timing_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/timing"
)

func TestOnlyKLVBetweenTheFirstTwoFramesFollowsItsFrames(t *testing.T) {
	for _, c := range []struct {
		position int64
		hasPTS   bool
		want     timing.Side
	}{
		{50, false, timing.BeforeFrame},
		{150, false, timing.AfterFrame},
		{150, true, timing.BeforeFrame},
		{250, false, timing.BeforeFrame},
	} {
		var finder timing.SideFinder
		finder.AddKLV(c.position, c.hasPTS)
		finder.AddKLV(160, false)
		for _, position := range []int64{100, 200, 300} {
			finder.AddFrame(position)
		}
		if got := finder.Side(); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestOwnerIsKnownOnceAFrameHasFollowed(t *testing.T) {
	var frames timing.RecentFrames
	if _, known := frames.Last(); known {
		t.Error("there is a last frame before the first")
	}
	for i := range int64(5000) {
		frames.Add(100*i, i)
	}
	for side, want := range map[timing.Side]int64{timing.BeforeFrame: 4501, timing.AfterFrame: 4500} {
		if got, known := frames.Owner(450_050, side); !known || got != want {
			t.Errorf("side %d: got frame %d, %t", side, got, known)
		}
		if _, known := frames.Owner(499_950, side); known {
			t.Errorf("side %d: KLV after the last frame has an owner", side)
		}
	}
}
