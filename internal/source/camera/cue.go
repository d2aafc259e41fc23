package camera

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// cueReach is how far from the time of day in a cue its date is sought.
const cueReach = 48

const months = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"

// zoneForms leaves out a signed number that stands apart, unless it has a colon or ends the text: it may be a height.
const zoneForms = `\p{Zs}*(?:Z\b|(?:UTC|GMT)\b(?: ?[+-]\d\d?(?::?\d\d)?\b)?|[+-][01]\d:\d\d\b)|[+-][01]\d(?:\d\d)?(?:$|[^.\d\pL])| [+-][01]\d\d\d(?: *$| *[<\])]| +\d+ *$)`

var (
	// Some of DJI's aircraft write milliseconds and microseconds as two numbers.
	clockPattern = regexp.MustCompile(`(?i)^(\d\d?):(\d\d):(\d\d)(?:,(\d{1,3}),(\d{1,3})\b|[.,](\d+))?(?:\p{Zs}*([AP])\.?\p{Zs}?M\b\.?)?(` + zoneForms + `)?`)
	halfPattern  = regexp.MustCompile(`(?i)(?:\b(A\.?M\.?)|(上午|午前|오전)|\b(P\.?M\.?)|(下午|午後|오후))\p{Zs}*$`)
	// As C's ctime writes it, with the year after the time.
	dayPattern, yearPattern = regexp.MustCompile(`(?i)\b(?:` + months + `) +\d\d? $`), regexp.MustCompile(`^ ?\d{4}\b`)
	basicPattern            = regexp.MustCompile(`\b(\d{4})(\d\d)(\d\d)[ T_]$`)
	datePattern             = regexp.MustCompile(
		`(?i)(?:^|[^\d.])(?:(\d{4}|\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d?)|(\d\d?)[-. ]+(` + months + `)[a-z]*[-., ]+(\d{4})|(` + months + `)[a-z]*[-. ]+(\d\d?)[-., ]+(\d{4})|(\d{4}):(\d\d):(\d\d))(?:$|[^\d])`)
	zonePattern = regexp.MustCompile(`([+-])(\d\d?):?(\d\d)?`)
)

// errNoDate is the answer for a cue that has none.
var errNoDate = errors.New("no cue has a date and a time of day")

// readCue finds a date and a time of day in the text of a cue, and returns the step in which that counts.
// A time that follows a date prevails over one that precedes it, which may be the length of the recording.
func readCue(text string) (r reading, resolution time.Duration, err error) {
	for _, dateFollows := range [...]bool{false, true} {
		for start := findClock(text, 0); start >= 0; {
			clock := clockPattern.FindStringSubmatch(text[start:min(start+cueReach, len(text))])
			end, near := start+len(clock[0]), text[max(start-cueReach, 0):start]
			if half := halfPattern.FindStringSubmatch(near[max(len(near)-10, 0):]); half != nil && clock[7] == "" {
				clock[7] = map[bool]string{true: "A", false: "P"}[half[1]+half[2] != ""]
			}
			if year := yearPattern.FindString(text[end:]); year != "" && dayPattern.MatchString(near) {
				near += year
			} else if dateFollows {
				near = text[end:min(end+cueReach, len(text))]
			}
			var date string
			if date, err = readDate(near); err == nil {
				r, resolution, err = join(date, clock)
			}
			if !errors.Is(err, errNoDate) {
				return r, resolution, err
			}
			start = findClock(text, end)
		}
	}
	return r, 0, errNoDate
}

// findClock returns where the next time of day begins, or -1. It is many times as fast as a pattern.
func findClock(text string, from int) int {
	isDigit := func(i int) bool { return i >= 0 && i < len(text) && text[i] >= '0' && text[i] <= '9' }
	for i := from + 1; i+5 < len(text); i++ {
		if text[i] != ':' || text[i+3] != ':' || !isDigit(i-1) || !isDigit(i+1) || !isDigit(i+2) || !isDigit(i+4) || !isDigit(i+5) {
			continue
		}
		if !isDigit(i - 2) {
			return i - 1
		} else if !isDigit(i - 3) {
			return i - 2
		}
	}
	return -1
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits) // the patterns admit only a few digits, and an absent part is zero
	return n
}

// readDate returns the last date in a text, in the form of RFC 3339.
func readDate(text string) (string, error) {
	all := datePattern.FindAllStringSubmatch(text, -1)
	if part := basicPattern.FindStringSubmatch(text); all == nil && part != nil {
		return strings.Join(part[1:], "-"), nil
	} else if all == nil {
		return "", errNoDate
	}
	part := all[len(all)-1]
	year, month, day := number(part[1]+part[10]), number(part[2]+part[11]), number(part[3]+part[12])
	switch name := strings.ToLower(part[5] + part[7]); {
	case name != "":
		year, month, day = number(part[6]+part[9]), strings.Index(months, name)/len("jan|")+1, number(part[4]+part[8])
	case len(part[1]+part[10]) == 4:
	case len(part[3]) < 4:
		return "", errNoDate
	case year <= 12 && month <= 12 && year != month:
		return "", errors.Errorf("the date %q is ambiguous; write the year first, like 2022-07-12", strings.TrimSpace(part[0]))
	case month > 12:
		year, month, day = day, year, month
	default:
		year, day = day, year
	}
	return fmt.Sprintf("%04d-%02d-%02d", year, month, day), nil
}

// join takes a match of clockPattern.
func join(date string, clock []string) (r reading, resolution time.Duration, err error) {
	hour, decimals, zone := number(clock[1]), clock[6], "Z"
	if clock[4] != "" {
		decimals = fmt.Sprintf("%03d%03d", number(clock[4]), number(clock[5]))
	}
	if half := strings.ToUpper(clock[7]); half != "" && hour <= 12 {
		hour = hour%12 + 12*strings.Index("AP", half)
	}
	if part := zonePattern.FindStringSubmatch(clock[8]); part != nil {
		zone = fmt.Sprintf("%s%02d:%02d", part[1], number(part[2]), number(part[3]))
	}
	r.isLocal = clock[8] == ""
	if r.time, err = stamp.ParseUTC(fmt.Sprintf("%sT%02d:%s:%s.%s0%s", date, hour, clock[2], clock[3], decimals, zone)); err != nil {
		return r, 0, errNoDate
	}
	return r, time.Duration(math.Pow10(max(9-len(decimals), 0))), nil
}

// cues gathers those of a file or a track.
type cues struct {
	Series
	undated int
}

// take takes a cue, and reports whether more are worth reading.
func (c *cues) take(text string, start, end time.Duration) (bool, error) {
	const enough = 256 // so many with no date are those of a film
	r, resolution, err := readCue(text)
	switch {
	case err == nil:
		c.end = max(c.end, end)
		return true, c.add(entry{r, start}, resolution)
	case !errors.Is(err, errNoDate):
		return false, err
	case strings.TrimSpace(text) != "":
		c.undated++
	}
	return c.undated < enough || c.undated < 8*len(c.entries), nil
}

// finish follows the last cue. A date in only a few is part of what is said, and tells no frame's time.
func (c *cues) finish(err error) *Series {
	switch c.Problem = err; {
	case err != nil:
	case len(c.entries) == 0:
		c.Problem = errNoDate
	case c.undated > 4*len(c.entries):
		c.Problem = errors.WithMessagef(errNoDate, "but for %d", len(c.entries))
	}
	return &c.Series
}
