package segment_test

import (
	"maps"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/segment"
	"github.com/mispstamp/mispstamp/stamp/track"
)

var start = time.Date(2022, 7, 12, 9, 5, 3, 0, time.UTC)

const period = 100 * time.Millisecond

// cuts shows a planner ten frames a second, given by their packets' numbers, of which every fourth is a key frame.
// It returns the packets that begin a file, each with that file's time.
func cuts(shown []int64, can func(packet int64) bool) map[int64]time.Duration {
	planner := segment.NewPlanner(time.Second)
	stream := &container.Stream{}
	for i, packet := range shown {
		frame := &track.Frame{}
		frame.Packet = packet
		frame.Recovers = packet%4 == 0
		planner.Watch(stream, frame, start.Add(time.Duration(i)*period))
	}
	found := map[int64]time.Duration{}
	for packet := range int64(len(shown)) {
		if first, ok := planner.Cuts(stream, packet, can(packet)); ok {
			found[packet] = first.Sub(start)
		}
	}
	return found
}

func TestPlanner(t *testing.T) {
	inOrder := []int64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20}
	openGroup := []int64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 14, 12, 15}
	always := func(int64) bool { return true }
	notAt12 := func(packet int64) bool { return packet != 12 }
	for name, c := range map[string]struct{ got, want map[int64]time.Duration }{
		"at the first key frame after each multiple": {
			cuts(inOrder, always), map[int64]time.Duration{12: 12 * period, 20: 20 * period},
		},
		"at the next one if the writer cannot": {
			cuts(inOrder, notAt12), map[int64]time.Duration{16: 16 * period, 20: 20 * period},
		},
		"named by the first frame that is shown": {
			cuts(openGroup, always), map[int64]time.Duration{12: 12 * period},
		},
	} {
		if !maps.Equal(c.got, c.want) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}
