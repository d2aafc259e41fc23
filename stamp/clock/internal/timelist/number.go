package timelist

import (
	"cmp"
	"math"
	"math/big"
	"regexp"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// This file reads the numbers that are not counts of ours: Unix time, GPS time, and times from zero.

const (
	day  = 24 * time.Hour
	week = 7 * day
	year = 365 * day

	// A Unix time is a date from 1990 to 2200. That is a range of less than 1000 to 1, so only one unit can fit.
	earliestDate = 20 * year
	latestDate   = 230 * year
	// gpsIn2000 is the GPS time at which that year began.
	gpsIn2000 = 7300 * day
	// weekRollover is where the ten bits of the broadcast GPS week wrap, first in 1999, and maxWeek is in 2176.
	weekRollover = 1024
	maxWeek      = 10 * weekRollover
	// maxNumberLength bounds the work of exact arithmetic, far above the digits of any time.
	maxNumberLength = 63
	// ffprobeDecimals is how many ffprobe gives its times, which are in seconds.
	ffprobeDecimals = 6
)

// numberPattern allows for ffprobe, which puts the name of a section or of a field first unless it is told not to.
var numberPattern = regexp.MustCompile(
	`^(?:(?:frame|packet),|[a-z_]+_time=)?'?(-?\d+)(?:([.,])(\d+))?(?:[eE]([+-]?\d\d?))?(?:,side_data,?)?$`)

// number is one as a list spells it.
type number struct {
	whole, decimals string
	hasComma        bool

	// If it has an exponent:
	mantissa string // its digits
	missing  int    // how many zeros the exponent has added to them
}

func parseNumber(text string) (n number, ok bool) {
	part := numberPattern.FindStringSubmatch(text)
	if part == nil || len(text) > maxNumberLength {
		return number{}, false
	}
	n = number{whole: part[1], decimals: part[3], hasComma: part[2] == ","}
	if part[4] != "" {
		n = n.shifted(smallNumber(part[4]))
	}
	return n, true
}

func (n number) isWhole() bool { return strings.Trim(n.decimals, "0") == "" }

// step returns what the last digit that is written is worth, up to a year.
func (n number) step(unit time.Duration) time.Duration {
	return time.Duration(min(math.Round(float64(unit)*math.Pow10(n.missing-len(n.decimals))), float64(year)))
}

func (n number) String() string { return strings.TrimSuffix(n.whole+"."+n.decimals, ".") }

// in returns the number in nanoseconds, truncated, and whether that fits.
func (n number) in(unit time.Duration) (time.Duration, bool) {
	exact, _ := new(big.Rat).SetString(n.String())
	exact.Mul(exact, new(big.Rat).SetInt64(int64(unit)))
	nanos := new(big.Int).Quo(exact.Num(), exact.Denom())
	return time.Duration(nanos.Int64()), nanos.IsInt64()
}

// isDateIn reports whether a number is a Unix time in a unit.
func (n number) isDateIn(unit time.Duration) bool {
	since, ok := n.in(unit)
	return ok && since > earliestDate && since < latestDate
}

// dateUnit returns the unit in which a number is a date, or zero.
func (n number) dateUnit() time.Duration {
	for unit := range unitNames {
		if n.isDateIn(unit) {
			return unit
		}
	}
	return 0
}

// numbering is how a list's numbers are read. The first settles it for all.
type numbering struct {
	unit  time.Duration
	scale Scale
	zero  time.Duration // the first, in a list that counts from zero
	late  time.Duration // or here, if that does not seem to be the first frame's
}

// readNumber reads a row whose time is a number.
func (t *timeReader) readNumber(c cells, n number) (r timeline.Reading, err error) {
	if t.numbering.unit == 0 {
		if t.numbering, err = t.settleNumbering(c, n); err != nil {
			return r, err
		}
	}
	unit := t.numbering.unit
	scale := t.numbering.scale
	converter := t.options.Converter
	since, ok := n.in(unit)
	switch {
	case !ok:
		return r, errors.Errorf("%.40s is too large for a time in %s; see --list-unit", n, unitNames[unit])
	case t.options.Start != nil:
		return timeline.Sample(converter, t.options.Start.Add(since-t.numbering.zero))
	case c.columns.week != "":
		if since, err = addWeeks(since, c.week); err != nil {
			return r, err
		}
	case scale == GPSScale && since < gpsIn2000:
		return r, errors.Errorf("%.40s is no GPS time of this century; "+
			"seconds of the week need a column named week beside them", n)
	case !n.isDateIn(unit):
		return r, errors.Errorf("%.40s is no date in %s; see --list-unit, and give times from zero a --start",
			n, unitNames[unit])
	}
	// These have more digits than a spreadsheet keeps.
	if unit <= time.Microsecond && n.decimals == "" && len(n.mantissa) <= spreadsheetDigits {
		s := stamp.Stamp{Count: uint64(since / unit), Unit: stamp.Micro}
		if unit == time.Nanosecond {
			s.Unit = stamp.Nano
		}
		if err := t.rounding.check(s, c.line, crossCheck{}); err != nil {
			return r, err
		}
	}
	return timeline.Sample(converter, scale.instant(uint64(since), converter))
}

func addWeeks(timeOfWeek time.Duration, text string) (time.Duration, error) {
	weeks, err := parseIndex("week", text)
	switch {
	case err != nil:
		return 0, err
	case weeks < weekRollover || weeks > maxWeek:
		return 0, errors.Errorf("week %d is not a whole count of GPS weeks; "+
			"if it has rolled over, add 1024 or 2048 to it", weeks)
	case timeOfWeek < 0 || timeOfWeek >= week:
		return 0, errors.New("the time is longer than a week; give its unit with --list-unit")
	}
	return time.Duration(weeks)*week + timeOfWeek, nil
}

// settleNumbering finds the unit and the scale, or says which option must.
func (t *timeReader) settleNumbering(c cells, n number) (numbering, error) {
	statedUnit := cmp.Or(t.options.Unit, unitOf(strings.ToLower(c.unit)), c.columns.meaning.unit)
	if c.columns.fraction.name != "" {
		statedUnit = time.Second
	}
	scale := cmp.Or(t.options.Scale, c.columns.meaning.scale)
	dateUnit := n.dateUnit()
	unit := cmp.Or(statedUnit, dateUnit, time.Second)
	switch {
	case t.options.Start != nil:
		return t.settleFromZero(c, n, statedUnit)
	case c.columns.week != "":
		return numbering{unit: cmp.Or(statedUnit, time.Second), scale: GPSScale}, nil
	case dateUnit == 0 && scale != GPSScale:
		return numbering{}, errors.Errorf("%.40s is no date; "+
			"if the times count from zero, give that of the first frame with --start", n)
	case scale != UnstatedScale:
		return numbering{unit: unit, scale: scale}, nil
	case unit <= time.Microsecond: // ST 0603 counts in these too, and is 29 s ahead
		return numbering{}, errors.Errorf("%s may be Unix time or MISP time; "+
			"give --list-unit %s, and --list-scale posix for Unix time, or else misp", n, unitNames[unit])
	}
	if statedUnit == 0 {
		since, _ := n.in(unit)
		begins := time.Unix(0, int64(since)).UTC().Format(time.RFC3339)
		t.warnings.add("its numbers are taken for Unix time in %s, so that it begins at %s; "+
			"--list-scale posix confirms that, and gps changes it", unitNames[unit], begins)
	}
	return numbering{unit: unit, scale: POSIXScale}, nil
}

// settleFromZero is for a list whose times count from the first frame. The unit is zero if nothing has stated it.
func (t *timeReader) settleFromZero(c cells, n number, unit time.Duration) (numbering, error) {
	switch {
	case unit != 0:
	case t.isFormatV2:
		unit = time.Millisecond
	case len(n.decimals) == ffprobeDecimals && c.columns.isPlain && !n.hasExponent():
		unit = time.Second
	default:
		return numbering{}, errors.Errorf("%.40s has no unit; give it with --list-unit, "+
			"or if it counts the ticks of a time base, list pts_time and not pts", n)
	}
	if n.isDateIn(unit) {
		return numbering{}, errHasDates
	}
	first, _ := n.in(unit) // one that does not fit is refused next
	if t.beginsLate {
		return numbering{unit: unit, late: first}, nil
	}
	return numbering{unit: unit, zero: first}, nil
}
