package clock

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/sheet"
)

// List holds a time for each frame, or for some, of one or more streams.
type List struct {
	streams  map[int][]listEntry
	byStream bool // it has a stream column

	hasEndTime   bool   // its last row may be where the last frame ends
	unusedFrames string // a column that may number the frames, but is not taken to
	warnings     []string
}

type listEntry struct {
	reading Reading
	line    int
	frame   int
	hasTime bool
}

// ReadList is [ListOptions.Read] for a list that leaves nothing open.
func ReadList(r io.Reader, converter stamp.Converter, status stamp.Status) (*List, error) {
	return ListOptions{Converter: converter, Status: status}.Read(r)
}

// Read reads the output of extract in any of its formats, one time per line, or the log of a camera. A count of
// ST 0603 is copied as it is, and any other time is sampled on the converter's scale. It refuses whatever it would
// have to guess at, such as a count that a spreadsheet has rounded, and the error names the line.
func (o ListOptions) Read(r io.Reader) (*List, error) {
	if _, known := unitNames[o.Unit]; (!known && o.Unit != 0) || o.Scale > GPSScale {
		return nil, errors.New("the list's unit or scale is none that can be used")
	}
	text := bufio.NewReader(r)
	if head, _ := text.Peek(128); subtitlesPattern.Match(head) { // a failure shows when it is read
		return nil, errSubtitles
	} else if ffprobePattern.Match(head) {
		return nil, errors.New("it is in one of ffprobe's other forms; run that with -show_entries frame=pts_time -of csv=p=0")
	}
	rows := sheet.NewRankingReader(text, o.rankHeader)
	parser := listParser{ListOptions: o, list: &List{streams: map[int][]listEntry{}}}
	for {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			return parser.finish()
		} else if err == nil {
			err = parser.addRow(row)
		}
		if err != nil {
			return nil, err
		}
	}
}

var (
	subtitlesPattern = regexp.MustCompile(`\d\d[,.]\d{3} --> \d`)
	ffprobePattern   = regexp.MustCompile(`^(?:\[(?:FRAME|PACKET)\]|(?:frame|packet)\||\{\s+"(?:frames|packets)": \[)`)
)

// Warnings returns what reading had to take for granted.
func (l *List) Warnings() []string { return l.warnings }

// Streams returns the numbers in the list's stream column in ascending order, or just 0 if it has no such column.
func (l *List) Streams() []int { return slices.Sorted(maps.Keys(l.streams)) }

// Clock returns a clock that gives a stream's rows to the frames, one each. A list with no stream column serves any
// stream. The clock fails at Read if the rows run out, and at End if some are left over. If rows are for only some
// frames, it is a [*SparseList].
func (l *List) Clock(stream int) Indexed {
	if !l.byStream {
		stream = 0
	}
	entries := l.streams[stream]
	if n := len(entries); n > 0 && entries[n-1].frame >= n {
		return newSparseList(entries)
	}
	return listClock{list: l, stream: stream, entries: entries}
}

// Line returns the line that gives a stream's frame its time, or zero.
func (l *List) Line(stream int, frame int64) int {
	if !l.byStream {
		stream = 0
	}
	if entry := entryOf(l.streams[stream], frame); entry != nil {
		return entry.line
	}
	return 0
}

func entryOf(entries []listEntry, frame int64) *listEntry {
	if i, found := slices.BinarySearchFunc(entries, frame, func(e listEntry, frame int64) int { return cmp.Compare(int64(e.frame), frame) }); found {
		return &entries[i]
	}
	return nil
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
		advice := "give one row per frame"
		if c.list.unusedFrames != "" {
			advice += fmt.Sprintf(", or if the column %q numbers them, name that of the times with --list-column", c.list.unusedFrames)
		}
		return Reading{}, errors.Errorf("line %d: too few rows: the list ends after %d, but the video has more frames; %s", c.entries[rows-1].line, rows, advice)
	case !c.entries[f.Index].hasTime:
		return Reading{}, ErrNoTime
	}
	return c.entries[f.Index].reading, nil
}

func (c listClock) End(frames int64) error {
	if rows := int64(len(c.entries)); frames >= rows || (c.list.hasEndTime && frames == rows-1) {
		return nil
	}
	return errors.Errorf("line %d: too many rows: the list has %d, but the video ends after %d frames; give one row per frame",
		c.entries[frames].line, len(c.entries), frames)
}
