package stamp

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// Unit is the resolution of a stamp's count.
type Unit uint8

// The units of ST 0603.5.
const (
	Micro Unit = iota // the Precision Time Stamp (7.1)
	Nano              // the Nano Precision Time Stamp (7.2)
)

// String returns "us" or "ns".
func (u Unit) String() string {
	if u == Nano {
		return "ns"
	}
	return "us"
}

// Duration returns the length of one count.
func (u Unit) Duration() time.Duration {
	if u == Nano {
		return time.Nanosecond
	}
	return time.Microsecond
}

func (u Unit) perSecond() uint64 { return uint64(time.Second / u.Duration()) }

// ErrRange reports a time that a stamp cannot hold.
var ErrRange = errors.New("the time is outside the range of a stamp, which counts from 1970 in 64 bits")

// Stamp is a Precision Time Stamp or a Nano Precision Time Stamp, with its Time Status.
type Stamp struct {
	Count  uint64
	Unit   Unit
	Status Status
}

// parseCount reads a count with its unit. The status is [Unlocked].
func parseCount(text string) (Stamp, error) {
	for _, unit := range [...]Unit{Micro, Nano} {
		digits, found := strings.CutSuffix(strings.ToLower(text), unit.String())
		if !found {
			continue
		}
		count, err := strconv.ParseUint(digits, 10, 64)
		if err != nil {
			return Stamp{}, errors.Errorf("%q is not a whole count that fits in 64 bits", text)
		}
		return Stamp{Count: count, Unit: unit, Status: Unlocked}, nil
	}
	return Stamp{}, errors.Errorf("%q has no unit; end a count with us or ns", text)
}

// String returns the count and its unit, in the form that [ParseTime] reads.
func (s Stamp) String() string { return strconv.FormatUint(s.Count, 10) + s.Unit.String() }

// In converts s to a unit by ST 0603.5, 7.3: nanoseconds round to the nearest microsecond.
// It returns [ErrRange] for a count too large to be given in nanoseconds.
func (s Stamp) In(unit Unit) (Stamp, error) {
	switch {
	case unit == s.Unit:
	case unit == Micro:
		s.Count = s.Count/1000 + (s.Count%1000+500)/1000
	case s.Count > math.MaxUint64/1000:
		return Stamp{}, errors.WithStack(ErrRange)
	default:
		s.Count *= 1000
	}
	s.Unit = unit
	return s, nil
}

// Add returns s moved by d, truncated to its unit, or [ErrRange].
func (s Stamp) Add(d time.Duration) (Stamp, error) {
	count, err := s.elapsed().Add(d).count(s.Unit)
	s.Count = count
	return s, err
}

// Sub returns s − earlier, whatever their units. A result beyond the range of a Duration is clamped.
func (s Stamp) Sub(earlier Stamp) time.Duration { return s.elapsed().Sub(earlier.elapsed()) }

// elapsed reads the count as plain seconds and nanoseconds, on no particular scale.
func (s Stamp) elapsed() Instant {
	perSecond := s.Unit.perSecond()
	return Instant{sec: int64(s.Count / perSecond), nsec: int64(s.Count%perSecond) * int64(s.Unit.Duration())}
}
