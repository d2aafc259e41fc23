package source

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

func TestTimeAcrossABreak(t *testing.T) {
	const frame, ms = 40 * time.Millisecond, time.Millisecond
	began := time.Date(2022, 7, 12, 9, 5, 3, 0, time.UTC)
	// The frame before the break is at 10 s by its PTS and its stamp.
	for name, c := range map[string]struct {
		isPresent            bool
		before, arrived, pts time.Duration
		want                 time.Duration
	}{
		"the sender starts again":                {false, 10000 * ms, 14000 * ms, 0, 14000 * ms},
		"its clock has run on":                   {false, 10000 * ms, 25123 * ms, 25000 * ms, 25000 * ms},
		"recordings are joined":                  {false, 10000 * ms, 10100 * ms, 0, 10040 * ms},
		"a start that was given keeps its drift": {false, 13000 * ms, 17000 * ms, 0, 14000 * ms},
		"the present is taken again":             {true, 13000 * ms, 17000 * ms, 0, 17000 * ms},
		"but time never goes back":               {true, 1000 * ms, 2000 * ms, 0, 10040 * ms},
	} {
		var converter stamp.Converter
		first, _ := converter.Resolve(stamp.FromTime(began))
		b := &bridgeState{Clock: clock.Start(first, converter,
			stamp.Unlocked), isPresent: c.isPresent, arrival: func(position int64) time.Time {
			return began.Add([]time.Duration{c.before, c.arrived, time.Hour}[position])
		}}
		for i, f := range []clock.Frame{{PTS: 10 * time.Second}, {PTS: c.pts, Jump: true}, {PTS: c.pts + frame}} {
			f.Position = int64(i)
			f.Elapsed = 10*time.Second + time.Duration(i)*frame
			f.Timed = true
			reading, err := b.Read(f)
			got := converter.Instant(reading.Stamp).Sub(first)
			want := []time.Duration{10 * time.Second, c.want, c.want + frame}[i]
			if err != nil || got != want || reading.Stamp.Status.IsDiscontinuous() != f.Jump {
				t.Errorf("%s: frame %d is at %s with status %s, and not at %s: %v",
					name, i, got, reading.Stamp.Status, want, err)
			}
		}
	}
}
