package timelist

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// gpsEpoch is 1980-01-06 as a Unix time.
const gpsEpoch = 315_964_800 * time.Second

// date is a date and time as a list spells it.
type date struct {
	utc      stamp.UTC
	decimals int
}

var (
	// spreadsheetDatePattern has the three parts of the date, the hour, the minute, the seconds with their colon, A or
	// P, and the zone.
	spreadsheetDatePattern = regexp.MustCompile(`(?i)^(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})` +
		`(?:(?:T|,? )(\d\d?):(\d\d)(:\d\d(?:[.,]\d+)?)?(?: ?([AP])M)?( ?(?:Z|UTC|[+-][\d:]+))?)?$`)
	timeOfDayPattern = regexp.MustCompile(
		`(?i)^\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: ?[AP]M)?(?: ?(?:Z|UTC|[+-][\d:]+))?$`)
	decimalsPattern     = regexp.MustCompile(`\d\d:?\d\d:?\d\d[.,](\d+)`)
	noDatePattern       = regexp.MustCompile(`^\d\d?:[\d:.,]+$`)
	severalCellsPattern = regexp.MustCompile(`[;\t]|,.*,|^\d+,|[zZ],`)
)

// readDate reads a row whose time is a date.
func (t *timeReader) readDate(c cells) (timeline.Reading, error) {
	if c.columns.meaning.scale == GPSScale && t.options.Scale == UnstatedScale {
		return timeline.Reading{}, errors.Errorf("%q may be GPS time, which is 18 s ahead of UTC; "+
			"give --list-scale gps if it is, and posix if it is UTC", c.time)
	}
	d, err := parseDate(c.time, t.zone(c), &t.dates)
	if err != nil {
		return timeline.Reading{}, err
	}
	if t.options.Start != nil {
		return timeline.Reading{}, errHasDates
	}
	r, err := t.sampleDate(d)
	return r, errors.WithMessagef(err, "%q", c.time)
}

func (t *timeReader) sampleDate(d date) (timeline.Reading, error) {
	instant, err := t.options.Converter.Resolve(d.utc)
	if err != nil {
		return timeline.Reading{}, err
	}
	if since := time.Duration(d.utc.Time().UnixNano()) - gpsEpoch; t.options.Scale == GPSScale && since > 0 {
		instant = stamp.FromGPS(uint64(since))
	}
	return timeline.Sample(t.options.Converter, instant)
}

// parseDate reads what [stamp.ParseUTC] does, and the dates of spreadsheets where their order is known.
// One with no zone is in the given one, if that is not nil.
func parseDate(text string, zone *time.Location, dates *dateorder.Reader) (d date, err error) {
	standard := strings.Join(strings.Fields(text), " ")
	if part := spreadsheetDatePattern.FindStringSubmatch(standard); part != nil {
		if standard, err = toRFC3339(part, dates); err != nil {
			return date{}, err
		}
	}
	if d.utc, err = stamp.ParseUTC(standard); err != nil {
		if d.utc, err = parseLocal(standard, text, zone); err != nil {
			return date{}, err
		}
	}
	if part := decimalsPattern.FindStringSubmatch(standard); part != nil {
		d.decimals = len(part[1])
	}
	return d, nil
}

// parseLocal reads a date that has no zone. The cell is how the list spells it.
func parseLocal(standard, cell string, zone *time.Location) (stamp.UTC, error) {
	utc, err := stamp.ParseUTC(standard + "Z")
	switch {
	case err != nil:
		return utc, errNoDate(cell)
	case zone == nil:
		return utc, errors.Errorf("%q has no time zone; give it with --zone, such as +02:00, UTC or Europe/Berlin",
			cell)
	case zone == time.UTC:
		return utc, nil
	}
	utc, err = utc.AsLocal(zone)
	return utc, errors.WithMessage(err, "--zone")
}

// toRFC3339 rewrites a match of spreadsheetDatePattern.
func toRFC3339(part []string, dates *dateorder.Reader) (string, error) {
	midnight, err := dates.Read(part[1], part[2], part[3])
	if errors.Is(err, dateorder.ErrUnreal) {
		return "", errNoDate(part[0])
	} else if err != nil {
		return "", errors.Errorf("%q %v", part[0], err)
	}
	minute := part[5]
	seconds := part[6]
	zone := part[8]
	if seconds == "" {
		return "", errors.Errorf("%q has no seconds, as if a spreadsheet had cut them off; %s", part[0], keepAsText)
	}
	hour := smallNumber(part[4])
	switch half := strings.ToUpper(part[7]); {
	case half == "P" && hour < 12:
		hour += 12
	case half == "A" && hour == 12:
		hour = 0
	}
	return fmt.Sprintf("%sT%02d:%s%s%s", midnight.Format(time.DateOnly), hour, minute, seconds, zone), nil
}

// smallNumber reads the few digits that a pattern has admitted.
func smallNumber(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// errNoDate says why text is no date.
func errNoDate(text string) error {
	switch {
	case strings.EqualFold(text, "now"), strings.EqualFold(text, "creation-time"):
		return errors.Errorf("%q is not the time of one frame; write the time out, or use it with --start", text)
	case strings.Contains(text, "-->"):
		return errSubtitles
	case noDatePattern.MatchString(text):
		return errors.Errorf("%q has no date, as if a spreadsheet had cut it off; %s", text, keepAsText)
	case severalCellsPattern.MatchString(text):
		return errors.Errorf("%.80q is not one time; above several columns, put a header, "+
			"and name the one with the time with --list-column", text)
	}
	return errors.Errorf("%.80q is not a real time like 2022-07-12T09:05:03.0007Z or 1657616732000618us", text)
}
