package camera

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// cueReach is how far from the time of day in a cue its date is sought: the longest date, with a weekday and markup.
const cueReach = 48

const months = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"

// zoneForms leaves out a signed number that stands apart, unless it has a colon or ends the text: it may be a height.
const zoneForms = `\p{Zs}*(?:Z\b|(?:UTC|GMT)\b(?: ?[+-]\d\d?(?::?\d\d)?\b)?|[+-][01]\d:\d\d\b)` +
	`|[+-][01]\d(?:\d\d)?(?:$|[^.\d\pL])` +
	`| [+-][01]\d\d\d(?: *$| *[<\])]| +\d+ *$)`

// The forms of a date, each with three groups.
const (
	numericDate    = `(\d{4}|\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d?)`
	dayFirstDate   = `(\d\d?)[-. ]+(` + months + `)[a-z]*[-., ]+(\d{4})`
	monthFirstDate = `(` + months + `)[a-z]*[-. ]+(\d\d?)[-., ]+(\d{4})`
	exifDate       = `(\d{4}):(\d\d):(\d\d)`
)

var (
	// Some of DJI's aircraft write milliseconds and microseconds as two numbers.
	clockPattern = regexp.MustCompile(`(?i)^(\d\d?):(\d\d):(\d\d)(?:,(\d{1,3}),(\d{1,3})\b|[.,](\d+))?` +
		`(?:\p{Zs}*([AP])\.?\p{Zs}?M\b\.?)?(` + zoneForms + `)?`)
	halfPattern = regexp.MustCompile(`(?i)(?:\b(A\.?M\.?)|(上午|午前|오전)|\b(P\.?M\.?)|(下午|午後|오후))\p{Zs}*$`)
	// As C's ctime writes it, with the year after the time.
	dayPattern   = regexp.MustCompile(`(?i)\b(?:` + months + `) +\d\d? $`)
	yearPattern  = regexp.MustCompile(`^ ?\d{4}\b`)
	basicPattern = regexp.MustCompile(`\b(\d{4})(\d\d)(\d\d)[ T_]$`)
	datePattern  = regexp.MustCompile(
		`(?i)(?:^|[^\d.])(?:` + numericDate + `|` + dayFirstDate + `|` + monthFirstDate + `|` +
			exifDate + `)(?:$|[^\d])`)
	zonePattern = regexp.MustCompile(`([+-])(\d\d?):?(\d\d)?`)
)

// errNoDate is the answer for a cue that has none.
var errNoDate = errors.New("no cue has a date and a time of day")

// readCue finds a date and a time of day in the text of a cue, and returns the step in which that counts.
// A time that follows a date prevails over one that precedes it, which may be the length of the recording.
func readCue(text string) (reading, time.Duration, error) { return readCueWith(text, onlyDay) }

func readCueWith(text string, dayOf dayReader) (r reading, resolution time.Duration, err error) {
	for _, dateFollows := range [...]bool{false, true} {
		for start := findClock(text, 0); start >= 0; {
			clock := readClock(text, start)
			date, err := readDate(clock.nearby(text, dateFollows), dayOf)
			if err == nil {
				r, resolution, err = clock.on(date)
			}
			if !errors.Is(err, errNoDate) {
				return r, resolution, err
			}
			start = findClock(text, clock.end)
		}
	}
	return reading{}, 0, errNoDate
}

// timeOfDay is one as it is written in a cue.
type timeOfDay struct {
	start, end           int // in the cue
	hour                 int // from 0 to 23
	minute, second       string
	decimals, zoneAsText string
}

// readClock reads the time of day that findClock has found.
func readClock(text string, start int) timeOfDay {
	part := clockPattern.FindStringSubmatch(text[start:min(start+cueReach, len(text))])
	milliseconds := part[4]
	microseconds := part[5]
	half := strings.ToUpper(part[7])
	t := timeOfDay{
		start:      start,
		end:        start + len(part[0]),
		hour:       number(part[1]),
		minute:     part[2],
		second:     part[3],
		decimals:   part[6],
		zoneAsText: part[8],
	}
	if milliseconds != "" {
		t.decimals = fmt.Sprintf("%03d%03d", number(milliseconds), number(microseconds))
	}
	if half == "" {
		half = halfBefore(text[:start])
	}
	if half != "" && t.hour <= 12 {
		t.hour %= 12
		if half == "P" {
			t.hour += 12
		}
	}
	return t
}

// halfBefore returns A or P if a text ends with a word for that half of the day, and else "".
func halfBefore(text string) string {
	const longestWord = 10 // bytes, with the space after it
	switch part := halfPattern.FindStringSubmatch(text[max(len(text)-longestWord, 0):]); {
	case part == nil:
		return ""
	case part[1]+part[2] != "":
		return "A"
	}
	return "P"
}

// nearby returns the text in which the date is sought: that before the time, or else that after it.
func (t *timeOfDay) nearby(text string, dateFollows bool) string {
	before := text[max(t.start-cueReach, 0):t.start]
	if year := yearPattern.FindString(text[t.end:]); year != "" && dayPattern.MatchString(before) {
		return before + year
	}
	if dateFollows {
		return text[t.end:min(t.end+cueReach, len(text))]
	}
	return before
}

// on returns the reading of that time on a date, and the step in which it counts.
func (t *timeOfDay) on(date string) (reading, time.Duration, error) {
	zone := "Z"
	if part := zonePattern.FindStringSubmatch(t.zoneAsText); part != nil {
		zone = fmt.Sprintf("%s%02d:%02d", part[1], number(part[2]), number(part[3]))
	}
	utc, err := stamp.ParseUTC(fmt.Sprintf("%sT%02d:%s:%s.%s0%s", date, t.hour, t.minute, t.second, t.decimals, zone))
	if err != nil {
		return reading{}, 0, errNoDate
	}
	resolution := time.Duration(math.Pow10(max(9-len(t.decimals), 0)))
	return reading{time: utc, isLocal: t.zoneAsText == ""}, resolution, nil
}

// findClock returns where the next time of day begins, or -1. It is many times as fast as a pattern.
func findClock(text string, from int) int {
	isDigit := func(i int) bool { return i >= 0 && i < len(text) && text[i] >= '0' && text[i] <= '9' }
	for i := from + 1; i+5 < len(text); i++ {
		if text[i] != ':' || text[i+3] != ':' || !isDigit(i-1) || !isDigit(i+1) || !isDigit(i+2) ||
			!isDigit(i+4) || !isDigit(i+5) {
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
func readDate(text string, dayOf dayReader) (string, error) {
	all := datePattern.FindAllStringSubmatch(text, -1)
	if all == nil {
		if part := basicPattern.FindStringSubmatch(text); part != nil {
			return strings.Join(part[1:], "-"), nil
		}
		return "", errNoDate
	}
	part := all[len(all)-1]
	numeric := part[1:4]
	dayFirst := part[4:7]
	monthFirst := part[7:10]
	exif := part[10:13]
	switch {
	case dayFirst[0] != "":
		return formatDate(number(dayFirst[2]), monthOf(dayFirst[1]), number(dayFirst[0])), nil
	case monthFirst[0] != "":
		return formatDate(number(monthFirst[2]), monthOf(monthFirst[0]), number(monthFirst[1])), nil
	case exif[0] != "":
		return formatDate(number(exif[0]), number(exif[1]), number(exif[2])), nil
	}
	switch {
	case len(numeric[0]) == 4:
		return formatDate(number(numeric[0]), number(numeric[1]), number(numeric[2])), nil
	case len(numeric[2]) < 4 && len(strings.Join(numeric, "")) < len("ddmmyy"): // such as a version
		return "", errNoDate
	}
	day, err := dayOf(writtenDate(numeric))
	return day.Format(time.DateOnly), err
}

func monthOf(name string) int {
	return slices.Index(strings.Split(months, "|"), strings.ToLower(name)) + 1
}

func formatDate(year, month, day int) string { return fmt.Sprintf("%04d-%02d-%02d", year, month, day) }
