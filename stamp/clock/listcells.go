package clock

import (
	"regexp"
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

	inUTC                        bool // the time is from the utc column
	plain                        bool // the list has no header
	hasStream, hasFrame, extract bool // it has a stream, a frame and a value column
}

func readListCells(row sheet.Row) (listCells, error) {
	names := row.Names()
	c := listCells{
		line:      row.Line,
		plain:     slices.Equal(names, []string{""}),
		hasStream: slices.Contains(names, "stream"),
		hasFrame:  slices.Contains(names, "frame"),
		extract:   slices.Contains(names, "value"),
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
		c.time = text("")
		return c, firstErr
	}
	c.stream, c.frame, c.value, c.unit, c.status = text("stream"), text("frame"), text("value"), text("unit"), text("status")
	for _, name := range [...]string{"utc", "timestamp", "time"} {
		if slices.Contains(names, name) {
			c.time, c.inUTC = text(name), name == "utc"
			break
		}
	}
	return c, firstErr
}

// zeroDecimals is what a column gains when it is given a number format, or is read as floating point.
var zeroDecimals = regexp.MustCompile(`[.,]0+$`)

// groupMarks removes what the locales put between thousands.
var groupMarks = strings.NewReplacer(",", "", ".", "", " ", "", "'", "", "’", "", "_", "", "\u00A0", "", "\u202F", "")

func parseIndex(column, text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil {
		n, err = strconv.Atoi(zeroDecimals.ReplaceAllString(text, ""))
	}
	if err != nil || n < 0 {
		return 0, errors.Errorf("%s %.40q is not a whole number from 0 up", column, text)
	}
	return n, nil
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
