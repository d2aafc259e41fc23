package timelist

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp/sheet"
)

// warnings is what reading has had to take for granted.
type warnings []string

func (w *warnings) add(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(*w, text) {
		*w = append(*w, text)
	}
}

// parser builds a List row by row. It decides which rows are frames, and which frames they are.
type parser struct {
	first    sample
	layouts  map[string]columns // by their names, which in JSON may differ from row to row
	list     *List
	columns  columns
	times    timeReader
	statuses statusReader
	warnings warnings

	hasTimes bool
	title    cells  // the first line that was passed over
	header   string // the last one above the times
}

func newParser(options Options, first sample) *parser {
	p := &parser{first: first, layouts: map[string]columns{}, list: &List{streams: map[int]*rows{}}}
	dates := dateorder.Reader{Order: options.DateOrder, Near: options.Near}
	p.times = timeReader{options: options, warnings: &p.warnings, dates: dates}
	p.statuses = statusReader{fallback: options.Status, warnings: &p.warnings}
	return p
}

func (p *parser) addRow(row sheet.Row) (err error) {
	if !slices.Equal(row.Names(), p.columns.names) {
		if p.columns, err = p.layoutOf(row); err != nil {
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

// layoutOf returns the columns of a row whose names are not those of the row before.
func (p *parser) layoutOf(row sheet.Row) (columns, error) {
	const mostLayouts = 256 // that are remembered; a logger has a few kinds of row
	key := strings.Join(row.Names(), "\x00")
	if known, ok := p.layouts[key]; ok {
		return known, nil
	}
	alike := slices.DeleteFunc(slices.Clone(p.first), func(other sheet.Row) bool {
		return !slices.Equal(other.Names(), row.Names())
	})
	if len(alike) == 0 {
		alike = sample{row}
	}
	found, err := findColumns(row.Names(), alike, &p.times.options, &p.warnings)
	if len(p.layouts) < mostLayouts {
		p.layouts[key] = found
	}
	return found, err
}

// isComment reports whether a line of a list with no header is a comment, or a title above the times.
func (p *parser) isComment(c cells) bool {
	return c.columns.isPlain && (strings.HasPrefix(c.time, "#") || (!p.hasTimes && !timeLike.MatchString(c.time)))
}

var formatV2Pattern = regexp.MustCompile(`(?i)^# *time(?:code|stamp) format v2`)

func (p *parser) takeComment(c cells) {
	p.title = cmp.Or(p.title, c)
	if !p.hasTimes {
		p.header = c.time
	}
	if formatV2Pattern.MatchString(c.time) {
		p.times.isFormatV2 = true
	}
	if c.time == "# timestamp format v2" { // as only mkvextract spells it
		p.list.hasEndTime = true
	}
}

// isRowOfUnits reports whether a row below the header gives the columns' units or forms, and no time.
func isRowOfUnits(c cells) bool {
	hasNumbers := strings.ContainsAny(c.stream+c.frame+c.value+c.week, anyDigit)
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
	if p.list.streams[stream] == nil {
		p.list.streams[stream] = &rows{}
	}
	r := p.list.streams[stream]
	e := entry{line: c.line, hasTime: c.hasTime()}
	if e.frame, err = r.counter.read(c); err != nil {
		return err
	}
	if !p.hasTimes && e.frame > 1 { // frames may count from 0 or from 1
		p.times.beginsLate = true
	}
	if e.hasTime {
		if e.reading, err = p.times.read(c, &r.last); err != nil {
			return err
		}
		if e.reading.Stamp.Status, err = p.statuses.read(c); err != nil {
			return err
		}
		p.hasTimes = true
	}
	r.add(e)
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

func (p *parser) finish() (*List, error) {
	if !p.hasTimes {
		return nil, p.errNoTimes()
	}
	if err := p.statuses.finish(); err != nil {
		return nil, err
	}
	if err := p.times.finish(p.header); err != nil {
		return nil, err
	}
	if p.columns.frame == "" {
		p.list.unusedFrameColumn = columnLike(frameColumn, p.columns.names)
	}
	for _, r := range p.list.streams {
		r.late = lateStart{by: p.times.numbering.late, converter: p.times.options.Converter}
		r.renumber(p.columns.hasForeignFrame)
	}
	p.list.hasForeignFrame = p.columns.hasForeignFrame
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
