package timelist

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// This file reads the counts of ST 0603, which are copied as they are.

// sameTime is how near a count must be to the date beside it for both to mean one time. It is more than the scales
// differ by, and far less than a wrong unit or zone does.
const sameTime = time.Minute

// count is one as a list spells it.
type count struct {
	value  uint64
	unit   string // if it follows the digits
	isText bool   // marked so that a spreadsheet keeps every digit
}

var (
	countPattern = regexp.MustCompile(
		`(?i)^(?:'|=")?\+?(\d(?:\d|` + groupMark + `|e[+-]?\d)*?)\p{Zs}?([uµn]s)?"?$`)
	// groupedPattern needs two marks at least, because one may be a decimal point.
	groupedPattern    = regexp.MustCompile(`^(\d{1,3}(?:` + groupMark + `\d{3}){2,})(?:[.,]00?)?$`)
	zeroDecimals      = regexp.MustCompile(`[.,]0+$`)
	scientificPattern = regexp.MustCompile(`(?i)^(\d)(?:[.,](\d+))?e\+?(\d{1,2})$`)

	errNoUnit = errors.New("the count has no unit")
)

// readCount reads a row whose time is a count. The date beside it is only a cross-check, so it does no harm if that is
// unreadable.
func (t *timeReader) readCount(c cells, isFirst bool) (timeline.Reading, error) {
	if c.value == "" {
		c.value = c.time
		c.time = ""
	}
	n, err := parseCount(c.value)
	if err != nil {
		return timeline.Reading{}, err
	}
	if c.unit == "" && n.unit == "" && c.columns.meaning.isMISB {
		c.unit = unitNames[cmp.Or(t.options.Unit, c.columns.meaning.unit, time.Microsecond)]
	}
	beside := crossCheck{text: c.time, zone: t.zone(c), leaps: t.options.Converter.Leaps, dates: t.dates}
	unit, err := n.unitFrom(c.unit, beside)
	if errors.Is(err, errNoUnit) {
		return t.readBareCount(c, n)
	}
	if err != nil {
		return timeline.Reading{}, err
	}
	s := stamp.Stamp{Count: n.value, Unit: unit}
	if isFirst && c.time != "" {
		if off := beside.distance(s); off > sameTime && off != unreadable {
			t.warnings.add("the value %s is taken, and not the time beside it; for that, give --list-column %q",
				s, c.columns.time)
		}
	}
	if n.unit == "" && !n.isText { // a spreadsheet may have taken it for a number
		if err := t.rounding.check(s, c.line, beside); err != nil {
			return timeline.Reading{}, err
		}
	}
	return t.onOutputScale(s)
}

// readBareCount reads a count that has no unit as any other number.
func (t *timeReader) readBareCount(c cells, n count) (timeline.Reading, error) {
	bare := number{whole: strconv.FormatUint(n.value, 10)}
	if c.time != "" && bare.dateUnit() == 0 {
		return timeline.Reading{}, errors.Errorf("the value %d is no count of time; "+
			"take the column beside it with --list-column %q", n.value, c.columns.time)
	}
	return t.readNumber(c, bare)
}

// onOutputScale converts a count if the list is said to be on another scale than the one that is written.
func (t *timeReader) onOutputScale(s stamp.Stamp) (timeline.Reading, error) {
	scale := t.options.Scale
	converter := t.options.Converter
	if nano, err := s.In(stamp.Nano); err == nil && scale != UnstatedScale && scale != scaleOf(converter.Scale) {
		return timeline.Sample(converter, scale.instant(nano.Count, converter))
	}
	return timeline.Reading{Stamp: s}, nil
}

// isCount tells a count, even a spoilt one, from a date.
func isCount(text string) bool {
	if !countPattern.MatchString(text) || spreadsheetDatePattern.MatchString(text) {
		return false
	}
	_, err := stamp.ParseUTC(text + "Z") // "20220712 090503" is only digits and a space too
	return err != nil
}

func parseCount(text string) (count, error) {
	if value, err := strconv.ParseUint(text, 10, 64); err == nil {
		return count{value: value}, nil
	}
	part := countPattern.FindStringSubmatch(text)
	if part == nil {
		return count{}, errors.Errorf("%.80q is not a count like 1657616732000618", text)
	}
	digits, err := plainDigits(part[1], text)
	if err != nil {
		return count{}, err
	}
	whole := zeroDecimals.ReplaceAllString(digits, "")
	value, err := strconv.ParseUint(whole, 10, 64)
	if err != nil {
		return count{}, errors.Errorf(
			"%.80q is not a whole count of microseconds or nanoseconds that fits in 64 bits", text)
	}
	// Past 2⁵³, floating point rounds to digits that look as good as any.
	if whole != digits && value > 1<<53 {
		return count{}, errors.Errorf("%.80q is a count that has been rounded to floating point; %s", text, keepAsText)
	}
	return count{value: value, unit: part[2], isText: text[0] == '\'' || text[0] == '='}, nil
}

// plainDigits undoes the number format of a cell's digits. If they were in floating point, the result has decimals.
func plainDigits(digits, cell string) (string, error) {
	if part := groupedPattern.FindStringSubmatch(digits); part != nil {
		return groupMarks.Replace(part[1]), nil
	}
	if part := scientificPattern.FindStringSubmatch(digits); part != nil {
		whole, decimals := part[1], part[2]
		exponent, _ := strconv.Atoi(part[3]) // the pattern admits only two digits
		if len(decimals) < exponent {
			return "", errors.Errorf("%.80q is a count that a spreadsheet has rounded; %s", cell, keepAsText)
		}
		return whole + decimals[:exponent] + ".0" + decimals[exponent:], nil
	}
	mayBeThousands := len(digits) <= len("999,000") && strings.HasSuffix(groupMarks.Replace(digits), "000")
	if mayBeThousands && zeroDecimals.MatchString(digits) {
		return "", errors.Errorf("%q may have decimals or thousands; write only the digits of the count", cell)
	}
	return digits, nil
}

// unitFrom takes the unit from the count's own cell, the unit cell or the date beside it. The size of a count does not
// tell: microseconds of this century are also nanoseconds of a camera that was switched on some weeks ago.
func (n count) unitFrom(cell string, beside crossCheck) (stamp.Unit, error) {
	switch {
	case n.unit != "":
		unit, err := parseUnit(n.unit)
		if other, otherErr := parseUnit(cell); err == nil && otherErr == nil && other != unit {
			return 0, errors.Errorf("%d%s contradicts the unit %q beside it; remove the wrong one",
				n.value, n.unit, cell)
		}
		return unit, err
	case cell != "":
		return parseUnit(cell)
	}
	isMicro := beside.distance(stamp.Stamp{Count: n.value, Unit: stamp.Micro}) < sameTime
	isNano := beside.distance(stamp.Stamp{Count: n.value, Unit: stamp.Nano}) < sameTime
	switch {
	case isMicro == isNano:
		return 0, errors.WithStack(errNoUnit)
	case isNano:
		return stamp.Nano, nil
	}
	return stamp.Micro, nil
}

func parseUnit(text string) (stamp.Unit, error) {
	switch strings.ToLower(text) {
	case "us", "\u00B5s", "\u03BCs":
		return stamp.Micro, nil
	case "ns":
		return stamp.Nano, nil
	}
	return 0, errors.Errorf("unit %.40q is neither us nor ns", text)
}
