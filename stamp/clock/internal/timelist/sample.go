package timelist

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp/sheet"
)

const (
	// sampleRows is how many rows are looked at to tell what the columns hold: two seconds of video.
	sampleRows = 64
	// maxColumns bounds the work of comparing a header's names. It is more than the fields of any message of a camera.
	maxColumns = 1024
)

// sample is the first rows of a list.
type sample []sheet.Row

var numericStart = regexp.MustCompile(`^'?-?\d`)

// cells returns those of a column that begin like a number, which leaves out a row of units.
func (s sample) cells(name string) (all []string) {
	for _, row := range s {
		if text, err := row.Text(name); err == nil && numericStart.MatchString(text) {
			all = append(all, text)
		}
	}
	return all
}

// glance is roughly what a cell holds, whatever its zone, scale and order of day and month.
type glance struct {
	since, step time.Duration // from 1970, and between the values that it could have
}

// glanceAt reports whether a cell has a date, spelt out or as a number.
func glanceAt(text string) (g glance, isDate bool) {
	if n, ok := parseNumber(text); ok {
		unit := n.dateUnit()
		if unit == 0 {
			return glance{}, false
		}
		g.since, _ = n.in(unit)
		g.step = n.step(unit)
		return g, true
	}
	for _, order := range [...]dateorder.Order{dateorder.DayFirst, dateorder.MonthFirst} {
		if d, err := parseDate(text, time.UTC, &dateorder.Reader{Order: order}); err == nil {
			step := number{decimals: strings.Repeat("0", d.decimals)}.step(time.Second)
			return glance{since: time.Duration(d.utc.Time().UnixNano()), step: step}, true
		}
	}
	return glance{}, false
}

// areDates reports whether most cells are. A spoilt one is refused when its row is read.
func areDates(cells []string) bool {
	dates := 0
	for _, text := range cells {
		if _, isDate := glanceAt(text); isDate {
			dates++
		}
	}
	return 2*dates > len(cells)
}

func vary(cells []string) bool {
	return slices.ContainsFunc(cells, func(text string) bool { return text != cells[0] })
}

// agree reports whether two columns are the same times, but for their zones and their last digits.
func agree(these, those []string) bool {
	const zoneStep = 15 * time.Minute
	for i := range min(len(these), len(those)) {
		this, isDate := glanceAt(these[i])
		that, isOtherDate := glanceAt(those[i])
		off := this.since - that.since
		isSame := (off - off.Round(zoneStep)).Abs() < max(this.step, that.step, time.Microsecond)
		if these[i] != those[i] && (!isDate || !isOtherDate || !isSame) {
			return false
		}
	}
	return true
}

// lineOf returns the line of a cell that cells has returned.
func (s sample) lineOf(name, cell string) int {
	at := slices.IndexFunc(s, func(row sheet.Row) bool {
		text, _ := row.Text(name)
		return text == cell
	})
	return s[at].Line
}
