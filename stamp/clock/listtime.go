package clock

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// listTime is a date and time as a list spells it.
type listTime struct {
	utc      stamp.UTC
	decimals int
}

// isCoarse reports whether the time looks cut to a step that is longer than a frame may be.
func (t listTime) isCoarse() bool { return t.decimals < 3 || t.utc.Time().Nanosecond() == 0 }

var (
	// localPattern is a date and time as a spreadsheet shows it.
	localPattern = regexp.MustCompile(
		`(?i)^(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})(?:(?:T|,? )(\d\d?):(\d\d)(:\d\d(?:[.,]\d+)?)?(?: ?([AP])M)?( ?(?:Z|UTC|[+-][\d:]+))?)?$`)
	decimalsPattern  = regexp.MustCompile(`\d\d:?\d\d:?\d\d[.,](\d+)`)
	noDatePattern    = regexp.MustCompile(`^\d\d?:[\d:.,]+$`)
	timeOfDayPattern = regexp.MustCompile(`(?i)^\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: ?[AP]M)?(?: ?(?:Z|UTC|[+-][\d:]+))?$`)
	severalPattern   = regexp.MustCompile(`[;\t]|,.*,|^\d+,|[zZ],`)
)

// parseListTime reads what [stamp.ParseUTC] does, and the dates of spreadsheets where they can mean only one thing.
// One with no zone is in the given one, if that is not nil.
func parseListTime(text string, zone *time.Location) (listTime, error) {
	standard := strings.Join(strings.Fields(text), " ")
	if part := localPattern.FindStringSubmatch(standard); part != nil {
		var err error
		if standard, err = standardTime(part); err != nil {
			return listTime{}, err
		}
	}
	utc, err := stamp.ParseUTC(standard)
	if err != nil {
		var zonedErr error
		if utc, zonedErr = stamp.ParseUTC(standard + "Z"); zonedErr != nil {
			return listTime{}, explainTime(text)
		}
		if zone == nil {
			return listTime{}, errors.Errorf("%q has no time zone; give it with --zone, such as +02:00, UTC or Europe/Berlin", text)
		} else if zone != time.UTC {
			if utc, err = utc.AsLocal(zone); err != nil {
				return listTime{}, errors.WithMessage(err, "--zone")
			}
		}
	}
	t := listTime{utc: utc}
	if part := decimalsPattern.FindStringSubmatch(standard); part != nil {
		t.decimals = len(part[1])
	}
	return t, nil
}

// standardTime rewrites a match of localPattern in the form of RFC 3339.
func standardTime(part []string) (string, error) {
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // the pattern admits only a few digits
		return n
	}
	year, month, day := number(part[1]), number(part[2]), number(part[3])
	if len(part[1]) < 4 {
		year, day = day, year
		if len(part[3]) < 4 || (day <= 12 && month <= 12 && day != month) {
			return "", errors.Errorf("%q has an ambiguous date; write the year first, like 2022-07-12", part[0])
		}
		if month > 12 {
			month, day = day, month
		}
	}
	if part[6] == "" {
		return "", errors.Errorf("%q has no seconds, as if a spreadsheet had cut them off; %s", part[0], keepAsText)
	}
	hour := number(part[4])
	if half := strings.ToUpper(part[7]); half == "P" && hour < 12 {
		hour += 12
	} else if half == "A" && hour == 12 {
		hour = 0
	}
	return fmt.Sprintf("%04d-%02d-%02dT%02d:%s%s%s", year, month, day, hour, part[5], part[6], part[8]), nil
}

var errSubtitles = errors.New("it is a subtitle file, and no list; name it with --from-camera=FILE")

// explainTime says why text is no time.
func explainTime(text string) error {
	switch {
	case strings.EqualFold(text, "now"), strings.EqualFold(text, "creation-time"):
		return errors.Errorf("%q is not the time of one frame; write the time out, or use it with --start", text)
	case strings.Contains(text, "-->"):
		return errSubtitles
	case noDatePattern.MatchString(text):
		return errors.Errorf("%q has no date, as if a spreadsheet had cut it off; %s", text, keepAsText)
	case severalPattern.MatchString(text):
		return errors.Errorf("%.80q is not one time; above several columns, put a header, and name the one with the time with --list-column", text)
	}
	return errors.Errorf("%.80q is not a real time like 2022-07-12T09:05:03.0007Z or 1657616732000618us", text)
}
