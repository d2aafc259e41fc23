package clock

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/sheet"
)

// listParser builds a List row by row.
type listParser struct {
	ListOptions
	list      *List
	columns   listColumns
	numbering numbering
	rounding  roundingCheck
	hasTimes  bool
	title     listCells // the first line that was passed over

	beginsLate bool  // its first time is not that of the first frame
	isFormatV2 bool  // of mkvextract and rpicam, which count milliseconds
	ownStatus  bool  // some row shows that the status column is that of ST 0603
	badStatus  error // the first that does not
}

// timeLike is text that was meant as a time, and so must not be passed over as a title.
var timeLike = regexp.MustCompile(`(?i)^\W*(\d[^a-z]*$|\d{4}|\d+[-/.:,;\t]\d|\d+ ?.s$|now$|creation-time$)|^(frame,|packet,|\w+_time=)-?\d`)

func (p *listParser) addRow(row sheet.Row) (err error) {
	if !slices.Equal(row.Names(), p.columns.names) {
		if p.columns, err = p.findColumns(row.Names()); err != nil {
			return err
		}
	}
	cells, err := p.columns.read(row)
	if err != nil {
		return err
	}
	return errors.WithMessagef(p.add(cells), "line %d", row.Line)
}

func (p *listParser) add(c listCells) error {
	switch {
	case c.isPlain && (strings.HasPrefix(c.time, "#") || (!p.hasTimes && !timeLike.MatchString(c.time))):
		p.title, p.isFormatV2 = cmp.Or(p.title, c), p.isFormatV2 || formatV2.MatchString(c.time)
		p.list.hasEndTime = p.list.hasEndTime || c.time == "# timestamp format v2" // as only mkvextract spells it
		return nil
	case !c.isFrame() || (len(p.list.streams) == 0 && p.takeUnits(c)):
		return nil
	}
	stream, entry, err := p.place(c)
	if err != nil {
		return err
	}
	p.beginsLate = p.beginsLate || (!p.hasTimes && entry.frame > 1)
	if entry.hasTime = c.value != "" || c.time != ""; entry.hasTime {
		if entry.reading, err = p.reading(c, p.list.streams[stream]); err != nil {
			return err
		}
		if entry.reading.Stamp.Status, err = p.statusOf(c); err != nil {
			return err
		}
		p.hasTimes = true
	}
	p.list.streams[stream] = append(p.list.streams[stream], entry)
	return nil
}

var digitPattern = regexp.MustCompile(`\d`)

func (p *listParser) warn(message string) { p.list.warnings = append(p.list.warnings, message) }

// takeUnits reports whether a row below the header gives the columns' units or forms, and no time.
func (p *listParser) takeUnits(c listCells) bool {
	m, known := meaningOf(c.time)
	if c.isPlain || digitPattern.MatchString(c.stream+c.frame+c.value+c.week) || (!known && timeLike.MatchString(c.time)) || c.time+c.frame == "" {
		return false
	} else if !known && !c.hasFrame() && !strings.Contains(strings.ToLower(c.time), "mm") { // such as hh:mm:ss
		return false
	}
	own := &p.columns.meaning
	own.inUTC, own.unit, own.scale = own.inUTC || m.inUTC, cmp.Or(m.unit, own.unit), cmp.Or(m.scale, own.scale)
	return true
}

// statusOf takes the status column for another program's unless it stands beside counts, or some cell is like ours.
func (p *listParser) statusOf(c listCells) (stamp.Status, error) {
	if c.status == "" {
		return p.Status, nil
	}
	status, err := parseStatus(c.status)
	if c.hasValue || (err == nil && (status.IsValid() || strings.HasPrefix(c.status, "0x"))) {
		if !p.ownStatus && !c.hasValue && c.status == strconv.Itoa(int(status)) {
			p.warn(fmt.Sprintf("its status %s is taken for the byte %s of ST 0603; if it is not that, rename the column", c.status, status))
		}
		p.ownStatus = true
		return status, err
	}
	if p.badStatus == nil {
		p.badStatus = errors.Errorf("line %d: status %.40q is not a byte like 0x9F, as others are; if the column is not that of ST 0603, rename it", c.line, c.status)
	}
	return p.Status, nil
}

// place returns the stream of a row, and checks that the row comes after those before it.
func (p *listParser) place(c listCells) (stream int, entry listEntry, err error) {
	if len(p.list.streams) == 0 {
		p.list.byStream = c.hasStream
	}
	if p.list.byStream || c.hasStream {
		if stream, err = parseIndex("stream", c.stream); err != nil {
			return 0, entry, err
		}
		if !p.list.byStream {
			return 0, entry, errors.Errorf("stream %d is named, but the first row names none; give every row a stream", stream)
		}
	}
	next := 0
	if before := p.list.streams[stream]; len(before) > 0 {
		next = before[len(before)-1].frame + 1
	}
	if entry = (listEntry{line: c.line, frame: next}); c.hasFrame() {
		entry.frame, err = parseFrame(c.frame, next)
	}
	switch {
	case err != nil:
	case entry.frame == next-1:
		err = errors.Errorf("frame %d comes a second time; remove the repeated row", entry.frame)
	case entry.frame < next:
		err = errors.Errorf("frame %d comes after frame %d; sort the rows by number, and remove any that are repeated", entry.frame, next-1)
	}
	return stream, entry, err
}

// zone returns that of a row's time if it has none, or nil.
func (p *listParser) zone(c listCells) *time.Location {
	if c.inUTC || (p.Scale != UnstatedScale && p.Zone == nil) {
		return time.UTC
	}
	return p.Zone
}

func (p *listParser) reading(c listCells, before []listEntry) (r Reading, err error) {
	text := cmp.Or(c.value, c.time)
	n, isNumber := parseNumber(text)
	isOurs := c.value != "" || isCount(c.time)
	// A count that states its unit is of ST 0603, unless the user says otherwise.
	statesUnit := c.value != "" || c.isMISB || (unitOf(strings.ToLower(c.unit)) != 0 && unitOf(strings.ToLower(c.unit)) <= time.Microsecond)
	switch {
	case isNumber && c.isPlain && n.hasComma && n.dateUnit() == 0:
		return r, errors.Errorf("%.40q may be two columns, or have a decimal comma; put a header above it, such as frame,time", text)
	case isNumber && (!statesUnit || p.Start != nil):
		r, err = p.number(c, n)
	case isOurs && p.Start != nil:
		return r, errHasDates
	case isOurs:
		return p.count(c)
	default:
		r, err = p.timeOfDay(c)
	}
	if err != nil || len(before) == 0 {
		return r, err
	}
	if last := before[len(before)-1]; last.hasTime && last.reading.Stamp.Count == r.Stamp.Count && p.isCoarse(c, n) {
		return r, errors.Errorf("%q repeats the time on line %d, so it is too coarse for frames; if a spreadsheet has cut off its decimals, %s", c.time, last.line, keepAsText)
	}
	return r, nil
}

func (p *listParser) isCoarse(c listCells, n listNumber) bool {
	if n.whole != "" {
		return p.numbering.unit == time.Second && len(n.decimals) < 3
	}
	t, _ := parseListTime(c.time, p.zone(c)) // it has been read
	return t.isCoarse()
}

func (p *listParser) timeOfDay(c listCells) (Reading, error) {
	const gpsEpoch = 315_964_800 * time.Second
	if c.scale == GPSScale && p.Scale == UnstatedScale {
		return Reading{}, errors.Errorf("%q may be GPS time, which is 18 s ahead of UTC; give --list-scale gps if it is, and posix if it is UTC", c.time)
	}
	t, err := parseListTime(c.time, p.zone(c))
	if err != nil {
		return Reading{}, err
	} else if p.Start != nil {
		return Reading{}, errHasDates
	}
	instant, err := p.Converter.Resolve(t.utc)
	if since := time.Duration(t.utc.Time().UnixNano()) - gpsEpoch; p.Scale == GPSScale && since > 0 {
		instant = stamp.FromGPS(uint64(since))
	}
	var r Reading
	if err == nil {
		r, err = sample(p.Converter, instant)
	}
	return r, errors.WithMessagef(err, "%q", c.time)
}

// count reads a count like ours. The time beside it is only a witness, so it does no harm if that is unreadable.
func (p *listParser) count(c listCells) (Reading, error) {
	if c.value == "" {
		c.value, c.time = c.time, ""
	}
	n, err := parseListCount(c.value)
	if err != nil {
		return Reading{}, err
	}
	w := witness{text: c.time, zone: p.zone(c), leaps: p.Converter.Leaps}
	s := stamp.Stamp{Count: n.count}
	if c.unit == "" && n.unit == "" && c.isMISB {
		c.unit = unitNames[cmp.Or(p.Unit, c.meaning.unit, time.Microsecond)]
	}
	if s.Unit, err = n.unitFrom(c.unit, w); errors.Is(err, errNoUnit) {
		bare := listNumber{whole: strconv.FormatUint(n.count, 10)}
		if c.time != "" && bare.dateUnit() == 0 {
			return Reading{}, errors.Errorf("the value %d is no count of time; take the column beside it with --list-column %q", n.count, c.listColumns.time)
		}
		return p.number(c, bare)
	}
	if !p.hasTimes && c.time != "" && w.distance(s) > time.Minute && w.distance(s) < math.MaxInt64 {
		p.warn(fmt.Sprintf("the value %s is taken, and not the time beside it; for that, give --list-column %q", s, c.listColumns.time))
	}
	if err == nil && n.unit == "" && !n.isText {
		err = p.rounding.check(s, c.line, w)
	}
	if err != nil {
		return Reading{}, err
	}
	return p.onOurScale(s)
}

// onOurScale converts a count if the list is said to be on another scale than the one that is written.
func (p *listParser) onOurScale(s stamp.Stamp) (Reading, error) {
	if nano, err := s.In(stamp.Nano); err == nil && p.Scale != UnstatedScale && p.Scale-MISPScale != ListScale(p.Converter.Scale) {
		return sample(p.Converter, p.Scale.instant(nano.Count, p.Converter))
	}
	return Reading{Stamp: s}, nil
}

func (p *listParser) finish() (*List, error) {
	const wanted = "give one time like 2022-07-12T09:05:03.0007Z per line, or name the column that has the time with --list-column"
	switch {
	case !p.hasTimes && p.title.line > 0:
		return nil, errors.Errorf("line %d: %.80q is neither a time nor a known header, and no time follows; %s", p.title.line, p.title.time, wanted)
	case !p.hasTimes:
		return nil, errors.New("the list holds no times; " + wanted)
	case p.ownStatus && p.badStatus != nil:
		return nil, p.badStatus
	}
	if err := p.rounding.verdict(); err != nil {
		return nil, err
	}
	if p.columns.frame == "" {
		p.list.unusedFrames = columnLike(frameColumn, p.columns.names)
	}
	for _, entries := range p.list.streams {
		renumber(entries, p.columns.hasForeignFrame)
	}
	return p.list, nil
}

// renumber has frames count from 0. A first number of 1 is that of the first frame, and so is any first number in a
// column that is not ours, if none is missing.
func renumber(entries []listEntry, isForeign bool) {
	first := entries[0].frame
	if isWhole := entries[len(entries)-1].frame-first == len(entries)-1; first == 1 || (isWhole && isForeign) {
		for i := range entries {
			entries[i].frame -= first
		}
	}
}
