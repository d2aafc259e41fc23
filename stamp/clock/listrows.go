package clock

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

// listParser builds a List row by row.
type listParser struct {
	list      *List
	converter stamp.Converter
	status    stamp.Status
	rounding  roundingCheck
	hasTimes  bool
	title     listCells // the first line that was passed over
}

// timeLike is text that was meant as a time, and so must not be passed over as a title.
var timeLike = regexp.MustCompile(`(?i)^\W*(\d[^a-z]*$|\d{4}|\d+[-/.:,;\t]\d|\d+ ?.s$|now$|creation-time$)`)

func (p *listParser) add(c listCells) error {
	switch {
	case c.plain && (strings.HasPrefix(c.time, "#") || (!p.hasTimes && !timeLike.MatchString(c.time))):
		p.title = cmp.Or(p.title, c)
		return nil
	case !c.isFrame():
		return nil
	}
	stream, err := p.place(c)
	if err != nil {
		return err
	}
	entry := listEntry{line: c.line, hasTime: c.value != "" || c.time != ""}
	if entry.hasTime {
		if entry.reading, err = p.reading(c, p.list.streams[stream]); err != nil {
			return err
		}
		entry.reading.Stamp.Status = p.status
		if c.status != "" {
			if entry.reading.Stamp.Status, err = parseStatus(c.status); err != nil {
				return err
			}
		}
		p.hasTimes = true
	}
	p.list.streams[stream] = append(p.list.streams[stream], entry)
	return nil
}

// place returns the stream of a row, and checks that the row is the next one in it.
func (p *listParser) place(c listCells) (stream int, err error) {
	if len(p.list.streams) == 0 {
		p.list.byStream = c.hasStream
	}
	if p.list.byStream || c.hasStream {
		if stream, err = parseIndex("stream", c.stream); err != nil {
			return 0, err
		}
		if !p.list.byStream {
			return 0, errors.Errorf("stream %d is named, but the first row names none; give every row a stream", stream)
		}
	}
	if c.hasFrame {
		err = checkFrame(c.frame, len(p.list.streams[stream]))
	}
	return stream, err
}

func (p *listParser) reading(c listCells, before []listEntry) (Reading, error) {
	if c.value == "" && isCount(c.time) {
		c.value, c.time = c.time, ""
	}
	if c.value != "" {
		s, err := p.count(c)
		return Reading{Stamp: s}, err
	}
	t, err := parseListTime(c.time, c.inUTC)
	if err != nil {
		return Reading{}, err
	}
	instant, err := p.converter.Resolve(t.utc)
	if err != nil {
		return Reading{}, errors.WithMessagef(err, "%q", c.time)
	}
	r, err := sample(p.converter, instant)
	if err != nil {
		return Reading{}, errors.WithMessagef(err, "%q", c.time)
	}
	if len(before) > 0 && t.isCoarse() {
		if last := before[len(before)-1]; last.hasTime && last.reading.Stamp.Count == r.Stamp.Count {
			return Reading{}, errors.Errorf("%q repeats the time on line %d, as if a spreadsheet had cut off its decimals; %s", c.time, last.line, keepAsText)
		}
	}
	return r, nil
}

// count reads the value cell. The time beside it is only a witness, so it does no harm if that is unreadable.
func (p *listParser) count(c listCells) (stamp.Stamp, error) {
	n, err := parseListCount(c.value)
	if err != nil {
		return stamp.Stamp{}, err
	}
	w := witness{text: c.time, inUTC: c.inUTC, leaps: p.converter.Leaps}
	s := stamp.Stamp{Count: n.count}
	if s.Unit, err = n.unitFrom(c.unit, w); err != nil {
		return stamp.Stamp{}, err
	}
	if n.unit != "" || n.isText {
		return s, nil
	}
	return s, p.rounding.check(s, c.line, w)
}

func (p *listParser) finish() (*List, error) {
	const wanted = "give one time like 2022-07-12T09:05:03.0007Z per line, or a column named value, utc, time or timestamp"
	switch {
	case !p.hasTimes && p.title.line > 0:
		return nil, errors.Errorf("line %d: %.80q is neither a time nor a known header, and no time follows; %s", p.title.line, p.title.time, wanted)
	case !p.hasTimes:
		return nil, errors.New("the list holds no times; " + wanted)
	}
	if err := p.rounding.verdict(); err != nil {
		return nil, err
	}
	return p.list, nil
}
