// Package filename reads the date and time in the name of a file: in the usual spellings (spellings.go), as far as
// their makers are known (makers.go), or by a pattern of strftime (pattern.go). A name that could mean two times is
// refused.
package filename

import (
	"fmt"
	"math"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp"
)

const (
	// maxLength is the limit for a path and for a pattern: that of a path on Linux.
	maxLength = 4096
	// A clock that was never set starts in 1970 or 1980, and a number that is no date may look like any year.
	firstYear, lastYear = 1990, 2199
)

// ErrNone reports a name with nothing like a date and a time.
var ErrNone = errors.New("its name has no date and time of day, with seconds, in a spelling that is known; " +
	"describe it with --name-pattern, such as %y%m%d_%H%M%S")

// Start is the time in a name.
type Start struct {
	Time       stamp.UTC
	IsLocal    bool // it has no zone, and Time is what the clock read
	Resolution time.Duration
	// Doubt, if it is not "", says why this may not be the time of the first frame.
	Doubt string
}

// Read returns the time in a path with slashes. Only a pattern, which may be nil, looks at its folders.
func Read(file string, pattern *Pattern, dates dateorder.Reader) (Start, error) {
	if len(file) > maxLength {
		return Start{}, errors.Errorf("its name is longer than the limit of %d bytes", maxLength)
	}
	if pattern != nil {
		return pattern.read(file)
	}
	name := path.Base(file)
	start, err := readSpellings(name, dates)
	if err == nil && savedPattern.MatchString(name) {
		start.Doubt = "a name of this kind has the time at which the clip was saved or sent, which is after its " +
			"first frame; give the time itself with --start"
	}
	return start, err
}

// clock is a time of day as it is written. What it lacks is "".
type clock struct {
	hour, minute, second, decimals string
	half                           string // A or P
	zone                           string // Z, or an offset such as +0200
}

// on returns that time of a day.
func (c clock) on(day time.Time) (Start, error) {
	const noon = 12
	hour := number(c.hour)
	switch {
	case day.Year() < firstYear || day.Year() > lastYear:
		return Start{}, errors.Errorf("is in %d, so the clock was not set; give the time with --start", day.Year())
	case c.half == "A" && hour > noon:
		return Start{}, dateorder.ErrUnreal
	case c.half == "A":
		hour %= noon
	case c.half == "P" && hour < noon:
		hour += noon
	}
	start := Start{IsLocal: c.zone == "", Resolution: time.Duration(math.Pow10(max(9-len(c.decimals), 0)))}
	zone := c.zone
	if start.IsLocal {
		zone = "Z"
	}
	var err error
	start.Time, err = stamp.ParseUTC(fmt.Sprintf("%sT%02d:%02d:%02d.%s0%s",
		day.Format(time.DateOnly), hour, number(c.minute), number(c.second), c.decimals, zone))
	if err != nil {
		return Start{}, dateorder.ErrUnreal
	}
	return start, nil
}

// number reads the few digits that a pattern has admitted. None are zero.
func number(digits string) int {
	n, _ := strconv.Atoi(strings.TrimSpace(digits))
	return n
}

const monthNames = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"

// monthDigits returns the number of a month whose English name a pattern has admitted.
func monthDigits(name string) string {
	return strconv.Itoa(strings.Index(monthNames, strings.ToLower(name[:len("jan")]))/len("jan|") + 1)
}

func isDigit(text string, i int) bool {
	return i >= 0 && i < len(text) && text[i] >= '0' && text[i] <= '9'
}
