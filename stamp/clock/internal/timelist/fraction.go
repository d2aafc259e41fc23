package timelist

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// This file reads a time in two columns: whole seconds, and the part of a second, as in ROS's stamps and C's timeval.

var (
	// unitSuffix is for names whose words are not set apart.
	unitSuffix = regexp.MustCompile(
		`^(.*?)((?:milli|micro|nano|[muµμn])?sec(?:ond)?s?|(?:milli|micro|nano|[muµμn])s)$`)
	partWord     = regexp.MustCompile(`^(?:frac|fraction|fractional|sub|subsec|subsecs|subseconds?|part|whole)$`)
	fractionName = regexp.MustCompile(`(?:frac|fraction|subsecs?|subseconds?)$`)
	// wholeClock is a time of day with no decimals. Its group is what follows the seconds.
	wholeClock = regexp.MustCompile(`\d:\d\d:\d\d($|[^\d.,].*)`)
)

// splitUnit returns the unit that a name has, or zero, and the rest of the name squeezed.
func splitUnit(name string) (stem string, unit time.Duration) {
	words := slices.DeleteFunc(punctuation.Split(name, -1), partWord.MatchString)
	for i, word := range slices.Backward(words) {
		if unit := unitOf(word); unit != 0 {
			return strings.Join(slices.Delete(words, i, i+1), ""), unit
		}
	}
	stem = strings.Join(words, "")
	if part := unitSuffix.FindStringSubmatch(stem); part != nil {
		return part[1], unitOf(part[2])
	}
	return stem, 0
}

// fraction is the column with the part of a second. Its name is "" if there is none.
type fraction struct {
	name    string
	unit    time.Duration
	isLoose bool // its name is only a unit, and does not say of what
}

// fractions is the columns that have a unit below a second, by the rest of their names.
type fractions map[string]fraction

func fractionsAmong(names []string) fractions {
	all := fractions{}
	for _, name := range names {
		if stem, unit := splitUnit(name); unit != 0 && unit < time.Second {
			all[stem] = fraction{name: name, unit: unit}
		}
	}
	return all
}

// named returns the one whose name goes with that of a column of seconds.
func (all fractions) named(seconds string) fraction {
	stem, unit := splitUnit(seconds)
	if unit != 0 && unit != time.Second {
		return fraction{}
	}
	if f, ok := all[stem]; ok {
		return f
	}
	f := all[""]
	f.isLoose = true
	return f
}

// of is named, if the cells bear the names out: the seconds are whole, and the others are not the time once more.
func (all fractions) of(seconds string, first sample) fraction {
	f := all.named(seconds)
	if f.name == "" || !areWholeSeconds(first.cells(seconds)) {
		return fraction{}
	}
	parts := first.cells(f.name)
	// Names that are plainly a pair stay one, so that a wrong unit or a lost cell is refused.
	_, unit := splitUnit(seconds)
	isPlainlyPair := unit == time.Second && !f.isLoose && !f.repeats(first.cells(seconds), parts)
	if !isPlainlyPair && (len(parts) == 0 || !f.fits(parts)) {
		return fraction{}
	}
	return f
}

// repeats reports whether the last cell is the whole time once more, in the finer unit.
func (f fraction) repeats(seconds, parts []string) bool {
	if len(parts) != len(seconds) {
		return false
	}
	whole, isNumber := parseGrouped(seconds[len(seconds)-1])
	part, isOtherNumber := parseGrouped(parts[len(parts)-1])
	if !isNumber || !isOtherNumber {
		return false
	}
	coarse, _ := whole.in(time.Second)
	fine, _ := part.in(f.unit)
	return fine >= time.Second && (fine-coarse).Abs() < time.Second
}

// parseGrouped reads a number that may have marks between its thousands.
func parseGrouped(text string) (number, bool) {
	if part := groupedPattern.FindStringSubmatch(text); part != nil {
		text = groupMarks.Replace(part[1])
	}
	return parseNumber(text)
}

// fits reports whether nearly all cells are parts of a second, and the others are then mistakes.
func (f fraction) fits(cells []string) bool {
	const oneIn = 10
	wrong := 0
	for _, text := range cells {
		if _, ok := f.read(text); !ok {
			wrong++
		}
	}
	return wrong*oneIn <= len(cells)
}

func areWholeSeconds(cells []string) bool {
	isOther := func(text string) bool {
		if n, ok := parseGrouped(text); ok {
			unit := n.dateUnit()
			return !n.isWhole() || (unit != 0 && unit != time.Second)
		}
		return !wholeClock.MatchString(text)
	}
	return len(cells) > 0 && !slices.ContainsFunc(cells, isOther)
}

// read returns the part of a second in a cell, and whether it is one.
func (f fraction) read(text string) (time.Duration, bool) {
	n, ok := parseGrouped(text)
	if !ok {
		return 0, false
	}
	part, fits := n.in(f.unit)
	// 83.000 may be a number of microseconds with a mark between its thousands.
	mayBeThousands := f.unit < time.Millisecond && n.decimals != "" && thousandsPattern.MatchString(text)
	return part, fits && part >= 0 && part < time.Second && !mayBeThousands
}

// join returns the time that two cells give, as it would be written in one.
func (f fraction) join(seconds, text string) (string, error) {
	part, ok := f.read(text)
	if !ok {
		return "", errors.Errorf("%.40s %.40q is not a plain number of %s that is less than a second",
			f.name, text, unitNames[f.unit])
	}
	decimals := fmt.Sprintf(".%09d", part)
	if n, ok := parseGrouped(seconds); ok && n.isWhole() && !strings.HasPrefix(n.whole, "-") {
		return n.whole + decimals, nil
	}
	if at := wholeClock.FindStringSubmatchIndex(seconds); at != nil {
		return seconds[:at[2]] + decimals + seconds[at[2]:], nil
	}
	return "", errors.Errorf("%.40q is not in whole seconds, as the times above it are, beside the column %.40q",
		seconds, f.name)
}

// refuseUnitless fails if whole seconds have a fraction beside them whose unit is not known.
func refuseUnitless(names []string, seconds []string) error {
	if name := columnLike(fractionName, names); name != "" && areWholeSeconds(seconds) {
		return errors.Errorf("the column %.80q may hold the part of a second; add its unit to its name, "+
			"as in fraction_ns, or else rename it", name)
	}
	return nil
}
