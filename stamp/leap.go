package stamp

import (
	"time"

	"github.com/pkg/errors"
)

const (
	// epochOffset is TAI − UTC at the MISP epoch, and so TAI − MISP for ever.
	epochOffset = 8_000_082 * time.Microsecond
	// In 1970 and 1971 a UTC second was longer than an SI second by 3 parts in 10⁸ (0.002592 s a day).
	stretchParts, stretchWhole = 3, 100_000_000
)

// leap says that from a POSIX second on, TAI − UTC is a whole number of seconds.
type leap struct {
	posix   int64
	seconds int64
}

// toMISP is MISP − POSIX while l is in force.
func (l leap) toMISP() time.Duration { return time.Duration(l.seconds)*time.Second - epochOffset }

// LeapTable lists the leap seconds, and says until when the list is known to be whole.
type LeapTable struct {
	leaps  []leap
	expiry int64
}

var builtinLeaps = func() *LeapTable {
	const in1972 = 10 // TAI − UTC
	const jan, jul = time.January, time.July
	table := &LeapTable{expiry: time.Date(2027, time.June, 28, 0, 0, 0, 0, time.UTC).Unix()}
	for i, at := range []struct {
		year  int
		month time.Month
	}{
		{1972, jan}, {1972, jul}, {1973, jan}, {1974, jan}, {1975, jan}, {1976, jan}, {1977, jan},
		{1978, jan}, {1979, jan}, {1980, jan}, {1981, jul}, {1982, jul}, {1983, jul}, {1985, jul},
		{1988, jan}, {1990, jan}, {1991, jan}, {1992, jul}, {1993, jul}, {1994, jul}, {1996, jan},
		{1997, jul}, {1999, jan}, {2006, jan}, {2009, jan}, {2012, jul}, {2015, jul}, {2017, jan},
	} {
		from := time.Date(at.year, at.month, 1, 0, 0, 0, 0, time.UTC)
		table.leaps = append(table.leaps, leap{from.Unix(), int64(in1972 + i)})
	}
	return table
}()

// BuiltinLeaps returns the table that this package was built with.
func BuiltinLeaps() *LeapTable { return builtinLeaps }

// Expiry returns the date from which a leap second may have been added that the table does not know.
func (l *LeapTable) Expiry() time.Time { return time.Unix(l.expiry, 0).UTC() }

// fromPOSIX converts a reading that is not in a leap second.
func (l *LeapTable) fromPOSIX(posix Instant) Instant {
	for i := len(l.leaps) - 1; i >= 0; i-- {
		if posix.sec >= l.leaps[i].posix {
			return posix.Add(l.leaps[i].toMISP())
		}
	}
	return posix.Add(posix.Sub(Instant{}) * stretchParts / stretchWhole)
}

func (l *LeapTable) instant(u UTC) (Instant, error) {
	if u.posix.sec < 0 {
		return Instant{}, errors.Wrap(ErrRange, u.String())
	}
	posix := u.posix
	if u.leap {
		// Go on from the last instant of 23:59:59, at the offset that held then.
		posix.nsec = nanosPerSecond - 1
	}
	t := l.fromPOSIX(posix)
	if u.leap {
		t = t.Add(time.Duration(1 + u.posix.nsec))
	}
	if l.utc(t) != u {
		return Instant{}, errors.Errorf("%s never was: the leap second table has no such second", u)
	}
	return t, nil
}

func (l *LeapTable) utc(t Instant) UTC {
	i := len(l.leaps) - 1
	for i >= 0 && t.Add(-l.leaps[i].toMISP()).sec < l.leaps[i].posix {
		i--
	}
	if i+1 < len(l.leaps) {
		lastSecond := l.leaps[i+1].posix - 1
		if past := t.Sub(l.fromPOSIX(Instant{lastSecond, nanosPerSecond - 1})); past > 0 {
			return UTC{posix: Instant{lastSecond, int64(past) - 1}, leap: true}
		}
	}
	if i >= 0 {
		return UTC{posix: t.Add(-l.leaps[i].toMISP())}
	}
	// The quotient can be a nanosecond short of what fromPOSIX added.
	posix := t.Add(-t.Sub(Instant{}) * stretchParts / (stretchWhole + stretchParts))
	if l.fromPOSIX(posix).Sub(t) > 0 {
		posix = posix.Add(-1)
	}
	return UTC{posix: posix}
}
