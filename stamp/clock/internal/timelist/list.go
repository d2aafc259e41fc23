// Package timelist reads lists of the times of frames: the output of extract, one time per line, or a camera's log.
//
// Package sheet cuts the text into rows. The header says which columns matter (columns.go), and those cells of each
// row (cells.go) go to the parser (parser.go), which numbers the frames. The time in a row (times.go) is a count of
// ST 0603 (count.go), a number on some scale (number.go) or a date (date.go). Nothing is guessed in silence: what could
// mean two things is refused with the option that settles it, or taken with a warning.
//
// It imports packages stamp, sheet, klv, timeline, doubt and fit.
package timelist

import (
	"bufio"
	"cmp"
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
	streams  map[int][]entry
	byStream bool // it has a stream column

	hasEndTime        bool   // its last row may be where the last frame ends
	unusedFrameColumn string // a column that may number the frames, but is not taken to
	warnings          []string
}

// entry is the row of one frame.
type entry struct {
	reading timeline.Reading
	line    int
	frame   int
	hasTime bool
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
	rows := sheet.NewRankingReader(text, func(names []string) int { return rankHeader(names, options.Column) })
	p := newParser(options)
	for {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			return p.finish()
		}
		if err != nil {
			return nil, err
		}
		if err := p.addRow(row); err != nil {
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

// entriesOf returns a stream's rows. A list with no stream column serves any stream.
func (l *List) entriesOf(stream int) []entry {
	if !l.byStream {
		return l.streams[0]
	}
	return l.streams[stream]
}

// Line returns the line that gives a stream's frame its time, or zero.
func (l *List) Line(stream int, frame int64) int {
	if e := entryOf(l.entriesOf(stream), frame); e != nil {
		return e.line
	}
	return 0
}

func entryOf(entries []entry, frame int64) *entry {
	i, found := slices.BinarySearchFunc(entries, frame, func(e entry, frame int64) int {
		return cmp.Compare(int64(e.frame), frame)
	})
	if !found {
		return nil
	}
	return &entries[i]
}

// IsSparse reports whether a stream has rows for only some frames, and so needs [List.Sparse] and not [List.Dense].
func (l *List) IsSparse(stream int) bool {
	entries := l.entriesOf(stream)
	return len(entries) > 0 && entries[len(entries)-1].frame >= len(entries)
}

// Dense is the clock of a stream that has a row for each frame.
type Dense struct {
	list    *List
	stream  int
	entries []entry
}

// Dense returns a clock that gives a stream's rows to the frames, one each.
func (l *List) Dense(stream int) Dense {
	if !l.byStream {
		stream = 0
	}
	return Dense{list: l, stream: stream, entries: l.entriesOf(stream)}
}

// Read returns a frame's time, or [timeline.ErrNoTime]. It fails if the rows have run out.
func (c Dense) Read(f timeline.Frame) (timeline.Reading, error) {
	switch {
	case len(c.entries) == 0:
		return timeline.Reading{}, errors.Errorf("the list has no rows for stream %d, only for %v",
			c.stream, c.list.Streams())
	case f.Index >= int64(len(c.entries)):
		return timeline.Reading{}, c.errTooFewRows()
	case !c.entries[f.Index].hasTime:
		return timeline.Reading{}, timeline.ErrNoTime
	}
	return c.entries[f.Index].reading, nil
}

func (c Dense) errTooFewRows() error {
	advice := "give one row per frame"
	if column := c.list.unusedFrameColumn; column != "" {
		advice += fmt.Sprintf(", or if the column %q numbers them, name that of the times with --list-column", column)
	}
	rows := len(c.entries)
	return errors.Errorf("line %d: too few rows: the list ends after %d, but the video has more frames; %s",
		c.entries[rows-1].line, rows, advice)
}

// End fails if rows are left over after so many frames.
func (c Dense) End(frames int64) error {
	rows := int64(len(c.entries))
	if frames >= rows || (c.list.hasEndTime && frames == rows-1) {
		return nil
	}
	return errors.Errorf("line %d: too many rows: the list has %d, but the video ends after %d frames; "+
		"give one row per frame", c.entries[frames].line, rows, frames)
}
