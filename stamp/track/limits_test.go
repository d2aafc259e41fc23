package track_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// clockFunc is a Clock that a test writes in place.
type clockFunc func(clock.Frame) (clock.Reading, error)

func (read clockFunc) Read(f clock.Frame) (clock.Reading, error) { return read(f) }

func TestLookAheadIsBounded(t *testing.T) {
	hidden := file(avc, "I0").each(func(_ int, p *track.Packet) { p.Discard = true })
	hidden.packets = slices.Repeat(hidden.packets, 20000)
	huge := file(avc, "I0").each(func(_ int, p *track.Packet) {
		p.Data = append(p.Data, make([]byte, 16<<20)...)
		p.Discard = true
	})
	huge.packets = slices.Repeat(huge.packets, 100)
	for name, v := range map[string]*video{"frames": hidden, "bytes": huge} {
		if _, err := v.tryInject(track.Options{Clock: fromOrigin()}); err == nil ||
			!strings.Contains(err.Error(), "look-ahead") {
			t.Errorf("too many %s: got %v", name, err)
		}
	}
	e, err := track.NewExtractor(hidden.Stream, track.ExtractOptions{})
	for i := 0; err == nil && i < len(hidden.packets); i++ {
		err = e.Push(hidden.packets[i])
	}
	if err == nil || !strings.Contains(err.Error(), "look-ahead") {
		t.Errorf("extracting: got %v", err)
	}
}

func TestWaitingClockIsUrged(t *testing.T) {
	source := fromOrigin()
	v := file(avc, groups(400))
	out := v.inject(t, track.Options{Clock: clockFunc(func(f clock.Frame) (clock.Reading, error) {
		if !f.Urgent {
			return clock.Reading{}, clock.ErrNotYet
		}
		return source.Read(f)
	})})
	equal(t, "times", out.times(t), v.shown())
	if out.delay < 100 || out.delay > 600 {
		t.Errorf("%d packets were held", out.delay)
	}
}

func TestOneFarPTSDoesNotHoldTheStream(t *testing.T) {
	v := file(avc, groups(200))
	v.packets[4].PTS += 1 << 30
	if out := v.stamped(t); out.delay > 200 {
		t.Errorf("%d packets were held", out.delay)
	}
}
