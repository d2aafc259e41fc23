package clock

import (
	"io"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timelist"
)

// List holds a time for each frame, or for some, of one or more streams.
type List struct{ rows timelist.List }

// ReadList is [ListOptions.Read] for a list that leaves nothing open.
func ReadList(r io.Reader, converter stamp.Converter, status stamp.Status) (*List, error) {
	return ListOptions{Converter: converter, Status: status}.Read(r)
}

// Read reads the output of extract in any of its formats, one time per line, or the log of a camera. A count of
// ST 0603 is copied as it is, and any other time is sampled on the converter's scale. It refuses whatever it would
// have to guess at, such as a count that a spreadsheet has rounded, and the error names the line.
func (o ListOptions) Read(r io.Reader) (*List, error) {
	rows, err := timelist.Read(r, timelist.Options{
		Converter: o.Converter,
		Status:    o.Status,
		Column:    o.Column,
		Unit:      o.Unit,
		Scale:     timelist.Scale(o.Scale),
		Zone:      o.Zone,
		Start:     o.Start,
		DateOrder: o.DateOrder,
		Near:      o.Near,
	})
	if err != nil {
		return nil, err
	}
	return &List{rows: *rows}, nil
}

// Warnings returns what reading had to take for granted.
func (l *List) Warnings() []string { return l.rows.Warnings() }

// Streams returns the numbers in the list's stream column in ascending order, or just 0 if it has no such column.
func (l *List) Streams() []int { return l.rows.Streams() }

// Line returns the line that gives a stream's frame its time, or zero.
func (l *List) Line(stream int, frame int64) int { return l.rows.Line(stream, frame) }

// Clock returns a clock that gives a stream's rows to the frames, one each. A list with no stream column serves any
// stream. The clock fails at Read if the rows run out, and at End if some are left over. If rows are for only some
// frames, it is a [*SparseList].
func (l *List) Clock(stream int) Indexed {
	return l.CountedClock(stream, func(int64) (int64, bool) { return 0, false })
}

// CountedClock is [List.Clock] for a video whose frames can be counted beforehand. That tells a camera's own counter,
// which skips the frames that were dropped, from rows for only some frames. The function is called only if the numbers
// leave that open. It need not count further than it is told to, and reports whether it could.
func (l *List) CountedClock(stream int, countFrames func(most int64) (frames int64, ok bool)) Indexed {
	l.rows.SettleGaps(stream, countFrames)
	if l.rows.IsSparse(stream) {
		return &SparseList{rows: l.rows.Sparse(stream)}
	}
	return denseList{rows: l.rows.Dense(stream)}
}

type denseList struct{ rows timelist.Dense }

func (c denseList) Read(f Frame) (Reading, error) {
	r, err := c.rows.Read(timeline.Frame(f))
	return Reading(r), err
}

func (c denseList) End(frames int64) error { return c.rows.End(frames) }

// SparseList is the clock of a list that has rows for only some frames. Those get their rows' times as they are, and
// the others lie between them as they would between packets of [KLV].
type SparseList struct{ rows timelist.Sparse }

// Preview implements [Previewer].
func (c *SparseList) Preview(f Frame) { c.rows.Preview(timeline.Frame(f)) }

// Read implements [Clock].
func (c *SparseList) Read(f Frame) (Reading, error) {
	r, err := c.rows.Read(timeline.Frame(f))
	return Reading(r), err
}

// End implements [Indexed].
func (c *SparseList) End(frames int64) error { return c.rows.End(frames) }

// Doubts returns what was not taken at its word, and how many frames had no row.
func (c *SparseList) Doubts() []Doubt { return publicDoubts(c.rows.Doubts()) }
