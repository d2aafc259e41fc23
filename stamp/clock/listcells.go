package clock

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/sheet"
	"github.com/pkg/errors"
)

// listCells is the text of the cells that matter in a row of a list.
type listCells struct {
	line                               int
	stream, frame, value, unit, status string
	time                               string // from the utc column, another column of times, or a plain line

	inUTC                         bool // the time is from the utc column
	plain                         bool // the list has no header
	hasStream, hasFrame, hasValue bool // it has a stream, a frame and a value column
}

func readListCells(row sheet.Row) (listCells, error) {
	names := row.Names()
	c := listCells{
		line:      row.Line,
		plain:     slices.Equal(names, []string{""}),
		hasStream: slices.Contains(names, "stream"),
		hasFrame:  slices.Contains(names, "frame"),
		hasValue:  slices.Contains(names, "value"),
	}
	var firstErr error
	text := func(name string) string {
		text, err := row.Text(name)
		if firstErr == nil {
			firstErr = err
		}
		return text
	}
	if c.plain {
		if c.time = text(""); !timeLike.MatchString(c.time) {
			return c, nil // a title may be in any code page
		}
		return c, firstErr
	}
	c.stream, c.frame, c.value, c.unit, c.status = text("stream"), text("frame"), text("value"), text("unit"), text("status")
	for _, name := range [...]string{"utc", "timestamp", "time"} {
		if slices.Contains(names, name) {
			c.inUTC = name == "utc"
			if c.value == "" {
				c.time = text(name)
			} else {
				c.time, _ = row.Text(name) // the count wins, so the time need not be readable
			}
			break
		}
	}
	return c, firstErr
}

// isFrame is false for a row that stands for no frame, such as that of an image item.
func (c listCells) isFrame() bool {
	switch {
	case c.frame != "" || c.value != "":
		return true
	case c.hasFrame:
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

// checkFrame makes sure that a row is for the frame that comes next, which also settles what "1,000" means.
func checkFrame(text string, next int) error {
	if next >= 1000 && groupMarks.Replace(text) == strconv.Itoa(next) {
		return nil
	}
	frame, err := parseIndex("frame", text)
	switch {
	case err != nil:
		return err
	case frame < next:
		return errors.Errorf("frame %d comes a second time, where frame %d is due; remove the repeated row", frame, next)
	case frame > next:
		return errors.Errorf("frame %d comes where frame %d is due; rows are missing or out of order, so list every frame from 0, sorted by number", frame, next)
	}
	return nil
}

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
