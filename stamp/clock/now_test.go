package clock_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

type fakeSystem struct {
	now    time.Time
	locked bool
}

func (s *fakeSystem) Now() time.Time { return s.now }
func (s *fakeSystem) Locked() bool   { return s.locked }

// live plays 400 frames, of which each arrives some milliseconds after its due time. It returns each frame at which
// the status or the stamps' distance from the PTS changes.
func live(t *testing.T, follow bool, delay func(frame int) int, locked func(frame int) bool) string {
	t.Helper()
	first := time.UnixMicro(base)
	system := &fakeSystem{}
	source, err := clock.Live(first, system, stamp.Converter{Scale: stamp.POSIX}, follow)
	if err != nil {
		t.Fatal(err)
	}
	var changes []string
	previous := clock.Reading{Stamp: stamp.Stamp{Count: base, Status: stamp.Unlocked}}
	for i := range 400 {
		elapsed := time.Duration(i) * frameLength
		system.now = first.Add(elapsed + time.Duration(delay(i))*time.Millisecond)
		system.locked = locked(i)
		r, err := source.Read(clock.Frame{Index: int64(i), Timed: true, Elapsed: elapsed, Duration: frameLength})
		if err != nil {
			t.Fatal(err)
		}
		r.Stamp.Count -= uint64(elapsed.Microseconds())
		if r != previous {
			changes = append(changes, fmt.Sprintf("%d:%s", i, brief(r)))
		}
		previous = r
		previous.Stamp.Status = r.Stamp.Status.Steady()
	}
	return strings.Join(changes, " ")
}

func never(int) bool { return false }

// from100 delays the frames from the 100th on.
func from100(delay int) func(int) int { return func(i int) int { return delay * min(i/100, 1) } }

func TestLiveLockBit(t *testing.T) {
	got := live(t, false, from100(0), func(i int) bool { return i < 50 || i >= 100 })
	if want := "0:0/1F 50:0 100:0/1F"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestLiveFollows(t *testing.T) {
	for _, c := range []struct {
		name   string
		follow bool
		delay  func(int) int
		want   string
	}{
		{"not unless asked", false, from100(5000), ""},
		{"forwards, after a second", true, from100(5000), "125:5000/DF"},
		{"backwards, after a second", true, from100(-1000), "125:-1000/FF"},
		{"far backwards, at once", true, from100(-5000), "100:-5000/FF"},
		{"by the least delay", true, func(i int) int { return from100(5000 + i%5*10)(i) }, "124:5000/DF"},
		{"not for a small offset", true, from100(400), ""},
		{"not for segments of two seconds", true, func(i int) int { return (49 - i%50) * 40 }, ""},
	} {
		if got := live(t, c.follow, c.delay, never); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestLiveSitsOutAStall(t *testing.T) {
	for _, gain := range []int{40, 20} { // the backlog comes at once, or at twice the rate
		for stall := 50; stall < 80; stall++ {
			delay := func(i int) int { return min(i/stall, 1) * max(3000-gain*(i-stall), 0) }
			if got := live(t, true, delay, never); got != "" {
				t.Errorf("a stall at frame %d, made up by %d ms a frame: %s", stall, gain, got)
			}
		}
	}
}
