package timelist

import (
	"strings"

	"github.com/pkg/errors"
)

// commaCheck tells decimal commas from two columns, in a list whose header does not. As decimals, the nanoseconds in
// 1700000000,83000000 are ten times too many.
type commaCheck struct {
	first, previous number
	firstLine       int

	hasLeadingZero  bool // which a number in a column of its own has only if it is padded, and then reads the same
	hasTrailingZero bool
	hasOtherWidths  bool
	hasOddWidth     bool // that of no unit
	risesOnlyAsPair bool
}

func (n number) mayBeTwoColumns() bool { return n.hasComma && !n.hasExponent() }

func (c *commaCheck) add(n number, line int) {
	if !n.mayBeTwoColumns() {
		return
	}
	const digitsOfUnit = 3
	if c.firstLine == 0 {
		c.first = n
		c.firstLine = line
	}
	width := len(n.decimals)
	c.hasLeadingZero = c.hasLeadingZero || (width > 1 && n.decimals[0] == '0')
	c.hasTrailingZero = c.hasTrailingZero || (width > 1 && n.decimals[width-1] == '0')
	c.hasOtherWidths = c.hasOtherWidths || width != len(c.first.decimals)
	c.hasOddWidth = c.hasOddWidth || (width > digitsOfUnit && width%digitsOfUnit != 0)
	if n.whole == c.previous.whole && width > len(c.previous.decimals) && n.decimals < c.previous.decimals {
		c.risesOnlyAsPair = true
	}
	c.previous = n
}

// finish takes the last line that was passed over as a title. Decimals are padded to one width or have no zeros at
// their end, and never neither.
func (c *commaCheck) finish(title string, w *warnings) error {
	text := c.first.whole + "," + c.first.decimals
	isHeader := strings.Count(title, ",") == 1
	const advice = "put a header above it, such as sec,nanosec or sec,usec"
	switch {
	case c.firstLine == 0 || c.hasLeadingZero:
	case c.risesOnlyAsPair, c.hasOtherWidths && c.hasTrailingZero, isHeader && (c.hasOtherWidths || c.hasOddWidth):
		return errors.Errorf("line %d: %q looks like two columns, and not like a decimal comma; %s",
			c.firstLine, text, advice)
	case c.hasOddWidth:
		w.add("%q is taken to have a decimal comma; if it is two columns, %s", text, advice)
	}
	return nil
}
