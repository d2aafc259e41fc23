package av

import (
	"time"

	"github.com/asticode/go-astiav"
)

var nanoseconds = astiav.NewRational(1, int(time.Second))

// ToDuration converts from a time base, to the microsecond. FFmpeg itself compares streams no more finely.
func ToDuration(ticks int64, base astiav.Rational) time.Duration {
	return time.Duration(astiav.RescaleQ(ticks, base, astiav.TimeBaseQ)) * time.Microsecond
}

// ToTicks converts whole microseconds to a time base.
func ToTicks(d time.Duration, base astiav.Rational) int64 {
	return astiav.RescaleQ(d.Microseconds(), astiav.TimeBaseQ, base)
}
