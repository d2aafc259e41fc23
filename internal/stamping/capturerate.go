package stamping

import (
	"math"
	"strconv"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

const (
	// minSpeedChange is the least ratio of the rates in slow motion or a time lapse. Android changes no time stamp for
	// less than 2, and this leaves room for 30000/1001.
	minSpeedChange = 1.9
	// minSlowMotionRate is the least capture rate of slow motion. Below it, frames that come too slowly are those of
	// an ordinary recording in poor light.
	minSlowMotionRate = 48
	// The capture rates that are believed: from a frame a day to beyond any telephone's.
	minCaptureRate, maxCaptureRate = 1.0 / 86400, 100_000
	// sameSpeed is by what part the stamps may differ from the container's time, if they have only followed it.
	sameSpeed = 0.01
)

// captureCheck compares the stamps of a stream with the rate at which Android says that it was captured.
//
// Ordinary recordings have that tag too, and it survives an edit that changes the speed of only a part. So it gives a
// warning, and the user's --rate decides.
type captureCheck struct {
	rate float64 // zero if there is none

	frames      int64
	first, last stamp.Stamp
	played      time.Duration // from the first frame to the last
	began       time.Duration
}

func captureRateOf(info container.Info) float64 {
	rate, err := strconv.ParseFloat(info.Tags[container.CaptureRateTag], 64)
	if err == nil && rate >= minCaptureRate && rate <= maxCaptureRate {
		return rate
	}
	return 0
}

func (c *captureCheck) add(f *track.Frame, s stamp.Stamp) {
	if c.rate == 0 || f.Discard {
		return
	}
	if c.frames == 0 {
		c.first = s
		c.began = f.Elapsed
	}
	c.frames++
	c.last = s
	c.played = f.Elapsed - c.began
}

func (c *captureCheck) finish(warnings warn.Func, stream int) {
	if c.played <= 0 {
		return
	}
	stamped := c.last.Sub(c.first).Seconds()
	if math.Abs(stamped/c.played.Seconds()-1) > sameSpeed { // the source of time knows better than the container
		return
	}
	stored := float64(c.frames-1) / c.played.Seconds()
	var kind string
	switch {
	case c.rate >= minSpeedChange*stored && c.rate >= minSlowMotionRate:
		kind = "slow motion"
	case stored >= minSpeedChange*c.rate:
		kind = "a time lapse"
	default:
		return
	}
	warnings.Stream(stream).Printf(warning.ClockSpeed,
		"stream %d looks like %s: Android's tag says that it was captured at %.6g frames a second, but it plays, and "+
			"is stamped, at %.4g; if all of it was captured at that rate, give --rate %s",
		stream, kind, c.rate, stored, asRate(c.rate))
}

// asRate writes a rate as --rate takes it. That of a time lapse is one frame in so many milliseconds.
func asRate(rate float64) string {
	if rate >= 1 {
		return strconv.FormatFloat(rate, 'g', 6, 64)
	}
	return stamp.Rational{Num: 1000, Den: int64(math.Round(1000 / rate))}.Reduced().String()
}
