package dateorder

import (
	"slices"
	"strconv"
	"time"

	"github.com/pkg/errors"
)

const (
	// reach is how far the noon of a date may be from a time that settles it: half a day, a time zone, and a
	// recording of a day. Two readings of one date are at least 27 days apart.
	reach = 60 * time.Hour
	// firstShortYear is the earliest year that two digits stand for, as in POSIX's strptime.
	firstShortYear = 1969

	shortYearDigits, yearDigits = 2, 4
)

// The errors of [Reader.Read]. Each goes after the text of the date.
var (
	ErrAmbiguous = errors.New("has an ambiguous date; give --date-order dmy or mdy")
	ErrUnreal    = errors.New("is not a real date")
)

// Reader reads the dates of one recording, in turn. The zero value takes only those that can mean one thing.
type Reader struct {
	// Order is the user's word.
	Order Order
	// Near is a time of the recording, such as its creation time, or zero. Each date that is read takes its place, so
	// that the first of a month follows the last of the one before.
	Near time.Time
}

// Read takes the digits of the three parts as they are written, and returns midnight in UTC. A year of two digits may
// be at either end, and so always needs an Order or a time that is Near.
func (r *Reader) Read(first, second, third string) (time.Time, error) {
	readings := r.readings(first, second, third)
	hasFullYear := len(first) == yearDigits || len(third) == yearDigits
	switch {
	case len(readings) == 0 && r.Order != Unstated && len(first) != yearDigits:
		return time.Time{}, errors.Errorf("is not a real date with --date-order %s", r.Order)
	case len(readings) == 0:
		return time.Time{}, ErrUnreal
	case len(readings) > 1 || (!hasFullYear && r.Order == Unstated):
		readings = slices.DeleteFunc(readings, r.isFar)
	}
	if len(readings) != 1 {
		return time.Time{}, ErrAmbiguous
	}
	r.Near = noonOf(readings[0])
	return readings[0], nil
}

func noonOf(date time.Time) time.Time { return date.Add(12 * time.Hour) }

func (r *Reader) isFar(date time.Time) bool { return noonOf(date).Sub(r.Near).Abs() > reach }

// readings returns the different days that the parts can stand for.
func (r *Reader) readings(first, second, third string) (all []time.Time) {
	consider := func(year, month, day string) {
		if date, ok := dateOf(year, month, day); ok && !slices.ContainsFunc(all, date.Equal) {
			all = append(all, date)
		}
	}
	if len(first) == yearDigits || r.Order == Unstated {
		consider(first, second, third)
	}
	if r.Order != MonthFirst {
		consider(third, second, first)
	}
	if r.Order != DayFirst {
		consider(third, first, second)
	}
	return all
}

func dateOf(yearText, monthText, dayText string) (_ time.Time, ok bool) {
	// What is no number becomes zero, which is no month and no day.
	month, _ := strconv.Atoi(monthText)
	day, _ := strconv.Atoi(dayText)
	year, err := strconv.Atoi(yearText)
	switch {
	case err != nil || len(dayText) == yearDigits:
		return time.Time{}, false
	case len(yearText) == shortYearDigits:
		year = FullYear(year)
	case len(yearText) != yearDigits:
		return time.Time{}, false
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return date, int(date.Month()) == month && date.Day() == day // time.Date carries what is too large
}

// FullYear returns the year that two digits stand for.
func FullYear(short int) int {
	const century = 100
	return firstShortYear + (short+century-firstShortYear%century)%century
}
