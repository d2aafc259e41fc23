package clock

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// spreadsheetDigits is how many digits of a number a spreadsheet keeps. It writes zeros for the rest.
const spreadsheetDigits = 15

const keepAsText = "use the original list, or import the column as text"

// witness is the time that a list gives beside a count.
type witness struct {
	text  string
	zone  *time.Location
	leaps *stamp.LeapTable
}

// distance returns how far s is from the time on the scale that fits best, since a list does not say which scale it was
// written on. If there is no readable time, it is as far as can be.
func (w witness) distance(s stamp.Stamp) time.Duration {
	least := time.Duration(math.MaxInt64)
	t, err := parseListTime(w.text, w.zone)
	if err != nil {
		return least
	}
	for _, scale := range [...]stamp.Scale{stamp.MISP, stamp.MISP8, stamp.POSIX} {
		converter := stamp.Converter{Scale: scale, Leaps: w.leaps}
		instant, err := converter.Resolve(t.utc)
		if err != nil {
			continue
		}
		if said, err := converter.Sample(instant, s.Unit); err == nil {
			least = min(least, s.Sub(said).Abs())
		}
	}
	return least
}

// isFine reports whether the time has the decimals to show that a count is off by so little. One that has been through
// a spreadsheet as a date has three at most.
func (w witness) isFine(off time.Duration) bool {
	t, err := parseListTime(w.text, w.zone)
	return err == nil && (t.decimals > 6 || (t.decimals > 3 && off >= time.Microsecond))
}

// roundingCheck finds counts that have lost their last digits, though they still look whole.
type roundingCheck struct {
	intact      bool // some count has a digit that a spreadsheet would have lost
	suspect     uint64
	suspectLine int
}

func (c *roundingCheck) check(s stamp.Stamp, line int, w witness) error {
	digits := strconv.FormatUint(s.Count, 10)
	if len(digits) <= spreadsheetDigits {
		return nil
	}
	zeroed := strings.Trim(digits[spreadsheetDigits:], "0") == ""
	c.intact = c.intact || !zeroed
	// Programs that hold JSON numbers in floating point keep 17 digits, so any last zero is worth a look.
	if s.Count%10 != 0 {
		return nil
	}
	off, step := w.distance(s), time.Duration(math.Pow10(len(digits)-spreadsheetDigits))*s.Unit.Duration()
	switch {
	case off == 0:
	case off < step && w.isFine(off):
		return errors.Errorf("%s ends in zeros that contradict the time %q beside it, so a spreadsheet or script has rounded it; %s, or delete the value column",
			digits, w.text, keepAsText)
	// Clocks that count whole milliseconds are common, and rounding seldom leaves that many zeros in every row.
	case zeroed && c.suspectLine == 0 && s.Count%uint64(time.Millisecond/s.Unit.Duration()) != 0:
		c.suspect, c.suspectLine = s.Count, line
	}
	return nil
}

// verdict judges the counts that no time has vouched for. A spreadsheet rounds the whole column or none of it.
func (c *roundingCheck) verdict() error {
	if c.intact || c.suspectLine == 0 {
		return nil
	}
	return errors.Errorf("line %d: %d and every other count have only zeros past the %dth digit, as if a spreadsheet had rounded them; "+
		"%s; if they are exact, end each with us or ns", c.suspectLine, c.suspect, spreadsheetDigits, keepAsText)
}
