package provenance

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// follow returns, in milliseconds, the stamps of frames that show some pictures of a source with 40 ms between them.
// A plus marks the discontinuity bit, and a minus the reverse bit too. The source's picture 21 has the former.
func follow(t *testing.T, period time.Duration, pictures ...int32) string {
	t.Helper()
	const first = 1_000_000_000
	var source Stamps
	for i := range uint64(100) {
		source = append(source, Pack(stamp.Stamp{Count: first + i*40_000, Status: stamp.Locked}))
	}
	source[21].status = stamp.Locked.Jumped()
	f := NewFollower(&source, nil)
	var got []string
	for i, picture := range pictures {
		l := source.Link(picture)
		l.Elapsed = time.Duration(i) * period
		f.Push(l)
		for len(f.queue) > 0 {
			r, err := f.Next(i == len(pictures)-1)
			if errors.Is(err, clock.ErrNotYet) {
				break
			}
			text := fmt.Sprint((int64(r.Stamp.Count) - first) / 1000)
			switch status := r.Stamp.Status; {
			case err != nil:
				text = "none"
			case status.IsReverse():
				text += "-"
			case status.IsDiscontinuous():
				text += "+"
			}
			got = append(got, text)
		}
	}
	return strings.Join(got, " ")
}

func TestFollower(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct {
		name     string
		period   time.Duration
		pictures []int32
		want     string
	}{
		{"a higher rate", 20 * ms, []int32{0, 0, 1, 1, 2, 2}, "0 20 40 60 80 100"},
		{"slow motion", 40 * ms, []int32{0, 0, 0, 0, 1, 1, 1, 1, 2}, "0 10 20 30 40 50 60 70 80"},
		{"padding", 40 * ms, []int32{0, 0, 0, 1, 2, 2}, "-80 -40 0 40 80 120"},
		{"padding at a higher rate", 20 * ms, []int32{0, 0, 0, 0, 1, 1, 2}, "-40 -20 0 20 40 60 80"},
		{"a lower rate", 50 * ms, []int32{0, 1, 2, 3, 5, 6}, "0 40 80 120 200 240"},
		{"a time lapse", 40 * ms, []int32{30, 40, 50, 60}, "1200 1600 2000 2400"},
		{"a cut", 40 * ms, []int32{0, 1, 4, 5}, "0 40 160+ 200"},
		{"one frame lost", 40 * ms, []int32{0, 1, 2, 4, 5}, "0 40 80 160+ 200"},
		{"one frame lost at half the rate", 80 * ms, []int32{0, 2, 4, 7, 9}, "0 80 160 280+ 360"},
		{"a rate that is a little lower", 42 * ms, []int32{0, 1, 2, 3, 4, 6, 7}, "0 40 80 120 160 240 280"},
		{"a speed that doubles", 40 * ms, []int32{0, 1, 2, 4, 6}, "0 40 80 160 240"},
		{"a cut in a time lapse", 40 * ms, []int32{30, 33, 36, 60, 63}, "1200 1320 1440 2400+ 2520"},
		{"a cut before the last frame", 40 * ms, []int32{0, 1, 9}, "0 40 360+"},
		{"a loop", 40 * ms, []int32{0, 1, 2, 0, 1}, "0 40 80 0- 40"},
		{"a dropped flag", 80 * ms, []int32{18, 20, 22, 24}, "720 800 880+ 960"},
		{"a repeated flag", 20 * ms, []int32{20, 20, 21, 21, 22}, "800 820 840+ 860 880"},
		{"a title", 40 * ms, []int32{-1, -1, 0, 1}, "none none 0 40"},
	} {
		if got := follow(t, c.period, c.pictures...); got != c.want {
			t.Errorf("%s: %s, want %s", c.name, got, c.want)
		}
	}
}

func TestDropOfAnNTSCRateIsNoCut(t *testing.T) {
	even := step{pictures: 500, passed: 500 * time.Second / 30, shown: 500 * 1001 * time.Second / 30000}
	drop := step{pictures: 2, passed: 2 * time.Second / 30, shown: 1001 * time.Second / 30000}
	if drop.losesFrame(even) {
		t.Error("it is taken for a cut")
	}
	even.shown = even.passed
	if !drop.losesFrame(even) {
		t.Error("at the same rate, it is not")
	}
}
