package timelist

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// This file chooses among the columns that hold times, by their names and their first cells.

// rank is how likely a column is to say when the picture was taken.
type rank uint8

const (
	arrivalRank rank = iota
	hostRank
	otherRank
	statedRank    // its name says that it is UTC, or a count of ST 0603
	timeRank      // it is named just time
	timestampRank // or just timestamp
	captureRank
	utcRank // it is the column that extract writes
)

// These patterns are for names that have been through squeeze.
var (
	arrivalWord = regexp.MustCompile(`arriv|recei|recv|rcv|recep|^rx|ingest|publish|^log|bag|writ|saved|dequeue`)
	hostWord    = regexp.MustCompile(`host|system|server|computer|^pc|wall`)
	captureWord = regexp.MustCompile(`captur|expos|acqui|shutter|sensor|taken|grab|header|^(?:field|msg)?stamp`)
	// timeHint is enough for a name with unknown words, above cells that are dates.
	timeHint = regexp.MustCompile(`time|stamp|utc|unix|epoch`)
)

// candidate is a column that holds times.
type candidate struct {
	name     string
	fraction fraction
	rank     rank
	cells    []string // the first ones, with their fractions
	hasDates bool
	isNamed  bool // as a time; one that is not is never chosen
}

func isTimeName(name string) bool {
	m, _ := meaningOf(name)
	return m.isTime && !dateColumn.MatchString(squeeze(name))
}

// isPairName reports whether a name is that of a time's seconds, by its own words and those of its fraction.
func isPairName(name string, f fraction) bool {
	stem, unit := splitUnit(name)
	_, known := meaningOf(stem)
	return unit == time.Second && f.name != "" && !f.isLoose && known
}

func (c *candidate) ranked() rank {
	short := squeeze(c.name)
	stem, _ := splitUnit(c.name)
	m, _ := meaningOf(c.name)
	isCapture := captureWord.MatchString(short) || (c.fraction.name != "" && (stem == "" || stem == "tv"))
	switch {
	case c.name == "utc":
		return utcRank
	case c.name == "%time", arrivalWord.MatchString(short): // the first is rostopic's
		return arrivalRank
	case isCapture && !c.isTooCoarse():
		return captureRank
	case c.name == "timestamp":
		return timestampRank
	case c.name == "time":
		return timeRank
	case m.inUTC || m.isMISB:
		return statedRank
	case hostWord.MatchString(short):
		return hostRank
	}
	return otherRank
}

// isTooCoarse reports whether frames share a date in whole seconds.
func (c *candidate) isTooCoarse() bool {
	hasRepeats := len(slices.Compact(slices.Clone(c.cells))) < len(c.cells)
	return c.hasDates && hasRepeats && areWholeSeconds(c.cells)
}

// compare is above zero if c is the better. Of equal rank, that is one whose name has only plain words.
func (c *candidate) compare(other *candidate) int {
	plainness := func(name string) int {
		if m, known := meaningOf(name); known && !m.hasJargon {
			return 1
		}
		return 0
	}
	return cmp.Or(cmp.Compare(c.rank, other.rank), cmp.Compare(plainness(c.name), plainness(other.name)))
}

func newCandidate(name string, all fractions, first sample) candidate {
	c := candidate{name: name, fraction: all.of(name, first), cells: first.cells(name)}
	if parts := first.cells(c.fraction.name); c.fraction.name != "" && len(parts) == len(c.cells) {
		for i, part := range parts {
			if joined, err := c.fraction.join(c.cells[i], part); err == nil {
				c.cells[i] = joined
			}
		}
	}
	c.hasDates = areDates(c.cells)
	c.isNamed = isTimeName(name) || isPairName(name, c.fraction) ||
		(c.hasDates && (c.fraction.name != "" || timeHint.MatchString(squeeze(name))))
	c.rank = c.ranked()
	return c
}

// candidatesAmong leaves out a number that never changes, such as a serial number, however like a date it is.
func candidatesAmong(names []string, first sample) []candidate {
	parts := fractionsAmong(names)
	isPart := map[string]bool{}
	var all []candidate
	for i, name := range names {
		if slices.Index(names, name) < i {
			continue
		}
		if c := newCandidate(name, parts, first); c.isNamed || (c.hasDates && vary(c.cells)) {
			all = append(all, c)
			isPart[c.fraction.name] = c.fraction.name != ""
		}
	}
	return slices.DeleteFunc(all, func(c candidate) bool { return isPart[c.name] })
}

// choose returns the name of the best candidate, or "". The times are wanted as dates, or else from zero. A column
// that is of the other kind is taken only for want of any other, unless it has one of our own names.
func choose(all []candidate, wantsDates bool) (string, error) {
	named := slices.DeleteFunc(slices.Clone(all), func(c candidate) bool { return !c.isNamed })
	usable := slices.DeleteFunc(slices.Clone(named), func(c candidate) bool {
		return c.hasDates != wantsDates && !slices.Contains(ownColumns, c.name)
	})
	if len(usable) == 0 {
		usable = named
	}
	slices.SortStableFunc(usable, func(a, b candidate) int { return b.compare(&a) })
	switch {
	case len(usable) == 0:
		return "", nil
	case len(usable) > 1 && usable[0].compare(&usable[1]) == 0:
		return "", errors.Errorf("the columns %.80q and %.80q both hold times; choose one with --list-column",
			usable[0].name, usable[1].name)
	}
	return usable[0].name, nil
}

// warnOfChoice tells of another column that may have the better time.
func warnOfChoice(all []candidate, name string, w *warnings) {
	at := slices.IndexFunc(all, func(c candidate) bool { return c.name == name })
	if at < 0 {
		return
	}
	taken := all[at]
	for _, other := range all {
		isAlike := other.hasDates == taken.hasDates && (other.hasDates || vary(other.cells))
		isRival := isAlike || other.rank == captureRank || (other.isNamed && taken.rank <= otherRank)
		if other.name != name && isRival && !agree(taken.cells, other.cells) {
			w.add("its times are taken from the column %.80q, and not %.80q; --list-column settles that",
				name, other.name)
			return
		}
	}
	if taken.rank == arrivalRank {
		w.add("by its name, the column %.80q says when a frame arrived, which is after it was taken; "+
			"--list-column confirms it", name)
	}
}

// chosenColumn finds the name that the user means: one that differs only in case, or else in punctuation too, or what
// the two columns of a time have in common.
func chosenColumn(names []string, chosen string) (string, error) {
	for _, fold := range [...]func(string) string{strings.ToLower, squeeze} {
		for _, name := range names {
			if fold(name) == fold(chosen) {
				return name, nil
			}
		}
	}
	for _, name := range names {
		if stem, unit := splitUnit(name); unit == time.Second && stem == squeeze(chosen) {
			return name, nil
		}
	}
	return "", errors.Errorf("--list-column: no column is named %q", chosen)
}
