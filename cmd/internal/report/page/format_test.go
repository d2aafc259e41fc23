package page

import (
	"math"
	"testing"
	"time"
)

func TestDuration(t *testing.T) {
	for d, want := range map[time.Duration]string{
		0: "0", 1: "0.001 µs", -33_366_667: "−33.367 ms", 100 * time.Second: "100 s", 10 * time.Hour: "10 h",
		3 * day: "3 days", math.MaxInt64: "292 years or more", math.MinInt64: "−292 years or less",
	} {
		if got := duration(d); got != want {
			t.Errorf("%d: got %s, want %s", d, got, want)
		}
	}
}

func TestCoverageIsNotRoundedUp(t *testing.T) {
	if got, want := coverage(999_999, 1_000_000), "999,999 of 1,000,000 frames (99.9%)"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
