package timelist

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp"
)

// Options is clock.ListOptions, which documents the fields.
type Options struct {
	Converter stamp.Converter
	Status    stamp.Status
	Column    string
	Unit      time.Duration
	Scale     Scale
	Zone      *time.Location
	Start     *stamp.Instant
	DateOrder dateorder.Order
	Near      time.Time
}

func (o Options) check() error {
	_, isUnit := unitNames[o.Unit]
	if (!isUnit && o.Unit != 0) || o.Scale > GPSScale || o.DateOrder > dateorder.MonthFirst {
		return errors.New("the list's unit, scale or order of dates is none that can be used")
	}
	return nil
}

// Scale is what the numbers in a list count from. The values are those of clock.ListScale.
type Scale uint8

// The scales. All but the first and the last are those of [stamp.Scale], in the same order.
const (
	UnstatedScale Scale = iota
	MISPScale
	MISP8Scale
	POSIXScale
	GPSScale
)

// scaleOf returns the Scale that stands for one of package stamp.
func scaleOf(s stamp.Scale) Scale { return MISPScale + Scale(s) }

// instant returns what a count of nanoseconds stands for.
func (s Scale) instant(nanos uint64, converter stamp.Converter) stamp.Instant {
	if s == GPSScale {
		return stamp.FromGPS(nanos)
	}
	converter.Scale = stamp.Scale(s - MISPScale)
	return converter.Instant(stamp.Stamp{Count: nanos, Unit: stamp.Nano})
}
