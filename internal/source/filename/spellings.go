package filename

import (
	"cmp"
	"regexp"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
)

// longestExport is how far the end in a recorder's name may be from its start: a day, in which the clocks go back.
const longestExport = 25 * time.Hour

// rangePattern is what stands between a start and an end.
var rangePattern = regexp.MustCompile(`(?i)^[-_ ~–]*(?:to|E)?[-_ ]*$`)

// sighting is a part of a name that is spelt like a date and a time.
type sighting struct {
	from, to    int
	hasFullYear bool
	start       Start
	problem     error
}

func readSpellings(name string, dates dateorder.Reader) (Start, error) {
	all := sightingsIn(name, dates)
	// A year of two digits is too like any number to count beside one of four.
	if slices.ContainsFunc(all, func(s sighting) bool { return s.hasFullYear }) {
		all = slices.DeleteFunc(all, func(s sighting) bool { return !s.hasFullYear })
	}
	if len(all) == 0 {
		return Start{}, ErrNone
	}
	for _, s := range all {
		if s.problem != nil {
			return Start{}, s.explain(name)
		}
	}
	first := all[0]
	for _, other := range all[1:] {
		if other.start.Time != first.start.Time && (len(all) > 2 || !other.isEndOf(first, name)) {
			return Start{}, errors.Errorf("its name is ambiguous: it has the times %q and %q; "+
				"say which is the start with --name-pattern", name[first.from:first.to], name[other.from:other.to])
		}
	}
	return first.start, nil
}

func (s sighting) explain(name string) error {
	advice := ""
	if errors.Is(s.problem, dateorder.ErrAmbiguous) {
		advice = ", or --name-pattern"
	}
	return errors.Errorf("%q in its name %v%s", name[s.from:s.to], s.problem, advice)
}

// isEndOf reports whether a time follows another at once, and is a little later, as in the names of NVRs' exports.
func (s sighting) isEndOf(start sighting, name string) bool {
	length := s.start.Time.Time().Sub(start.start.Time.Time())
	return start.to <= s.from && rangePattern.MatchString(name[start.to:s.from]) &&
		length > 0 && length <= longestExport
}

// sightingsIn returns them in order, with those that overlap, and without those that are no real time.
func sightingsIn(name string, dates dateorder.Reader) (all []sighting) {
	for from := range name {
		if isDigit(name, from-1) && isDigit(name, from) {
			continue
		}
		for _, d := range datesAt(name[from:]) {
			c, length, ok := clockAfter(name[from+d.length:], !d.hasFullYear())
			if !ok {
				continue
			}
			c.decimals = cmp.Or(c.decimals, makersDecimals(name, from))
			if c.zone == "" && utcPrefix.MatchString(name[:from]) {
				c.zone = "Z"
			}
			s := sighting{from: from, to: from + d.length + length, hasFullYear: d.hasFullYear()}
			if s.start, s.problem = timeOf(d, c, dates); !errors.Is(s.problem, dateorder.ErrUnreal) {
				all = append(all, s)
			}
		}
	}
	return all
}

func timeOf(d date, c clock, dates dateorder.Reader) (Start, error) {
	// What is no time in any order is only a number, whatever the user has said of the order.
	_, err := new(dateorder.Reader).Read(d.parts[0], d.parts[1], d.parts[2])
	if _, clockErr := c.on(time.Date(firstYear, 1, 1, 0, 0, 0, 0, time.UTC)); clockErr != nil ||
		errors.Is(err, dateorder.ErrUnreal) {
		return Start{}, dateorder.ErrUnreal
	}
	day, err := dates.Read(d.parts[0], d.parts[1], d.parts[2])
	if err != nil {
		return Start{}, err
	}
	return c.on(day)
}
