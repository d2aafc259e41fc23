package repair_test

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mispstamp/mispstamp/internal/repair"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const first, period = 1657616732000618, 40 * time.Millisecond

// stampOf returns the right stamp of a frame.
func stampOf(index int64) track.Found {
	return track.Found{Stamp: stamp.Stamp{Count: first + uint64(index*period.Microseconds()), Status: stamp.Unlocked}}
}

func frame(index int64, found ...track.Found) *track.Frame {
	at := clock.Frame{Index: index, Timed: true, Elapsed: time.Duration(index) * period, Duration: period}
	return &track.Frame{Frame: at, Found: found}
}

func TestEachFaultIsCorrectedAndCounted(t *testing.T) {
	wrapped := stampOf(2)
	reserved := stampOf(3)
	nano := stampOf(4)
	wrapped.Faults = bitstream.Wrapped
	reserved.Stamp.Status = 0x80
	nano.Stamp.Count *= 1000
	nano.Stamp.Unit = stamp.Nano
	frames := []*track.Frame{
		frame(0, stampOf(-1), stampOf(0)), // only the next frame tells which is its own
		frame(1, stampOf(1)),
		frame(2, wrapped),
		frame(3, reserved),
		frame(4, nano),
		frame(5, stampOf(5), stampOf(9)), // only the one before tells
		nil,
	}
	stream := repair.NewStream(0, track.Stream{Codec: bitstream.H264}, stamp.Converter{})
	for i, f := range frames[:len(frames)-1] {
		want := []track.Found{stampOf(f.Index)}
		if i == 1 {
			want = nil // it is left as it is
		}
		if diff := cmp.Diff(want, stream.Revise(f, frames[i+1])); diff != "" {
			t.Errorf("frame %d: %s", i, diff)
		}
	}
	if got := stream.Finish(nil); got != (repair.Counts{Wrapped: 1, Doubled: 2, Reserved: 1, Rounded: 1}) {
		t.Errorf("%+v", got)
	}
}
