package clock

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// listCount is a count as a list spells it.
type listCount struct {
	count  uint64
	unit   string // if it follows the digits
	isText bool   // marked so that a spreadsheet keeps every digit
}

const groupMark = `[,. '’_\x{A0}\x{202F}]`

var (
	countPattern = regexp.MustCompile(`(?i)^(?:'|=")?\+?(\d(?:\d|` + groupMark + `|e[+-]?\d)*?)\p{Zs}?([uµn]s)?"?$`)
	// Two marks at least, because one may be a decimal point.
	groupedPattern    = regexp.MustCompile(`^(\d{1,3}(?:` + groupMark + `\d{3}){2,})(?:[.,]00?)?$`)
	zeroDecimals      = regexp.MustCompile(`[.,]0+$`)
	scientificPattern = regexp.MustCompile(`(?i)^(\d)(?:[.,](\d+))?e\+?(\d{1,2})$`)
)

// isCount tells a count, even a spoilt one, from a date.
func isCount(text string) bool {
	if !countPattern.MatchString(text) || localPattern.MatchString(text) {
		return false
	}
	_, err := stamp.ParseUTC(text + "Z") // "20220712 090503" is only digits and a space too
	return err != nil
}

func parseListCount(text string) (listCount, error) {
	if count, err := strconv.ParseUint(text, 10, 64); err == nil {
		return listCount{count: count}, nil
	}
	part := countPattern.FindStringSubmatch(text)
	if part == nil {
		return listCount{}, errors.Errorf("%.80q is not a count like 1657616732000618", text)
	}
	digits := part[1]
	if grouped := groupedPattern.FindStringSubmatch(digits); grouped != nil {
		digits = groupMarks.Replace(grouped[1])
	} else if number := scientificPattern.FindStringSubmatch(digits); number != nil {
		exponent, _ := strconv.Atoi(number[3]) // the pattern admits only two digits
		if len(number[2]) < exponent {
			return listCount{}, errors.Errorf("%.80q is a count that a spreadsheet has rounded; %s", text, keepAsText)
		}
		digits = number[1] + number[2][:exponent] + ".0" + number[2][exponent:]
	} else if len(digits) <= len("999,000") && strings.HasSuffix(groupMarks.Replace(digits), "000") && zeroDecimals.MatchString(digits) {
		return listCount{}, errors.Errorf("%q may have decimals or thousands; write only the digits of the count", text)
	}
	whole := zeroDecimals.ReplaceAllString(digits, "")
	count, err := strconv.ParseUint(whole, 10, 64)
	if err != nil {
		return listCount{}, errors.Errorf("%.80q is not a whole count of microseconds or nanoseconds that fits in 64 bits", text)
	}
	// Past 2⁵³, floating point rounds to digits that look as good as any.
	if whole != digits && count > 1<<53 {
		return listCount{}, errors.Errorf("%.80q is a count that has been rounded to floating point; %s", text, keepAsText)
	}
	return listCount{count: count, unit: part[2], isText: text[0] == '\'' || text[0] == '='}, nil
}

var errNoUnit = errors.New("the count has no unit")

// unitFrom takes the unit from the count's own cell, the unit cell or the time beside it. The size of a count does not
// tell: microseconds of this century are also nanoseconds of a camera that was switched on some weeks ago.
func (n listCount) unitFrom(cell string, w witness) (stamp.Unit, error) {
	switch {
	case n.unit != "":
		unit, err := parseUnit(n.unit)
		if other, otherErr := parseUnit(cell); err == nil && otherErr == nil && other != unit {
			return 0, errors.Errorf("%d%s contradicts the unit %q beside it; remove the wrong one", n.count, n.unit, cell)
		}
		return unit, err
	case cell != "":
		return parseUnit(cell)
	}
	micro, nano := stamp.Stamp{Count: n.count, Unit: stamp.Micro}, stamp.Stamp{Count: n.count, Unit: stamp.Nano}
	isMicro, isNano := w.distance(micro) < time.Minute, w.distance(nano) < time.Minute
	switch {
	case isMicro == isNano:
		return 0, errors.WithStack(errNoUnit)
	case isNano:
		return stamp.Nano, nil
	}
	return stamp.Micro, nil
}
