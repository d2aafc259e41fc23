package timelist

import (
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// columns says which columns matter, by their names. Those that a list lacks are "".
type columns struct {
	names                   []string
	frame, time, date, week string
	meaning                 meaning // of the time

	hasStream, hasValue bool
	isPlain             bool // the list has no header
	hasForeignFrame     bool // its frames may be numbered by a counter that began elsewhere
}

// findColumns reads a header. The user may have chosen the column of the times.
func findColumns(names []string, chosen string) (columns, error) {
	if slices.Equal(names, []string{""}) && chosen == "" {
		return columns{names: names, isPlain: true}, nil
	}
	c := columns{
		names:     names,
		date:      columnLike(dateColumn, names),
		hasStream: slices.Contains(names, "stream"),
		hasValue:  slices.Contains(names, "value"),
	}
	var err error
	if chosen != "" {
		c.time, err = chosenColumn(names, chosen)
	} else {
		c.time, err = timeColumn(names, c.hasValue)
	}
	if err != nil {
		return c, err
	}
	c.meaning, _ = meaningOf(c.time)
	if chosen != "" {
		c.hasValue = c.time == "value"
		if c.hasValue {
			c.time = ""
		}
	}
	c.findWeek()
	c.findFrame(chosen != "")
	return c, nil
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

// chosenColumn finds the name that the user means: one that differs only in case, or else in punctuation too.
func chosenColumn(names []string, chosen string) (string, error) {
	for _, fold := range [...]func(string) string{strings.ToLower, squeeze} {
		for _, name := range names {
			if fold(name) == fold(chosen) {
				return name, nil
			}
		}
	}
	return "", errors.Errorf("--list-column: no column is named %q", chosen)
}

// timeColumn finds the column of the times by its name, or returns "".
func timeColumn(names []string, hasValue bool) (string, error) {
	for _, name := range [...]string{"utc", "timestamp", "time"} {
		if slices.Contains(names, name) {
			return name, nil
		}
	}
	if hasValue {
		return "", nil
	}
	if name := columnLike(timeOfWeekColumn, names); name != "" && columnLike(weekColumn, names) != "" {
		return name, nil
	}
	var times, absolute []string
	for _, name := range names {
		m, _ := meaningOf(name)
		if !m.isTime || dateColumn.MatchString(squeeze(name)) {
			continue
		}
		times = append(times, name)
		if m.inUTC || m.isMISB {
			absolute = append(absolute, name)
		}
	}
	switch {
	case len(times) == 1:
		return times[0], nil
	case len(absolute) == 1:
		return absolute[0], nil
	case len(times) > 1:
		return "", errors.Errorf("the columns %.80q and %.80q both hold times; choose one with --list-column",
			times[0], times[1])
	}
	return "", nil
}
