package timelist

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// This file reads numbers such as 1.7e+09. A program writes them so with every digit, and a spreadsheet with only a
// few, which one cell does not show and a column does.

// floatDigits is how many digits tell any two values of 64-bit floating point apart.
const floatDigits = 17

// shifted returns a number with its point moved to the right by an exponent.
func (n number) shifted(exponent int) number {
	whole, isNegative := strings.CutPrefix(n.whole, "-")
	digits := whole + n.decimals
	point := len(whole) + exponent
	n.mantissa = digits
	n.missing = max(point-len(digits), 0)
	digits = strings.Repeat("0", max(1-point, 0)) + digits + strings.Repeat("0", n.missing)
	point = max(point, 1)
	n.whole = digits[:point]
	n.decimals = digits[point:]
	if isNegative {
		n.whole = "-" + n.whole
	}
	return n
}

func (n number) hasExponent() bool { return n.mantissa != "" }

// shortest returns the shortest number that is the same in floating point, and whether n is what that value prints as.
// NumPy writes 1700000000.04 as 1.700000000039999962e+09, which would be cut to a microsecond too early.
func (n number) shortest() (number, bool) {
	value, err := strconv.ParseFloat(n.String(), 64)
	if err != nil || len(n.mantissa) < floatDigits {
		return n, false
	}
	printed, _ := parseNumber(strconv.FormatFloat(value, 'e', len(n.mantissa)-1, 64))
	short, ok := parseNumber(strconv.FormatFloat(value, 'f', -1, 64))
	if !ok || printed.mantissa != n.mantissa {
		return n, false
	}
	short.mantissa = n.mantissa
	return short, true
}

// areFloats reports whether all cells are floating point, with more digits than that has.
func areFloats(cells []string) bool {
	return len(cells) > 0 && !slices.ContainsFunc(cells, func(text string) bool {
		n, _ := parseNumber(text)
		_, isFloat := n.shortest()
		return !isFloat
	})
}

// checkExponents judges a column of dates in which every cell lacks its last digits. Steps of over a second are no
// frames' times. A last digit of zero shows a fixed width, to which the rest was rounded. Else they may be exact.
func checkExponents(first sample, column string, w *warnings) error {
	cells := first.cells(column)
	if len(cells) == 0 {
		return nil
	}
	finest, hasFixedWidth := unreadable, false
	for _, text := range cells {
		n, _ := parseNumber(text)
		if n.missing == 0 || n.dateUnit() == 0 {
			return nil
		}
		finest = min(finest, n.step(n.dateUnit()))
		hasFixedWidth = hasFixedWidth || strings.HasSuffix(n.mantissa, "0")
	}
	switch {
	case finest <= time.Millisecond:
	case finest > time.Second || hasFixedWidth:
		return errors.Errorf("line %d: %.80q is a count that a spreadsheet has rounded; %s",
			first.lineOf(column, cells[0]), cells[0], keepAsText)
	default:
		w.add("its numbers, such as %.40s, have digits only for steps of %s; if a spreadsheet has rounded them, %s",
			cells[0], finest, keepAsText)
	}
	return nil
}
