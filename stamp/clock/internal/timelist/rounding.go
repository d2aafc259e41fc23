package timelist

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp"
)

const (
	// spreadsheetDigits is how many digits of a number a spreadsheet keeps. It writes zeros for the rest.
	spreadsheetDigits = 15
	// spreadsheetDecimals is how many decimals of a second it keeps of a date.
	spreadsheetDecimals = 3
	microDecimals       = 6

	keepAsText = "use the original list, or import the column as text"

	// unreadable is the distance from a date that cannot be read.
	unreadable time.Duration = math.MaxInt64
)

// crossCheck is the date that a list gives beside a count.
type crossCheck struct {
	text  string
	zone  *time.Location
	leaps *stamp.LeapTable
	dates dateorder.Reader
}

// distance returns how far s is from the date on the scale that fits best, since a list does not say which scale it was
// written on.
func (c crossCheck) distance(s stamp.Stamp) time.Duration {
	d, err := parseDate(c.text, c.zone, &c.dates)
	if err != nil {
		return unreadable
	}
	least := unreadable
	for _, scale := range [...]stamp.Scale{stamp.MISP, stamp.MISP8, stamp.POSIX} {
		converter := stamp.Converter{Scale: scale, Leaps: c.leaps}
		instant, err := converter.Resolve(d.utc)
		if err != nil {
			continue
		}
		if said, err := converter.Sample(instant, s.Unit); err == nil {
			least = min(least, s.Sub(said).Abs())
		}
	}
	return least
}

// resolves reports whether the date has the decimals to show that a count is off by so little.
func (c crossCheck) resolves(off time.Duration) bool {
	d, err := parseDate(c.text, c.zone, &c.dates)
	if err != nil {
		return false
	}
	return d.decimals > microDecimals || (d.decimals > spreadsheetDecimals && off >= time.Microsecond)
}

// roundingCheck finds counts that have lost their last digits, though they still look whole.
type roundingCheck struct {
	intact      bool // some count has a digit that a spreadsheet would have lost
	suspect     uint64
	suspectLine int
}

func (c *roundingCheck) check(s stamp.Stamp, line int, beside crossCheck) error {
	digits := strconv.FormatUint(s.Count, 10)
	if len(digits) <= spreadsheetDigits {
		return nil
	}
	isZeroed := strings.Trim(digits[spreadsheetDigits:], "0") == ""
	c.intact = c.intact || !isZeroed
	// Programs that hold JSON numbers in floating point keep 17 digits, so any last zero is worth a look.
	if s.Count%10 != 0 {
		return nil
	}
	off := beside.distance(s)
	roundingStep := time.Duration(math.Pow10(len(digits)-spreadsheetDigits)) * s.Unit.Duration()
	// Clocks that count whole milliseconds are common, and rounding seldom leaves that many zeros in every row.
	isWholeMillisecond := s.Count%uint64(time.Millisecond/s.Unit.Duration()) == 0
	switch {
	case off == 0:
	case off < roundingStep && beside.resolves(off):
		return errors.Errorf("%s ends in zeros that contradict the time %q beside it, "+
			"so a spreadsheet or script has rounded it; %s, or delete the value column",
			digits, beside.text, keepAsText)
	case isZeroed && c.suspectLine == 0 && !isWholeMillisecond:
		c.suspect = s.Count
		c.suspectLine = line
	}
	return nil
}

// finish judges the counts that no date has confirmed. A spreadsheet rounds the whole column or none of it.
func (c *roundingCheck) finish() error {
	if c.intact || c.suspectLine == 0 {
		return nil
	}
	return errors.Errorf("line %d: %d and every other count have only zeros past the %dth digit, "+
		"as if a spreadsheet had rounded them; %s; if they are exact, end each with us or ns",
		c.suspectLine, c.suspect, spreadsheetDigits, keepAsText)
}
