package clock_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

func TestStartClock(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		start  string
		scale  stamp.Scale
		unit   stamp.Unit
		frames []clock.Frame
		want   []string
	}{
		"the sum is truncated, not its parts": {
			start: "1000600ns", frames: []clock.Frame{{}, {Elapsed: 33366666}},
			want: []string{"1000us 0x1F", "34367us 0x1F"},
		},
		"nanoseconds": {
			start: "1000600ns", unit: stamp.Nano, frames: []clock.Frame{{}, {Elapsed: 33366666}},
			want: []string{"1000600ns 0x1F", "34367266ns 0x1F"},
		},
		"a count too large for nanoseconds": {
			start: "72623859790382856us", frames: []clock.Frame{{Elapsed: ms}},
			want: []string{"72623859790383856us 0x1F"},
		},
		"a jump marks one frame": {
			start: "0us", frames: []clock.Frame{{}, {Elapsed: ms, Jump: true}, {Elapsed: 2 * ms}},
			want: []string{"0us 0x1F", "1000us 0x5F", "2000us 0x1F"},
		},
		"a discarded frame is no step back": {
			start: "5000us", frames: []clock.Frame{{}, {Elapsed: -ms, Discard: true}, {Elapsed: ms}},
			want: []string{"5000us 0x1F", "4000us 0x1F", "6000us 0x1F"},
		},
		"MISP runs through a leap second": {
			start: "2016-12-31T23:59:59.9Z", frames: []clock.Frame{{}, {Elapsed: 200 * ms}},
			want: []string{"1483228827899918us 0x1F", "1483228828099918us 0x1F"},
		},
		"POSIX goes back, and says so": {
			start: "2016-12-31T23:59:59.9Z", scale: stamp.POSIX,
			frames: []clock.Frame{{}, {Elapsed: 200 * ms}, {Elapsed: 400 * ms}},
			want:   []string{"1483228799900000us 0x1F", "1483228799100000us 0x7F", "1483228799300000us 0x1F"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			converter := stamp.Converter{Scale: c.scale, Leaps: stamp.BuiltinLeaps()}
			first, err := converter.Parse(c.start)
			if err != nil {
				t.Fatal(err)
			}
			source := clock.Start(first, converter, stamp.Locked)
			var got []string
			for _, f := range c.frames {
				reading, errRead := source.Read(f)
				s, errIn := reading.In(c.unit)
				if errRead != nil || errIn != nil {
					t.Fatal(errRead, errIn)
				}
				got = append(got, fmt.Sprint(s, s.Status))
			}
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestStartClockBefore1970(t *testing.T) {
	source := clock.Start(stamp.Instant{}, stamp.Converter{}, stamp.Unlocked)
	if got, err := source.Read(clock.Frame{Elapsed: -1}); !errors.Is(err, stamp.ErrRange) {
		t.Errorf("got %v, %v; want ErrRange", got, err)
	}
}
