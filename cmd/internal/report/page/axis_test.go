package page

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

func labels(ticks []tick) string {
	var all []string
	for _, t := range ticks {
		all = append(all, t.Label)
	}
	return strings.Join(all, "; ")
}

func TestTimeAxis(t *testing.T) {
	const us, ms = time.Microsecond, time.Millisecond
	for _, c := range []struct {
		extent    verify.Range
		tolerance time.Duration
		want      string
	}{
		{between(0, 0), 0, "−1 µs; −0.5 µs; 0; 0.5 µs; 1 µs"},
		{between(-us, 0), 13 * us, "−20 µs; −10 µs; 0; 10 µs; 20 µs"},
		{between(33366*us, 33367*us), 13 * us, "0; 10 ms; 20 ms; 30 ms; 40 ms"},
		{between(29*time.Second, 29*time.Second+10*ms), 13 * us, "29 s; 29.005 s; 29.01 s"},
		{between(-3*time.Hour, 0), 13 * us, "−3 h; −2 h; −1 h; 0"},
		{between(math.MaxInt64, math.MaxInt64), 0, "0; 100 years; 200 years; 300 years"},
		{between(math.MinInt64, math.MaxInt64), math.MaxInt64, "−400 years; −200 years; 0; 200 years; 400 years"},
		{between(50*year, 50*year+ms), 0, "49.996 years; 49.998 years; 50 years; 50.002 years; 50.004 years"},
	} {
		axis := newTimeAxis(c.extent, c.tolerance)
		if got := labels(axis.ticks()); got != c.want {
			t.Errorf("%v: got %s, want %s", c.extent, got, c.want)
		}
		if top, bottom := axis.y(c.extent.Max), axis.y(c.extent.Min); top < 0 || top > bottom || bottom > height {
			t.Errorf("%v is drawn from %d to %d", c.extent, top, bottom)
		}
	}
}

func TestFrameAxis(t *testing.T) {
	for frames, want := range map[int64]string{
		1:       "0",
		30:      "0; 5; 10; 15; 20; 25",
		900_000: "0; 200,000; 400,000; 600,000; 800,000",
	} {
		if got := labels(newFrameAxis(verify.Summary{Frames: frames}).ticks()); got != want {
			t.Errorf("%d frames: got %s, want %s", frames, got, want)
		}
	}
}
