package timelist

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// This file decides which frames the numbers in a list stand for. They may be places in the video, or a camera's own
// count, which began earlier and skips the frames that were dropped.

// counterBits is the widths of counters that wrap, such as the 16 bits of GigE Vision's block ID.
var counterBits = [...]int{8, 16, 24, 32}

// longestWrap is the longest step that is taken for a wrap. Any other step back is a row out of order.
const longestWrap = 16

// counter reads the numbers of one stream's rows.
type counter struct {
	next    int64 // the number that is due, as it would be written
	wrapped int64 // what the wraps so far have taken off
	gaps    int
}

// read returns the number of a row, and checks that it comes after that of the row before.
func (n *counter) read(c cells) (frame int64, err error) {
	frame = n.next
	if c.columns.frame != "" {
		if frame, err = parseFrame(c.frame, n.next); err != nil {
			return 0, err
		}
	}
	switch wrap := n.wrapTo(frame); {
	case frame == n.next-1:
		return 0, errors.Errorf("frame %d comes a second time; remove the repeated row", frame)
	case wrap > 0 && c.columns.hasForeignFrame:
		n.wrapped += wrap
	case frame < n.next:
		return 0, errors.Errorf("frame %d comes after frame %d; "+
			"sort the rows by number, and remove any that are repeated", frame, n.next-1)
	case frame > n.next && n.next > 0:
		n.gaps++
	}
	n.next = frame + 1
	return frame + n.wrapped, nil
}

// wrapTo returns the range of the counter if a step to a number is its wrap, and else zero.
func (n *counter) wrapTo(frame int64) int64 {
	for _, bits := range counterBits {
		if size := int64(1) << bits; n.next <= size && frame+size-n.next < longestWrap {
			return size
		}
	}
	return 0
}

// rows is a stream's table, with the frames that its numbers are taken for. The zero value has none.
type rows struct {
	table
	counter counter

	firstNumber    int64 // that of frame 0
	isOneEach      bool  // the rows go to the frames in turn, whatever their numbers
	beginsWithZero bool  // the first row is that of frame 0
	late           lateStart
}

func (r *rows) at(index int) entry {
	e := r.table.at(index)
	e.frame -= r.firstNumber
	if r.isOneEach {
		e.frame = int64(index)
	}
	return r.timed(e)
}

func (r *rows) find(frame int64) (entry, bool) {
	if !r.isOneEach {
		e, ok := r.table.find(frame + r.firstNumber)
		return r.timed(e), ok
	}
	if frame < 0 || frame >= int64(r.length) {
		return entry{}, false
	}
	return r.at(int(frame)), true
}

func (r *rows) timed(e entry) entry {
	if r.firstNumber > 1 {
		return r.late.undo(e)
	}
	return e
}

// span returns how many numbers there are from the first row's to the last's.
func (r *rows) span() int64 { return r.last.frame - r.table.at(0).frame + 1 }

func (r *rows) beginAtFirstRow() {
	r.firstNumber = r.table.at(0).frame
	r.beginsWithZero = true
}

// renumber has frames count from 0. A first number of 1 is that of the first frame, and so is any first number in a
// column that is not ours, if none is missing.
func (r *rows) renumber(isForeign bool) {
	hasNoGap := r.span() == int64(r.length)
	if r.table.at(0).frame <= 1 || (hasNoGap && isForeign) {
		r.beginAtFirstRow()
		r.isOneEach = hasNoGap
	}
}

// looksLikeACamerasCount reports whether the numbers begin further along than they go on for, and seldom skip.
func (r *rows) looksLikeACamerasCount() bool {
	return r.table.at(0).frame > r.span() && 2*r.counter.gaps < r.length
}

// SettleGaps decides what the numbers of a sparse stream are, by how many frames the video has. The function counts
// them up to a limit, and reports whether it can. Either other reading needs a video of exactly its own length, in
// which the numbers as places would not fit, and its clock fails on any other.
func (l *List) SettleGaps(stream int, countFrames func(most int64) (int64, bool)) {
	if !l.IsSparse(stream) {
		return
	}
	r := l.rowsOf(stream)
	mayBeFilled := l.hasForeignFrame && !r.beginsWithZero
	longest := int64(r.length)
	if mayBeFilled {
		longest = r.span()
	}
	switch frames, isKnown := countFrames(longest + 1); {
	case isKnown && frames == int64(r.length), !isKnown && l.hasForeignFrame && r.looksLikeACamerasCount():
		r.beginAtFirstRow()
		r.isOneEach = true
	case isKnown && mayBeFilled && frames == r.span(): // the recorder has repeated a picture for each that was dropped
		r.beginAtFirstRow()
	}
}

// lateStart is how far the times of a list from zero have been put after the start, because the number of its first
// row was not that of a first frame.
type lateStart struct {
	by        time.Duration
	converter stamp.Converter
}

// undo returns an entry with the time that it has if the first row is for the first frame after all.
func (s lateStart) undo(e entry) entry {
	if s.by == 0 || !e.hasTime {
		return e
	}
	status := e.reading.Stamp.Status
	reading, err := timeline.Sample(s.converter, s.converter.Instant(e.reading.Stamp).Add(e.reading.Beyond-s.by))
	e.reading = reading
	e.reading.Stamp.Status = status
	e.hasTime = err == nil // a time before 1970 is none
	return e
}
