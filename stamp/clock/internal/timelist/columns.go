package timelist

import (
	"slices"
	"time"

	"github.com/pkg/errors"
)

// columns says which columns matter, by their names. Those that a list lacks are "".
type columns struct {
	names                   []string
	frame, time, date, week string
	meaning                 meaning  // of the time
	fraction                fraction // of its seconds
	hasFloats               bool     // its last digits are the noise of floating point

	hasStream, hasValue bool
	isPlain             bool // the list has no header
	hasForeignFrame     bool // its frames may be numbered by a counter that began elsewhere
}

// findColumns reads a header, and looks at the first rows. The user may have chosen the column of the times.
func findColumns(names []string, first sample, options *Options, w *warnings) (c columns, err error) {
	switch {
	case len(names) > maxColumns:
		return c, errors.Errorf("it has more columns than the limit of %d", maxColumns)
	case slices.Equal(names, []string{""}) && options.Column == "":
		c = columns{names: names, isPlain: true, hasFloats: areFloats(first.cells(""))}
		return c, checkExponents(first, "", w)
	}
	c = columns{
		names:     names,
		date:      columnLike(dateColumn, names),
		hasStream: slices.Contains(names, "stream"),
		hasValue:  slices.Contains(names, "value"),
	}
	if err := c.findTime(first, options, w); err != nil {
		return c, err
	}
	c.meaning, _ = meaningOf(c.time)
	c.findWeek()
	c.findFrame(options.Column != "")
	if c.hasValue || c.time == "" {
		return c, nil
	}
	c.hasFloats = areFloats(first.cells(c.time))
	if err := c.findFraction(first, w); err != nil {
		return c, err
	}
	return c, checkExponents(first, c.time, w)
}

// findTime finds the column of the times, if there is one.
func (c *columns) findTime(first sample, options *Options, w *warnings) (err error) {
	if options.Column != "" {
		c.time, err = chosenColumn(c.names, options.Column)
		c.hasValue = c.time == "value"
		if c.hasValue {
			c.time = ""
		}
		return err
	}
	for _, name := range [...]string{"time", "timestamp", "utc"} {
		if slices.Contains(c.names, name) {
			c.time = name
		}
	}
	if c.hasValue { // the time is only a cross-check
		return nil
	}
	all := candidatesAmong(c.names, first)
	timeOfWeek := columnLike(timeOfWeekColumn, c.names)
	if c.time == "" && timeOfWeek != "" && columnLike(weekColumn, c.names) != "" {
		c.time = timeOfWeek
	} else if c.time, err = choose(all, options.Start == nil); err != nil {
		return err
	}
	warnOfChoice(all, c.time, w)
	return nil
}

// findFraction finds the column with the part of a second, if the time is in whole ones.
func (c *columns) findFraction(first sample, w *warnings) error {
	c.fraction = fractionsAmong(c.names).of(c.time, first)
	if c.fraction.name == "" {
		return refuseUnitless(c.names, first.cells(c.time))
	}
	if c.fraction.isLoose {
		w.add("the column %.80q is taken for the part of a second that %.80q lacks; if it is not that, rename it",
			c.fraction.name, c.time)
	}
	return nil
}

// findWeek finds the GPS week, if the time may be a time of the week.
func (c *columns) findWeek() {
	name := squeeze(c.time)
	part := timeOfWeekColumn.FindStringSubmatch(name)
	if part == nil {
		return
	}
	c.week = columnLike(weekColumn, c.names)
	if c.week == "" {
		return
	}
	c.meaning.unit = unitOf(part[1] + part[2] + part[3])
	if name == "itow" { // u-blox's
		c.meaning.unit = time.Millisecond
	}
}

// findFrame finds the numbers of the frames. Beside a time in a column of ours, another program's counter is ignored,
// unless the user has chosen that column.
func (c *columns) findFrame(isTimeChosen bool) {
	if slices.Contains(c.names, "frame") {
		c.frame = "frame"
		return
	}
	c.hasForeignFrame = true
	if !c.hasValue && (isTimeChosen || !slices.Contains(ownColumns, c.time)) {
		c.frame = columnLike(frameColumn, c.names)
	}
}
