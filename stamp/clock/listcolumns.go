package clock

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// Other programs name their columns as they please. A name is understood only if each of its words is, so that
// "exposure time" is not taken for a time.

// ownColumns are those that extract writes, and the plainest names for a time. They come before any others.
var ownColumns = []string{"stream", "frame", "value", "unit", "status", "utc", "timestamp", "time"}

// meaning is what the name of a column of times says of it, or the cell below in a row of units.
type meaning struct {
	isTime bool
	inUTC  bool
	isMISB bool // it is a count of ST 0603, to be copied
	isPTS  bool
	unit   time.Duration
	scale  ListScale
}

var (
	noWord       = regexp.MustCompile(`[^\pL\d]+`)
	columnWord   = regexp.MustCompile(`^(?:precisiontimestamp|besteffort|timestamp|datetime|time|(?:milli|micro|nano)?seconds?|millis|micros|nanos|[muµμn]?secs?|unix|posix|epoch|utc|gmt|gps|pts|pkt|misp|iso8601|iso|local|capture|trigger|frame|camera|system|date|and|in|[muµμn]?s|z)`)
	frameColumn  = regexp.MustCompile(`^(?:frame|image|picture)(?:no|nr|num|number|index|idx|id|cnt|count|counter)?$`)
	dateColumn   = regexp.MustCompile(`^(?:utc|gmt|gps|local)?date(?:utc|gmt|local)?$`)
	weekColumn   = regexp.MustCompile(`^(?:(?:gps)?(?:week|wk)(?:no|nr|num|number|count)?|gwk|gpswn|wn)$`)
	ofWeekColumn = regexp.MustCompile(`^(?:gps)?(?:(?:i?tow|sow|(?:time|sec|seconds?)(?:of|in)week|weeksec(?:onds?)?|time|seconds?|secs?)(s|sec|seconds|ms)?|(ms)|g(ms))$`)
)

func squeeze(name string) string { return noWord.ReplaceAllString(strings.ToLower(name), "") }

// unitOf returns the unit that a word names, or zero.
func unitOf(word string) time.Duration {
	for prefix, unit := range map[string]time.Duration{
		"": time.Second, "m": time.Millisecond, "milli": time.Millisecond, "u": time.Microsecond, "µ": time.Microsecond, "μ": time.Microsecond,
		"micro": time.Microsecond, "n": time.Nanosecond, "nano": time.Nanosecond,
	} {
		if rest, ok := strings.CutPrefix(word, prefix); ok && slices.Contains([]string{"s", "sec", "secs", "second", "seconds"}, rest) {
			return unit
		}
	}
	return 0
}

// meaningOf reports whether it knows each word of a name.
func meaningOf(name string) (m meaning, known bool) {
	for rest := squeeze(name); rest != ""; {
		word := columnWord.FindString(rest)
		switch rest = rest[len(word):]; word {
		case "":
			return meaning{}, false
		case "precisiontimestamp", "misp":
			m.isTime, m.isMISB = true, true
		case "timestamp", "datetime", "time":
			m.isTime = true
		case "utc", "gmt", "z":
			m.isTime, m.inUTC = m.isTime || word != "z", true
		case "unix", "posix", "epoch":
			m.isTime, m.scale = true, cmp.Or(m.scale, POSIXScale)
		case "gps":
			m.scale = GPSScale
		case "pts", "besteffort":
			m.isPTS = true
		default:
			m.unit = cmp.Or(unitOf(word), m.unit)
		}
	}
	if m.isTime = m.isTime || (m.scale == GPSScale && m.unit != 0); m.inUTC { // such as UTC from a GPS receiver
		m.scale = POSIXScale
	}
	if m.isPTS && strings.HasSuffix(name, "_time") { // ffprobe's
		m.unit = time.Second
	}
	return m, true
}

// rankHeader tells the header among the first lines.
func (o *ListOptions) rankHeader(names []string) (rank int) {
	hasNumbers := slices.ContainsFunc(names, func(name string) bool { return name != "" && name[0] >= '0' && name[0] <= '9' })
	if len(names) > 1 && numberPattern.MatchString(names[0]+","+names[1]) { // a row of ffprobe's, such as frame,0.040000
		return 0
	}
	for i, name := range names {
		m, _ := meaningOf(name)
		switch short := squeeze(name); {
		case slices.Index(names, name) < i:
		case o.Column != "" && short == squeeze(o.Column):
			rank += 100
		case slices.Contains(ownColumns, name):
			rank += 3
		case !hasNumbers && (m.isTime || frameColumn.MatchString(short) || weekColumn.MatchString(short) || (len(names) > 1 && dateColumn.MatchString(short))):
			rank += 2
		}
	}
	return rank
}

// listColumns says which columns matter, by their names. Those that a list lacks are "".
type listColumns struct {
	names                    []string
	frame, time, date, week  string
	meaning                  // of the time
	hasStream, hasValue      bool
	isPlain, hasForeignFrame bool // it has no header; its frames may be numbered by a counter that began elsewhere
}

func columnLike(pattern *regexp.Regexp, names []string) string {
	if i := slices.IndexFunc(names, func(name string) bool { return pattern.MatchString(squeeze(name)) }); i >= 0 {
		return names[i]
	}
	return ""
}

func (o *ListOptions) findColumns(names []string) (c listColumns, err error) {
	if slices.Equal(names, []string{""}) && o.Column == "" {
		return listColumns{names: names, isPlain: true}, nil
	}
	c = listColumns{names: names, hasStream: slices.Contains(names, "stream"), hasValue: slices.Contains(names, "value"), date: columnLike(dateColumn, names)}
	if c.time, err = o.timeColumn(names, c.hasValue); err != nil {
		return c, err
	}
	c.meaning, _ = meaningOf(c.time)
	if o.Column != "" {
		if c.hasValue = c.time == "value"; c.hasValue {
			c.time = ""
		}
	}
	if part := ofWeekColumn.FindStringSubmatch(squeeze(c.time)); part != nil {
		if c.week = columnLike(weekColumn, names); c.week != "" {
			c.unit = cmp.Or(unitOf(part[1]+part[2]+part[3]), map[bool]time.Duration{true: time.Millisecond}[squeeze(c.time) == "itow"])
		}
	}
	if c.frame = "frame"; !slices.Contains(names, c.frame) {
		// Beside a column of ours, any other is ignored.
		if c.frame = ""; !c.hasValue && (o.Column != "" || !slices.Contains(ownColumns, c.time)) {
			c.frame = columnLike(frameColumn, names)
		}
		c.hasForeignFrame = true
	}
	return c, nil
}

func (o *ListOptions) timeColumn(names []string, hasValue bool) (string, error) {
	if o.Column != "" {
		for _, alike := range [...]func(string) string{strings.ToLower, squeeze} {
			if i := slices.IndexFunc(names, func(name string) bool { return alike(name) == alike(o.Column) }); i >= 0 {
				return names[i], nil
			}
		}
		return "", errors.Errorf("--list-column: no column is named %q", o.Column)
	}
	for _, name := range [...]string{"utc", "timestamp", "time"} {
		if slices.Contains(names, name) {
			return name, nil
		}
	}
	if ofWeek := columnLike(ofWeekColumn, names); hasValue || (ofWeek != "" && columnLike(weekColumn, names) != "") {
		return map[bool]string{false: ofWeek}[hasValue], nil
	}
	var times, inUTC []string
	for _, name := range names {
		if m, _ := meaningOf(name); m.isTime && !dateColumn.MatchString(squeeze(name)) {
			if times = append(times, name); m.inUTC || m.isMISB {
				inUTC = append(inUTC, name)
			}
		}
	}
	switch {
	case len(times) == 1:
		return times[0], nil
	case len(inUTC) == 1:
		return inUTC[0], nil
	case len(times) > 1:
		return "", errors.Errorf("the columns %.80q and %.80q both hold times; choose one with --list-column", times[0], times[1])
	}
	return "", nil
}
