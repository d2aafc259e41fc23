package stamp

import (
	"math"
	"math/bits"
	"time"

	"github.com/pkg/errors"
)

const nanosPerSecond = int64(time.Second)

// Where other time systems begin, measured from the MISP epoch.
const (
	taiEpoch = -378_691_208_000_082_000 * time.Nanosecond // 1958-01-01T00:00:00 TAI
	gpsEpoch = 315_964_810_999_918_000 * time.Nanosecond  // 1980-01-06T00:00:00Z
)

// Instant is a point in the MISP Time System (ST 0603.5, 6), to the nanosecond. It covers every count in either
// unit, which a [time.Time] with its missing leap seconds does not. The zero value is 1970-01-01T00:00:00Z.
type Instant struct {
	sec  int64
	nsec int64 // in [0, 1e9)
}

// FromTAI returns the instant that lies nanos after 1958-01-01T00:00:00 TAI.
func FromTAI(nanos uint64) Instant { return Stamp{Count: nanos, Unit: Nano}.elapsed().Add(taiEpoch) }

// FromGPS returns the instant that lies nanos after 1980-01-06T00:00:00Z.
func FromGPS(nanos uint64) Instant { return Stamp{Count: nanos, Unit: Nano}.elapsed().Add(gpsEpoch) }

// TAI returns t in nanoseconds since 1958, the count of ISO/IEC 23001-17, or [ErrRange].
func (t Instant) TAI() (uint64, error) { return t.Add(-taiEpoch).count(Nano) }

// GPS returns t in nanoseconds since the GPS epoch, or [ErrRange].
func (t Instant) GPS() (uint64, error) { return t.Add(-gpsEpoch).count(Nano) }

// Add returns t + d.
func (t Instant) Add(d time.Duration) Instant {
	t.sec += int64(d) / nanosPerSecond
	t.nsec += int64(d) % nanosPerSecond
	if t.nsec < 0 {
		t.sec--
		t.nsec += nanosPerSecond
	} else if t.nsec >= nanosPerSecond {
		t.sec++
		t.nsec -= nanosPerSecond
	}
	return t
}

// Sub returns t − u. A result beyond the range of a Duration is clamped.
func (t Instant) Sub(u Instant) time.Duration {
	const limit = math.MaxInt64/nanosPerSecond - 1
	return time.Duration(min(max(t.sec-u.sec, -limit), limit)*nanosPerSecond + t.nsec - u.nsec)
}

// count truncates t to whole units (ST 0603.4-08, ST 0603.5-09).
func (t Instant) count(unit Unit) (uint64, error) {
	high, low := bits.Mul64(uint64(t.sec), unit.perSecond())
	count, carry := bits.Add64(low, uint64(t.nsec/int64(unit.Duration())), 0)
	if t.sec < 0 || high != 0 || carry != 0 {
		return 0, errors.WithStack(ErrRange)
	}
	return count, nil
}
