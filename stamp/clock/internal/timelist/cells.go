package timelist

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/sheet"
)

// cells is the text of the cells that matter in a row.
type cells struct {
	columns *columns
	line    int

	stream, frame, value, unit, status, week string
	time                                     string // from a column of times, with any date, or from a plain line
}

const anyDigit = "0123456789"

// timeLike is text that was meant as a time, and so must not be passed over as a title.
var timeLike = regexp.MustCompile(`(?i)^\W*(\d[^a-z]*$|\d{4}|\d+[-/.:,;\t]\d|\d+ ?.s$|now$|creation-time$)` +
	`|^-?\de[+-]?\d+$|^(frame,|packet,|\w+_time=)-?\d`)

func readCells(row sheet.Row, from *columns) (cells, error) {
	c := cells{columns: from, line: row.Line}
	if from.isPlain {
		var err error
		c.time, err = row.Text("")
		if err != nil && !timeLike.MatchString(c.time) {
			return c, nil // a title may be in any code page
		}
		return c, err
	}

	var firstErr error
	text := func(name string) string {
		if name == "" {
			return ""
		}
		text, err := row.Text(name)
		if firstErr == nil {
			firstErr = err
		}
		return text
	}
	c.stream = text("stream")
	c.frame = text(from.frame)
	c.unit = text("unit")
	c.status = text("status")
	c.week = text(from.week)
	if from.hasValue {
		c.value = text("value")
	}
	if c.value != "" {
		c.time, _ = row.Text(from.time) // the count wins, so the time need not be readable
		return c, firstErr
	}
	c.time = text(from.time)
	if part := text(from.fraction.name); from.fraction.name != "" && strings.ContainsAny(c.time+part, anyDigit) {
		joined, err := from.fraction.join(c.time, part)
		if err != nil {
			return c, errors.WithMessagef(err, "line %d", row.Line)
		}
		c.time = joined
	}
	if from.date != "" && timeOfDayPattern.MatchString(c.time) {
		c.time = strings.TrimSpace(text(from.date) + " " + c.time)
	}
	return c, firstErr
}

func (c cells) hasTime() bool { return c.value != "" || c.time != "" }

// isFrame is false for a row that stands for no frame, such as that of an image item.
func (c cells) isFrame() bool {
	switch {
	case c.frame != "" || c.value != "":
		return true
	case c.columns.frame != "":
		return c.time != "" && !c.columns.hasValue
	}
	// A row whose count was erased keeps its place, or each later time would go to the frame before its own.
	return c.time != "" || c.unit != "" || c.status != ""
}

// groupMark is what the locales put between thousands, and groupMarks removes it.
const groupMark = `[,. '’_\x{A0}\x{202F}]`

var (
	groupMarks = strings.NewReplacer(",", "", ".", "", " ", "", "'", "", "’", "", "_", "", "\u00A0", "", "\u202F", "")

	thousandsPattern = regexp.MustCompile(`^\d{1,3}(?:` + groupMark + `\d{3})+$`)
)

func parseIndex(column, text string) (int, error) {
	n, err := parseWhole(column, text, math.MaxInt32)
	return int(n), err
}

func parseWhole(column, text string, most float64) (int64, error) {
	// A column that is given a number format, or is read as floating point, has "2,00" or "2E+00" for 2.
	n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || n < 0 || n > most || n != math.Trunc(n) {
		return 0, errors.Errorf("%s %.40q is not a whole number from 0 up", column, text)
	}
	return int64(n), nil
}

// parseFrame reads the number of a frame. The one that is due next settles whether "1,000" is one or a thousand.
func parseFrame(text string, next int64) (int64, error) {
	const farAlong = 100 // from here on, a list with gaps is nearer to its thousands than to its start
	const most = 1 << 52 // floating point holds each number up to here
	plain := groupMarks.Replace(text)
	if next >= 1000 && plain == strconv.FormatInt(next, 10) {
		return next, nil
	}
	if next > farAlong && thousandsPattern.MatchString(text) {
		text = plain
	}
	return parseWhole("frame", text, most)
}
