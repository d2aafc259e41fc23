package clock

import (
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp"
)

// ListOptions says how to read a list, and settles what it leaves open.
type ListOptions struct {
	// Converter samples the times of day.
	Converter stamp.Converter
	// Status is for rows that give none.
	Status stamp.Status
	// Column names the one that has the time.
	Column string
	// Unit is that of numbers, from a second to a nanosecond.
	Unit time.Duration
	// Scale says what numbers count from.
	Scale ListScale
	// Zone is that of times which have none.
	Zone *time.Location
	// Start is the time of the first frame, for a list that counts from zero.
	Start *stamp.Instant
	// DateOrder settles a date such as 09.11.2023.
	DateOrder DateOrder
	// Near, such as the video's creation time, settles it too, if it is within two days of one reading.
	Near time.Time
}

// DateOrder is that of the day and the month, in a date that ends with its year. Its UnmarshalText takes dmy or mdy.
type DateOrder = dateorder.Order

// The orders.
const (
	UnstatedOrder = dateorder.Unstated
	DayFirst      = dateorder.DayFirst
	MonthFirst    = dateorder.MonthFirst
)

// ListScale is what the numbers in a list count from.
type ListScale uint8

// The scales. All but the first and the last are those of [stamp.Scale].
const (
	UnstatedScale ListScale = iota
	MISPScale
	MISP8Scale
	POSIXScale
	GPSScale // from 1980-01-06, with no leap seconds
)

var listScaleNames = []string{
	UnstatedScale: "",
	MISPScale:     "misp",
	MISP8Scale:    "misp8",
	POSIXScale:    "posix",
	GPSScale:      "gps",
}

// String returns the scale's name, or "" if it is unstated.
func (s ListScale) String() string { return listScaleNames[s] }

// MarshalText returns the scale's name.
func (s ListScale) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets the scale from its name.
func (s *ListScale) UnmarshalText(name []byte) error {
	i := slices.Index(listScaleNames, strings.ToLower(string(name)))
	if i < 0 {
		return errors.Errorf("%q is not a scale; choose posix for Unix time, gps, misp or misp8", name)
	}
	*s = ListScale(i)
	return nil
}
