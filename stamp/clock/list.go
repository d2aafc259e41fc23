package clock

import (
	"io"
	"maps"
	"slices"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/sheet"
	"github.com/pkg/errors"
)

// List holds a time for each frame of one or more streams.
type List struct {
	streams  map[int][]listEntry
	byStream bool // it has a stream column
}

type listEntry struct {
	reading Reading
	line    int
	hasTime bool
}

// ReadList reads the output of extract in any of its formats, or one time per line. A count is copied as it is, and a
// time of day is sampled on the converter's scale. The status is for rows that give none. It refuses whatever it would
// have to guess at, such as a count that a spreadsheet has rounded, and the error names the line.
func ReadList(r io.Reader, converter stamp.Converter, status stamp.Status) (*List, error) {
	rows := sheet.NewReader(r, "stream", "frame", "value", "unit", "status", "utc", "time", "timestamp")
	parser := listParser{list: &List{streams: map[int][]listEntry{}}, converter: converter, status: status}
	for {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			return parser.finish()
		}
		if err != nil {
			return nil, err
		}
		cells, err := readListCells(row)
		if err != nil {
			return nil, err
		}
		if err := parser.add(cells); err != nil {
			return nil, errors.WithMessagef(err, "line %d", row.Line)
		}
	}
}

// Streams returns the numbers in the list's stream column in ascending order, or just 0 if it has no such column.
func (l *List) Streams() []int { return slices.Sorted(maps.Keys(l.streams)) }

// Clock returns a clock that gives a stream's rows to the frames, one each. A list with no stream column serves any
// stream. The clock fails at Read if the rows run out, and at End if some are left over.
func (l *List) Clock(stream int) Indexed {
	if !l.byStream {
		stream = 0
	}
	return listClock{list: l, stream: stream, entries: l.streams[stream]}
}

// Line returns the line that gives a stream's frame its time, or zero.
func (l *List) Line(stream int, frame int64) int {
	if !l.byStream {
		stream = 0
	}
	if entries := l.streams[stream]; frame >= 0 && frame < int64(len(entries)) {
		return entries[frame].line
	}
	return 0
}

type listClock struct {
	list    *List
	stream  int
	entries []listEntry
}

func (c listClock) Read(f Frame) (Reading, error) {
	switch rows := len(c.entries); {
	case rows == 0:
		return Reading{}, errors.Errorf("the list has no rows for stream %d, only for %v", c.stream, c.list.Streams())
	case f.Index >= int64(rows):
		return Reading{}, errors.Errorf("line %d: too few rows: the list ends after %d, but the video has more frames; give one row per frame",
			c.entries[rows-1].line, rows)
	case !c.entries[f.Index].hasTime:
		return Reading{}, ErrNoTime
	}
	return c.entries[f.Index].reading, nil
}

func (c listClock) End(frames int64) error {
	if frames >= int64(len(c.entries)) {
		return nil
	}
	return errors.Errorf("line %d: too many rows: the list has %d, but the video ends after %d frames; give one row per frame",
		c.entries[frames].line, len(c.entries), frames)
}
