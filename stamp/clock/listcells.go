package clock

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/sheet"
)

// listCells is the text of the cells that matter in a row of a list.
type listCells struct {
	*listColumns
	line                               int
	stream, frame, value, unit, status string
	time                               string // from a column of times, with any date, or from a plain line
	week                               string
}

func (columns *listColumns) read(row sheet.Row) (listCells, error) {
	c := listCells{listColumns: columns, line: row.Line}
	var firstErr error
	text := func(name string) string {
		if name == "" && !c.isPlain {
			return ""
		}
		text, err := row.Text(name)
		if firstErr == nil {
			firstErr = err
		}
		return text
	}
	if c.isPlain {
		if c.time = text(""); !timeLike.MatchString(c.time) {
			return c, nil // a title may be in any code page
		}
		return c, firstErr
	}
	c.stream, c.frame, c.unit, c.status, c.week = text("stream"), text(columns.frame), text("unit"), text("status"), text(columns.week)
	if c.hasValue {
		c.value = text("value")
	}
	if c.value != "" {
		c.time, _ = row.Text(columns.time) // the count wins, so the time need not be readable
	} else if c.time = text(columns.time); columns.date != "" && timeOfDayPattern.MatchString(c.time) {
		c.time = strings.TrimSpace(text(columns.date) + " " + c.time)
	}
	return c, firstErr
}

func (c listCells) hasFrame() bool { return c.listColumns.frame != "" }

// isFrame is false for a row that stands for no frame, such as that of an image item.
func (c listCells) isFrame() bool {
	switch {
	case c.frame != "" || c.value != "":
		return true
	case c.hasFrame():
		return c.time != "" && !c.hasValue
	}
	// A row whose count was erased keeps its place, or each later time would go to the frame before its own.
	return c.time != "" || c.unit != "" || c.status != ""
}

// groupMarks removes what the locales put between thousands.
var groupMarks = strings.NewReplacer(",", "", ".", "", " ", "", "'", "", "’", "", "_", "", "\u00A0", "", "\u202F", "")

func parseIndex(column, text string) (int, error) {
	// A column that is given a number format, or is read as floating point, has "2,00" or "2E+00" for 2.
	n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || n < 0 || n > math.MaxInt32 || n != math.Trunc(n) {
		return 0, errors.Errorf("%s %.40q is not a whole number from 0 up", column, text)
	}
	return int(n), nil
}

// parseFrame reads the number of a frame. The one that is due next settles what "1,000" means.
func parseFrame(text string, next int) (int, error) {
	if digits := groupMarks.Replace(text); next >= 1000 && digits == strconv.Itoa(next) {
		return next, nil
	} else if thousandsPattern.MatchString(text) && next > 100 {
		text = digits
	}
	return parseIndex("frame", text)
}

var thousandsPattern = regexp.MustCompile(`^\d{1,3}(?:` + groupMark + `\d{3})+$`)

func parseUnit(text string) (stamp.Unit, error) {
	switch strings.ToLower(text) {
	case "us", "\u00B5s", "\u03BCs":
		return stamp.Micro, nil
	case "ns":
		return stamp.Nano, nil
	}
	return 0, errors.Errorf("unit %.40q is neither us nor ns", text)
}

// parseStatus takes a byte in hexadecimal. Digits alone may be decimal, which a script makes of "0x9F": they are taken
// if that gives a valid status, since in hexadecimal a valid one ends in F.
func parseStatus(text string) (stamp.Status, error) {
	digits, marked := strings.CutPrefix(strings.ToLower(text), "0x")
	if n, err := strconv.ParseUint(digits, 16, 8); err == nil && (marked || n == 0 || stamp.Status(n).IsValid()) {
		return stamp.Status(n), nil
	}
	if n, err := strconv.ParseUint(text, 10, 8); err == nil && stamp.Status(n).IsValid() {
		return stamp.Status(n), nil
	}
	return 0, errors.Errorf("status %.40q is not a byte like 0x9F", text)
}
