package timelist

import (
	"cmp"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// frameDecimals is how many decimals of a second a time needs to tell frames apart.
const frameDecimals = 3

var errHasDates = errors.New("the list has dates of its own, and --start goes only with times from zero")

// timeReader reads the time in each row: a count, a number or a date.
type timeReader struct {
	options  Options
	warnings *warnings

	// What the parser has seen above the first time:
	isFormatV2 bool // the comment of mkvextract and rpicam, which count milliseconds
	beginsLate bool // that time is not the first frame's

	started   bool
	numbering numbering
	rounding  roundingCheck
	commas    commaCheck
	dates     dateorder.Reader
}

// read returns the time in a row that has one. The previous row of its stream is zero if there is none.
func (t *timeReader) read(c cells, previous *entry) (r timeline.Reading, err error) {
	isFirst := !t.started
	t.started = true
	text := cmp.Or(c.value, c.time)
	n, isNumber := t.numberIn(c, text)
	holdsCount := c.value != "" || isCount(c.time)
	switch {
	case isNumber && c.columns.isPlain && n.mayBeTwoColumns() && n.dateUnit() == 0:
		return r, errors.Errorf("%.40q may be two columns, or have a decimal comma; "+
			"put a header above it, such as frame,time", text)
	case isNumber && (!isMarkedAsCount(c) || t.options.Start != nil):
		r, err = t.readNumber(c, n)
	case holdsCount && t.options.Start != nil:
		return r, errHasDates
	case holdsCount:
		return t.readCount(c, isFirst)
	default:
		r, err = t.readDate(c)
	}
	if err != nil {
		return r, err
	}
	repeats := previous.hasTime && previous.reading.Stamp.Count == r.Stamp.Count
	if repeats && t.isCoarse(c, n, isNumber) {
		return r, errors.Errorf("%q repeats the time on line %d, so it is too coarse for frames; "+
			"if a spreadsheet has cut off its decimals, %s", c.time, previous.line, keepAsText)
	}
	return r, nil
}

// numberIn returns the number that a row's time is, if it is one.
func (t *timeReader) numberIn(c cells, text string) (number, bool) {
	n, isNumber := parseNumber(text)
	if c.columns.hasFloats {
		n, _ = n.shortest()
	}
	if len(c.columns.names) == 1 {
		t.commas.add(n, c.line)
	}
	return n, isNumber
}

// isMarkedAsCount reports whether a number's column, or the unit beside it, is that of a count of ST 0603.
func isMarkedAsCount(c cells) bool {
	if c.value != "" || c.columns.meaning.isMISB {
		return true
	}
	unit := unitOf(strings.ToLower(c.unit))
	return unit != 0 && unit <= time.Microsecond
}

// isCoarse reports whether a time that has been read looks cut to a step that is longer than a frame may be.
func (t *timeReader) isCoarse(c cells, n number, isNumber bool) bool {
	if n.hasExponent() {
		return n.step(t.numbering.unit) > time.Millisecond
	}
	if isNumber {
		return t.numbering.unit == time.Second && len(n.decimals) < frameDecimals
	}
	d, _ := parseDate(c.time, t.zone(c), &t.dates)
	return d.decimals < frameDecimals || d.utc.Time().Nanosecond() == 0
}

// zone returns that of a row's time if it has none, or nil.
func (t *timeReader) zone(c cells) *time.Location {
	if c.columns.meaning.inUTC || (t.options.Scale != UnstatedScale && t.options.Zone == nil) {
		return time.UTC
	}
	return t.options.Zone
}

// finish takes the last line that was passed over as a title.
func (t *timeReader) finish(title string) error {
	return cmp.Or(t.rounding.finish(), t.commas.finish(title, t.warnings))
}
