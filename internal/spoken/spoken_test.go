package spoken_test

import (
	"math"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
)

func TestSizes(t *testing.T) {
	for want, got := range map[string]string{
		"13.33ms":                  spoken.Duration(13333333),
		"14µs":                     spoken.Duration(-14 * time.Microsecond),
		"+29s":                     spoken.Signed(29 * time.Second),
		"-1 hour":                  spoken.Signed(-3599666666 * time.Microsecond),
		"1.5 hours":                spoken.Duration(90 * time.Minute),
		"10 minutes":               spoken.Duration(601 * time.Second),
		"53 years":                 spoken.Duration(53 * 8766 * time.Hour),
		"over 200 years":           spoken.Signed(math.MinInt64),
		"40 ppm":                   spoken.Share(-40.1e-6),
		"1000 ppm":                 spoken.Share(0.001),
		"half speed":               spoken.Speed(0.5005),
		"a hundredth of the speed": spoken.Speed(0.01),
		"1/8 of the speed":         spoken.Speed(0.125),
		"4.2% above the speed":     spoken.Speed(25.0 / 24),
		"17% below the speed":      spoken.Speed(25.0 / 30),
		"30 times the speed":       spoken.Speed(30),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
