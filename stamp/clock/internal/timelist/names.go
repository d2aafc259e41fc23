package timelist

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Other programs name their columns as they please. A name is understood only if each of its words is, so that
// "exposure time" is not taken for a time.

// ownColumns are those that extract writes, and the plainest names for a time. They come before any others.
var ownColumns = []string{"stream", "frame", "value", "unit", "status", "utc", "timestamp", "time"}

// jargon is the words of ROS, V4L2 and other loggers.
const jargon = `stamp|ts|field|header|msg|ros|tv|buf(?:fer)?|captured|acquisition|sensor|shutter|grab|image|cam|` +
	`device|arrival|received?|recv|rx|publish|bag|host|pc`

// These patterns are for names that have been through squeeze.
var (
	// timeWord is the next word in the name of a column of times. A longer word comes before its own beginning.
	timeWord = regexp.MustCompile(`^(?:precisiontimestamp|besteffort|timestamp|datetime|time|` +
		`(?:milli|micro|nano|[muµμn])?sec(?:ond)?s?|millis|micros|nanos|` +
		`unix|posix|epoch|utc|gmt|gps|pts|pkt|misp|iso8601|iso|camera|(` + jargon + `)|` +
		`local|capture|trigger|frame|system|date|and|in|[muµμn]?s|z)`)
	frameColumn = regexp.MustCompile(`^(?:frame|image|picture)(?:no|nr|num|number|index|idx|id|cnt|count|counter)?$`)
	dateColumn  = regexp.MustCompile(`^(?:utc|gmt|gps|local)?date(?:utc|gmt|local)?$`)
	weekColumn  = regexp.MustCompile(`^(?:(?:gps)?(?:week|wk)(?:no|nr|num|number|count)?|gwk|gpswn|wn)$`)
	// timeOfWeekColumn has the unit, if it names one, in one of its three groups.
	timeOfWeekColumn = regexp.MustCompile(`^(?:gps)?(?:` +
		`(?:i?tow|sow|(?:time|sec|seconds?)(?:of|in)week|weeksec(?:onds?)?|time|seconds?|secs?)(s|sec|seconds|ms)?` +
		`|(ms)|g(ms))$`)
)

var punctuation = regexp.MustCompile(`[^\pL\d]+`)

// squeeze returns a name's letters and digits, in lower case.
func squeeze(name string) string { return punctuation.ReplaceAllString(strings.ToLower(name), "") }

// columnLike returns the first name that matches a pattern, or "".
func columnLike(pattern *regexp.Regexp, names []string) string {
	for _, name := range names {
		if pattern.MatchString(squeeze(name)) {
			return name
		}
	}
	return ""
}

var (
	unitNames = map[time.Duration]string{
		time.Second:      "s",
		time.Millisecond: "ms",
		time.Microsecond: "us",
		time.Nanosecond:  "ns",
	}
	unitPrefixes = map[string]time.Duration{
		"":       time.Second,
		"m":      time.Millisecond,
		"milli":  time.Millisecond,
		"u":      time.Microsecond,
		"\u00B5": time.Microsecond, // the micro sign
		"\u03BC": time.Microsecond, // the Greek letter
		"micro":  time.Microsecond,
		"n":      time.Nanosecond,
		"nano":   time.Nanosecond,
	}
	secondWords = []string{"s", "sec", "secs", "second", "seconds"}
)

// unitOf returns the unit that a word in lower case names, or zero.
func unitOf(word string) time.Duration {
	for _, second := range secondWords {
		if prefix, ok := strings.CutSuffix(word, second); ok && unitPrefixes[prefix] != 0 {
			return unitPrefixes[prefix]
		}
	}
	return 0
}

// meaning is what the name of a column of times says of it, or the cell below in a row of units.
type meaning struct {
	isTime    bool
	inUTC     bool
	isMISB    bool // it is a count of ST 0603, to be copied
	isPTS     bool
	hasJargon bool
	unit      time.Duration
	scale     Scale
}

// meaningOf reports whether it knows each word of a name.
func meaningOf(name string) (m meaning, known bool) {
	for rest := squeeze(name); rest != ""; {
		part := timeWord.FindStringSubmatch(rest)
		if part == nil {
			return meaning{}, false
		}
		word := part[0]
		m.addWord(word)
		m.hasJargon = m.hasJargon || part[1] != ""
		rest = rest[len(word):]
	}
	if m.scale == GPSScale && m.unit != 0 {
		m.isTime = true
	}
	if m.inUTC { // even if it is from a GPS receiver
		m.scale = POSIXScale
	}
	if m.isPTS && strings.HasSuffix(name, "_time") { // ffprobe's
		m.unit = time.Second
	}
	return m, true
}

func (m *meaning) addWord(word string) {
	switch word {
	case "precisiontimestamp", "misp":
		m.isTime = true
		m.isMISB = true
	case "timestamp", "datetime", "time", "stamp", "ts":
		m.isTime = true
	case "utc", "gmt":
		m.isTime = true
		m.inUTC = true
	case "z": // alone, it is a coordinate
		m.inUTC = true
	case "unix", "posix", "epoch":
		m.isTime = true
		m.scale = cmp.Or(m.scale, POSIXScale)
	case "gps":
		m.scale = GPSScale
	case "pts", "besteffort":
		m.isPTS = true
	default:
		m.unit = cmp.Or(unitOf(word), m.unit)
	}
}

// What a name adds to a line's rank as the header. The column that the user has chosen outweighs any others.
const (
	chosenNameRank  = 100
	ownNameRank     = 3
	foreignNameRank = 2
)

// rankHeader tells the header among the first lines. The user may have chosen a column.
func rankHeader(names []string, chosen string) (rank int) {
	if len(names) > 1 && numberPattern.MatchString(names[0]+","+names[1]) {
		return 0 // a row of ffprobe's, such as frame,0.040000
	}
	hasNumbers := slices.ContainsFunc(names, func(name string) bool {
		return name != "" && name[0] >= '0' && name[0] <= '9'
	})
	names = names[:min(len(names), maxColumns)]
	parts := fractionsAmong(names)
	for i, name := range names {
		stem, unit := splitUnit(name)
		part := parts.named(name)
		isPair := unit == time.Second && part.name != "" && (!part.isLoose || isTimeName(stem))
		switch {
		case slices.Index(names, name) < i: // it has been counted
		case chosen != "" && (squeeze(name) == squeeze(chosen) || (isPair && stem == squeeze(chosen))):
			rank += chosenNameRank
		case slices.Contains(ownColumns, name):
			rank += ownNameRank
		case !hasNumbers && (isPair || isForeignName(name, len(names) > 1)):
			rank += foreignNameRank
		}
	}
	return rank
}

// isForeignName reports whether a name is another program's for a column that matters. A date needs a time beside it.
func isForeignName(name string, hasOthers bool) bool {
	m, _ := meaningOf(name)
	short := squeeze(name)
	return m.isTime || frameColumn.MatchString(short) || weekColumn.MatchString(short) ||
		(hasOthers && dateColumn.MatchString(short))
}
