// Package timelist reads lists of the times of frames: the output of extract, one time per line, or a camera's log.
//
// Package sheet cuts the text into rows. The header and the first rows (sample.go) say which columns matter
// (columns.go), which of several has the time (choice.go), and whether that is in two (fraction.go). Those cells of
// each row (cells.go) go to the parser (parser.go), which numbers the frames (counter.go) and keeps them (table.go).
// The time in a row (times.go) is a count of ST 0603 (count.go), a number on some scale (number.go, exponent.go,
// comma.go) or a date (date.go). Nothing is guessed in silence: what could
// mean two things is refused with the option that settles it, or taken with a warning.
//
// It imports packages stamp, sheet, klv, dateorder, timeline, doubt and fit.
package timelist

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/sheet"
)

// List holds a time for each frame, or for some, of one or more streams.
type List struct {
	streams  map[int]*rows
	byStream bool // it has a stream column

	hasForeignFrame   bool   // its frames may be numbered by a counter that began elsewhere
	hasEndTime        bool   // its last row may be where the last frame ends
	unusedFrameColumn string // a column that may number the frames, but is not taken to
	warnings          []string
}

// Read reads a list. Its errors name the line.
func Read(r io.Reader, options Options) (*List, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	text := bufio.NewReader(r)
	if err := refuseOtherFormats(text); err != nil {
		return nil, err
	}
	lines := sheet.NewRankingReader(text, func(names []string) int { return rankHeader(names, options.Column) })
	var first sample
	for len(first) < sampleRows {
		row, err := lines.Next()
		if err != nil {
			break // it is given again
		}
		first = append(first, row.Flat())
	}
	p := newParser(options, first)
	for _, row := range first {
		if err := p.addRow(row); err != nil {
			return nil, err
		}
	}
	for {
		row, err := lines.Next()
		if errors.Is(err, io.EOF) {
			return p.finish()
		}
		if err != nil {
			return nil, err
		}
		if err := p.addRow(row.Flat()); err != nil {
			return nil, err
		}
	}
}

var (
	subtitlesPattern = regexp.MustCompile(`\d\d[,.]\d{3} --> \d`)
	ffprobePattern   = regexp.MustCompile(`^(?:\[(?:FRAME|PACKET)\]|(?:frame|packet)\||\{\s+"(?:frames|packets)": \[)`)

	errSubtitles = errors.New("it is a subtitle file, and no list; name it with --from-camera=FILE")
)

// refuseOtherFormats names the files that are often given for a list.
func refuseOtherFormats(text *bufio.Reader) error {
	const headSize = 128           // enough for the first cue of a subtitle file
	head, _ := text.Peek(headSize) // a failure shows when it is read
	switch {
	case subtitlesPattern.Match(head):
		return errSubtitles
	case ffprobePattern.Match(head):
		return errors.New("it is in one of ffprobe's other forms; " +
			"run that with -show_entries frame=pts_time -of csv=p=0")
	}
	return nil
}

// Warnings returns what reading had to take for granted.
func (l *List) Warnings() []string { return l.warnings }

// Streams returns the numbers in the list's stream column in ascending order, or just 0 if it has no such column.
func (l *List) Streams() []int { return slices.Sorted(maps.Keys(l.streams)) }

// rowsOf returns a stream's rows. A list with no stream column serves any stream.
func (l *List) rowsOf(stream int) *rows {
	if !l.byStream {
		stream = 0
	}
	if r, ok := l.streams[stream]; ok {
		return r
	}
	return &rows{isOneEach: true}
}

// Line returns the line that gives a stream's frame its time, or zero.
func (l *List) Line(stream int, frame int64) int {
	if e, ok := l.rowsOf(stream).find(frame); ok {
		return e.line
	}
	return 0
}

// IsSparse reports whether a stream has rows for only some frames, and so needs [List.Sparse] and not [List.Dense].
func (l *List) IsSparse(stream int) bool { return !l.rowsOf(stream).isOneEach }

// Dense is the clock of a stream that has a row for each frame.
type Dense struct {
	list   *List
	stream int
	rows   *rows
}

// Dense returns a clock that gives a stream's rows to the frames, one each.
func (l *List) Dense(stream int) Dense {
	if !l.byStream {
		stream = 0
	}
	return Dense{list: l, stream: stream, rows: l.rowsOf(stream)}
}

// Read returns a frame's time, or [timeline.ErrNoTime]. It fails if the rows have run out.
func (c Dense) Read(f timeline.Frame) (timeline.Reading, error) {
	switch {
	case c.rows.length == 0:
		return timeline.Reading{}, errors.Errorf("the list has no rows for stream %d, only for %v",
			c.stream, c.list.Streams())
	case f.Index >= int64(c.rows.length):
		return timeline.Reading{}, c.errTooFewRows()
	}
	e := c.rows.at(int(f.Index))
	if !e.hasTime {
		return timeline.Reading{}, timeline.ErrNoTime
	}
	return e.reading, nil
}

func (c Dense) errTooFewRows() error {
	advice := "give one row per frame"
	if column := c.list.unusedFrameColumn; column != "" {
		advice += fmt.Sprintf(", or if the column %q numbers them, name that of the times with --list-column", column)
	}
	return errors.Errorf("line %d: too few rows: the list ends after %d, but the video has more frames; %s",
		c.rows.last.line, c.rows.length, advice)
}

// End fails if rows are left over after so many frames.
func (c Dense) End(frames int64) error {
	rows := int64(c.rows.length)
	if frames >= rows || (c.list.hasEndTime && frames == rows-1) {
		return nil
	}
	return errors.Errorf("line %d: too many rows: the list has %d, but the video ends after %d frames; "+
		"give one row per frame", c.rows.at(int(frames)).line, rows, frames)
}
