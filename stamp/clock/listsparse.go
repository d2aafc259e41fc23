package clock

import (
	"fmt"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/klv"
)

// SparseList is the clock of a list that has rows for only some frames. Those get their rows' times as they are, and
// the others lie between them as they would between packets of [KLV].
type SparseList struct {
	entries []listEntry
	between KLV
	placed  int // entries
	missing int64
}

func newSparseList(entries []listEntry) *SparseList {
	c := &SparseList{entries: entries}
	c.between.fit.doubts.subject = "row"
	return c
}

// Preview implements [Previewer].
func (c *SparseList) Preview(f Frame) {
	c.between.Preview(f)
	c.placeThrough(f.Index)
}

// placeThrough places the rows up to a frame's. If that has not been seen, the latest frame's length tells where it is.
func (c *SparseList) placeThrough(frame int64) {
	latest := c.between.placer.latestPlace()
	for ; c.placed < len(c.entries) && int64(c.entries[c.placed].frame) <= frame; c.placed++ {
		if e := &c.entries[c.placed]; e.hasTime {
			at := latest.moved(time.Duration(int64(e.frame)-latest.frame) * latest.length)
			c.between.fit.add(record{reported: reported{Time: klv.Time{Stamp: e.reading.Stamp, HasStatus: true}, number: int64(c.placed)}, place: at})
			c.between.placer.packets++
		}
	}
	c.between.ended = c.placed == len(c.entries)
}

// Read implements [Clock].
func (c *SparseList) Read(f Frame) (Reading, error) {
	if !f.Timed {
		return Reading{}, errors.Errorf("frame %d: the list has rows for only some frames, and the video has no time of its own for the others; give the frame rate with --rate", f.Index)
	}
	if pending := len(c.between.fit.pending); f.Urgent && !c.between.ended && pending < runReach {
		c.placeThrough(int64(c.entries[min(c.placed+runReach-pending, len(c.entries))-1].frame))
	}
	r, err := c.between.Read(f)
	e := entryOf(c.entries, f.Index)
	switch {
	case errors.Is(err, ErrNoKLV):
		return r, errors.New("its rows do not agree with each other and with the video's time")
	case err != nil:
	case e == nil || !e.hasTime:
		c.missing++
	case r.Stamp.Count == e.reading.Stamp.Count:
		if r.Beyond = e.reading.Beyond; e.reading.Stamp.Status.IsDiscontinuous() {
			r.Stamp.Status = e.reading.Stamp.Status
		}
	}
	return r, err
}

// End implements [Indexed].
func (c *SparseList) End(frames int64) error {
	if last := c.entries[len(c.entries)-1]; int64(last.frame) >= frames {
		return errors.Errorf("line %d: the video ends after %d frames, before the one that this row is for; if frames count from 1, begin with a row for frame 1, which needs no time",
			last.line, frames)
	}
	return nil
}

// Doubts returns what was not taken at its word, and how many frames had no row.
func (c *SparseList) Doubts() []Doubt {
	return append(c.between.fit.doubts.list(), Doubt{Unplaced, c.missing, 0, -1, 0, fmt.Sprintf(
		"frames that have no row, and are timed by the container from the rows around them: %d; the row on line %d is taken for frame %d, counted from 0",
		c.missing, c.entries[0].line, c.entries[0].frame)})
}
