package timeline_test

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

const ms = time.Millisecond

func TestAFrameOwnsTheNearerHalfButNoGap(t *testing.T) {
	var w timeline.Window
	for i, elapsed := range []time.Duration{0, 20 * ms, 500 * ms} {
		w.Add(timeline.Frame{Index: int64(i), Elapsed: elapsed, Duration: 40 * ms})
	}
	around := w.Advance(w.Frames()[1].Frame)
	for distance, want := range map[time.Duration]bool{-10 * ms: false, -9 * ms: true, 20 * ms: true, 21 * ms: false} {
		if around.Owns(distance) != want {
			t.Errorf("at %s: want %t", distance, want)
		}
	}
}

func TestWindowCountsJumpsAndForgets(t *testing.T) {
	const frames, jump = 5000, 100
	var w timeline.Window
	for i := range int64(frames) {
		f := timeline.Frame{Index: i, Jump: i == 0 || i == jump}
		w.Add(f)
		if around := w.Advance(f); around.Segment != min(i/jump, 1) {
			t.Fatalf("frame %d is in segment %d", i, around.Segment)
		}
	}
	if n := len(w.Frames()); n < timeline.RecentFrames || n > 3*timeline.RecentFrames ||
		w.BeforeJump().Index != jump-1 {
		t.Errorf("%d frames are kept, and frame %d is before the jump", n, w.BeforeJump().Index)
	}
}
