package timelist

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/sheet"
)

// warnings is what reading has had to take for granted.
type warnings []string

func (w *warnings) add(format string, args ...any) { *w = append(*w, fmt.Sprintf(format, args...)) }

// parser builds a List row by row. It decides which rows are frames, and which frames they are.
type parser struct {
	chosenColumn string
	list         *List
	columns      columns
	times        timeReader
	statuses     statusReader
	warnings     warnings

	hasTimes bool
	title    cells // the first line that was passed over
}

func newParser(options Options) *parser {
	p := &parser{chosenColumn: options.Column, list: &List{streams: map[int][]entry{}}}
	p.times = timeReader{options: options, warnings: &p.warnings}
	p.statuses = statusReader{fallback: options.Status, warnings: &p.warnings}
	return p
}

func (p *parser) addRow(row sheet.Row) (err error) {
	if !slices.Equal(row.Names(), p.columns.names) {
		if p.columns, err = findColumns(row.Names(), p.chosenColumn); err != nil {
			return err
		}
	}
	c, err := readCells(row, &p.columns)
	if err != nil {
		return err
	}
	switch {
	case p.isComment(c):
		p.takeComment(c)
	case !c.isFrame():
	case len(p.list.streams) == 0 && isRowOfUnits(c):
		p.takeUnits(c)
	default:
		return errors.WithMessagef(p.addFrame(c), "line %d", row.Line)
	}
	return nil
}

// isComment reports whether a line of a list with no header is a comment, or a title above the times.
func (p *parser) isComment(c cells) bool {
	return c.columns.isPlain && (strings.HasPrefix(c.time, "#") || (!p.hasTimes && !timeLike.MatchString(c.time)))
}

var formatV2Pattern = regexp.MustCompile(`(?i)^# *time(?:code|stamp) format v2`)

func (p *parser) takeComment(c cells) {
	p.title = cmp.Or(p.title, c)
	if formatV2Pattern.MatchString(c.time) {
		p.times.isFormatV2 = true
	}
	if c.time == "# timestamp format v2" { // as only mkvextract spells it
		p.list.hasEndTime = true
	}
}

// isRowOfUnits reports whether a row below the header gives the columns' units or forms, and no time.
func isRowOfUnits(c cells) bool {
	hasNumbers := strings.ContainsAny(c.stream+c.frame+c.value+c.week, "0123456789")
	if c.columns.isPlain || hasNumbers || c.time+c.frame == "" {
		return false
	}
	if _, known := meaningOf(c.time); known {
		return true
	}
	isForm := strings.Contains(strings.ToLower(c.time), "mm") // such as hh:mm:ss
	return !timeLike.MatchString(c.time) && (c.columns.frame != "" || isForm)
}

func (p *parser) takeUnits(c cells) {
	stated, _ := meaningOf(c.time)
	m := &p.columns.meaning
	m.inUTC = m.inUTC || stated.inUTC
	m.unit = cmp.Or(stated.unit, m.unit)
	m.scale = cmp.Or(stated.scale, m.scale)
}

func (p *parser) addFrame(c cells) error {
	stream, err := p.streamOf(c)
	if err != nil {
		return err
	}
	var previous *entry
	if entries := p.list.streams[stream]; len(entries) > 0 {
		previous = &entries[len(entries)-1]
	}
	e := entry{line: c.line, hasTime: c.hasTime()}
	if e.frame, err = frameOf(c, previous); err != nil {
		return err
	}
	if !p.hasTimes && e.frame > 1 { // frames may count from 0 or from 1
		p.times.beginsLate = true
	}
	if e.hasTime {
		if e.reading, err = p.times.read(c, previous); err != nil {
			return err
		}
		if e.reading.Stamp.Status, err = p.statuses.read(c); err != nil {
			return err
		}
		p.hasTimes = true
	}
	p.list.streams[stream] = append(p.list.streams[stream], e)
	return nil
}

// streamOf returns the stream of a row. The first row settles whether rows name one.
func (p *parser) streamOf(c cells) (int, error) {
	if len(p.list.streams) == 0 {
		p.list.byStream = c.columns.hasStream
	}
	if !p.list.byStream && !c.columns.hasStream {
		return 0, nil
	}
	stream, err := parseIndex("stream", c.stream)
	if err != nil {
		return 0, err
	}
	if !p.list.byStream {
		return 0, errors.Errorf("stream %d is named, but the first row names none; give every row a stream", stream)
	}
	return stream, nil
}

// frameOf returns the frame of a row, and checks that it comes after that of the stream's previous row, if any.
func frameOf(c cells, previous *entry) (int, error) {
	next := 0
	if previous != nil {
		next = previous.frame + 1
	}
	if c.columns.frame == "" {
		return next, nil
	}
	frame, err := parseFrame(c.frame, next)
	switch {
	case err != nil:
		return 0, err
	case frame == next-1:
		return 0, errors.Errorf("frame %d comes a second time; remove the repeated row", frame)
	case frame < next:
		return 0, errors.Errorf("frame %d comes after frame %d; "+
			"sort the rows by number, and remove any that are repeated", frame, next-1)
	}
	return frame, nil
}

func (p *parser) finish() (*List, error) {
	if !p.hasTimes {
		return nil, p.errNoTimes()
	}
	if err := p.statuses.finish(); err != nil {
		return nil, err
	}
	if err := p.times.finish(); err != nil {
		return nil, err
	}
	if p.columns.frame == "" {
		p.list.unusedFrameColumn = columnLike(frameColumn, p.columns.names)
	}
	for _, entries := range p.list.streams {
		renumber(entries, p.columns.hasForeignFrame)
	}
	p.list.warnings = p.warnings
	return p.list, nil
}

func (p *parser) errNoTimes() error {
	const advice = "give one time like 2022-07-12T09:05:03.0007Z per line, " +
		"or name the column that has the time with --list-column"
	if p.title.line > 0 {
		return errors.Errorf("line %d: %.80q is neither a time nor a known header, and no time follows; %s",
			p.title.line, p.title.time, advice)
	}
	return errors.New("the list holds no times; " + advice)
}

// renumber has frames count from 0. A first number of 1 is that of the first frame, and so is any first number in a
// column that is not ours, if none is missing.
func renumber(entries []entry, isForeign bool) {
	first := entries[0].frame
	hasNoGap := entries[len(entries)-1].frame-first == len(entries)-1
	if first == 1 || (hasNoGap && isForeign) {
		for i := range entries {
			entries[i].frame -= first
		}
	}
}
