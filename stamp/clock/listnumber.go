package clock

import (
	"cmp"
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// This file reads the numbers that are not counts of ours: Unix time, GPS time, and times from zero.

var (
	// ffprobe puts the name of a section or of a field first, unless it is told not to.
	numberPattern = regexp.MustCompile(`^(?:(?:frame|packet),|[a-z_]+_time=)?'?(-?\d+)(?:([.,])(\d+))?(?:,side_data,?)?$`)
	formatV2      = regexp.MustCompile(`(?i)^# *time(?:code|stamp) format v2`)
	unitNames     = map[time.Duration]string{time.Second: "s", time.Millisecond: "ms", time.Microsecond: "us", time.Nanosecond: "ns"}
)

// listNumber is one as a list spells it.
type listNumber struct {
	whole, decimals string
	hasComma        bool
}

func parseNumber(text string) (n listNumber, ok bool) {
	if part := numberPattern.FindStringSubmatch(text); part != nil && len(text) < 64 {
		return listNumber{part[1], part[3], part[2] == ","}, true
	}
	return n, false
}

func (n listNumber) String() string { return strings.TrimSuffix(n.whole+"."+n.decimals, ".") }

// in returns the number in nanoseconds, truncated, and whether that fits.
func (n listNumber) in(unit time.Duration) (time.Duration, bool) {
	exact, _ := new(big.Rat).SetString(n.String())
	exact.Mul(exact, new(big.Rat).SetInt64(int64(unit)))
	nanos := new(big.Int).Quo(exact.Num(), exact.Denom())
	return time.Duration(nanos.Int64()), nanos.IsInt64()
}

// isDateIn reports whether a number is a Unix time in a unit, from 1990 to 2200.
func (n listNumber) isDateIn(unit time.Duration) bool {
	const year = 365 * 24 * time.Hour
	since, ok := n.in(unit)
	return ok && since > 20*year && since < 230*year
}

// dateUnit returns the unit in which a number is a date, or zero.
func (n listNumber) dateUnit() time.Duration {
	for unit := range unitNames {
		if n.isDateIn(unit) {
			return unit
		}
	}
	return 0
}

const gpsIn2000 = 7300 * 24 * time.Hour

// numbering is how a list's numbers are read. The first settles it for all.
type numbering struct {
	unit  time.Duration
	scale ListScale
	zero  time.Duration // the first, in a list that counts from zero
}

// number reads a row whose time is a number.
func (p *listParser) number(c listCells, n listNumber) (r Reading, err error) {
	if p.numbering.unit == 0 {
		if p.numbering, err = p.settle(c, n); err != nil {
			return r, err
		}
	}
	count, ok := n.in(p.numbering.unit)
	switch {
	case !ok:
		return r, errors.Errorf("%.40s is too large for a time in %s; see --list-unit", n, unitNames[p.numbering.unit])
	case p.Start != nil:
		return sample(p.Converter, p.Start.Add(count-p.numbering.zero))
	case c.listColumns.week != "":
		if count, err = addWeeks(count, c.week); err != nil {
			return r, err
		}
	case p.numbering.scale == GPSScale && count < gpsIn2000:
		return r, errors.Errorf("%.40s is no GPS time of this century; seconds of the week need a column named week beside them", n)
	case !n.isDateIn(p.numbering.unit):
		return r, errors.Errorf("%.40s is no date in %s; see --list-unit, and give times from zero a --start", n, unitNames[p.numbering.unit])
	}
	if p.numbering.unit <= time.Microsecond && n.decimals == "" {
		s := stamp.Stamp{Count: uint64(count / p.numbering.unit), Unit: map[bool]stamp.Unit{true: stamp.Nano}[p.numbering.unit == time.Nanosecond]}
		if err := p.rounding.check(s, c.line, witness{}); err != nil {
			return r, err
		}
	}
	return sample(p.Converter, p.numbering.scale.instant(uint64(count), p.Converter))
}

func addWeeks(count time.Duration, text string) (time.Duration, error) {
	const week, rollover = 7 * 24 * time.Hour, 1024
	n, err := parseIndex("week", text)
	switch {
	case err != nil:
		return 0, err
	case n < rollover || n > 10*rollover:
		return 0, errors.Errorf("week %d is not a whole count of GPS weeks; if it has rolled over, add 1024 or 2048 to it", n)
	case count < 0 || count >= week:
		return 0, errors.New("the time is longer than a week; give its unit with --list-unit")
	}
	return time.Duration(n)*week + count, nil
}

// settle finds the unit and the scale, or says which option must.
func (p *listParser) settle(c listCells, n listNumber) (how numbering, err error) {
	how = numbering{unit: cmp.Or(p.Unit, unitOf(strings.ToLower(c.unit)), c.meaning.unit), scale: cmp.Or(p.Scale, c.scale)}
	switch dateUnit := n.dateUnit(); {
	case p.Start != nil:
		return p.settleFromZero(c, n, how.unit)
	case c.listColumns.week != "":
		return numbering{unit: cmp.Or(how.unit, time.Second), scale: GPSScale}, nil
	case dateUnit == 0 && how.scale != GPSScale:
		return how, errors.Errorf("%.40s is no date; if the times count from zero, give that of the first frame with --start", n)
	case how.scale != UnstatedScale:
		how.unit = cmp.Or(how.unit, dateUnit, time.Second)
	case cmp.Or(how.unit, dateUnit) <= time.Microsecond: // ST 0603 counts in these too, and is 29 s ahead
		return how, errors.Errorf("%s may be Unix time or MISP time; give --list-unit %s, and --list-scale posix for Unix time, or else misp",
			n, unitNames[cmp.Or(how.unit, dateUnit)])
	default:
		if how.scale = POSIXScale; how.unit == 0 {
			how.unit = dateUnit
			count, _ := n.in(dateUnit)
			p.warn(fmt.Sprintf("its numbers are taken for Unix time in %s, so that it begins at %s; --list-scale posix confirms that, and gps changes it",
				unitNames[dateUnit], time.Unix(0, int64(count)).UTC().Format(time.RFC3339)))
		}
	}
	return how, nil
}

func (p *listParser) settleFromZero(c listCells, n listNumber, unit time.Duration) (how numbering, err error) {
	const ffprobeDecimals = 6
	switch {
	case unit != 0:
	case p.isFormatV2:
		unit = time.Millisecond
	case len(n.decimals) == ffprobeDecimals && c.isPlain:
		unit = time.Second
	default:
		return how, errors.Errorf("%.40s has no unit; give it with --list-unit, or if it counts the ticks of a time base, list pts_time and not pts", n)
	}
	if n.isDateIn(unit) {
		return how, errHasDates
	}
	if how.unit = unit; !p.beginsLate {
		how.zero, _ = n.in(unit) // one that does not fit is refused next
	}
	return how, nil
}

var errHasDates = errors.New("the list has dates of its own, and --start goes only with times from zero")
