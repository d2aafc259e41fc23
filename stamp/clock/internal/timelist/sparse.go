package timelist

import (
	"fmt"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/clock/internal/fit"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// Sparse is the clock of a stream that has rows for only some frames. Those get their rows' times as they are, and the
// others are interpolated.
type Sparse struct {
	rows    rows // a copy, which another stream's length does not renumber
	fit     fit.Interpolator
	placed  int   // how many entries the fit has been given
	missing int64 // how many frames had no row
}

// Sparse returns the clock of a stream for which [List.IsSparse] is true.
func (l *List) Sparse(stream int) Sparse {
	c := Sparse{rows: *l.rowsOf(stream)}
	c.fit.Log().Subject = "row"
	return c
}

// Preview takes the next frame in display order.
func (c *Sparse) Preview(f timeline.Frame) {
	c.fit.Preview(f)
	c.placeThrough(f.Index)
}

// placeThrough places the rows up to a frame's. If that has not been seen, the latest frame's length tells where it is.
func (c *Sparse) placeThrough(frame int64) {
	latest := c.fit.Frames().LatestPlace()
	for ; c.placed < c.rows.length; c.placed++ {
		e := c.rows.at(c.placed)
		if e.frame > frame {
			break
		}
		if !e.hasTime {
			continue
		}
		framesAhead := e.frame - latest.Frame
		c.fit.Add(fit.Record{
			Report: fit.Report{Time: klv.Time{Stamp: e.reading.Stamp, HasStatus: true}, Number: int64(c.placed)},
			Place:  latest.Moved(time.Duration(framesAhead) * latest.FrameLength),
		})
	}
	if c.placed == c.rows.length {
		c.fit.End()
	}
}

// Read returns a frame's time, or [timeline.ErrNotYet].
func (c *Sparse) Read(f timeline.Frame) (timeline.Reading, error) {
	if !f.Timed {
		return timeline.Reading{}, errors.Errorf("frame %d: the list has rows for only some frames, "+
			"and the video has no time of its own for the others; give the frame rate with --rate", f.Index)
	}
	// A frame that cannot wait for those of the next rows has those rows placed by the rate.
	if wanted := fit.ConsensusWindow - c.fit.Pending(); f.Urgent && !c.fit.Ended() && wanted > 0 {
		last := min(c.placed+wanted, c.rows.length) - 1
		c.placeThrough(c.rows.at(last).frame)
	}
	r, err := c.interpolate(f)
	if err != nil {
		return r, err
	}
	e, hasRow := c.rows.find(f.Index)
	switch {
	case !hasRow || !e.hasTime:
		c.missing++
	case r.Stamp.Count == e.reading.Stamp.Count: // the row is an inlier, so the frame gets all that it says
		r.Beyond = e.reading.Beyond
		if e.reading.Stamp.Status.IsDiscontinuous() {
			r.Stamp.Status = e.reading.Stamp.Status
		}
	}
	return r, nil
}

func (c *Sparse) interpolate(f timeline.Frame) (timeline.Reading, error) {
	match, err := c.fit.Nearest(f, 0)
	switch {
	case err == nil:
		return c.fit.Reading(f, match, 0) // each row has a status
	case !errors.Is(err, fit.ErrNoRecord):
		return timeline.Reading{}, err
	case !c.fit.Ended():
		return timeline.Reading{}, timeline.ErrNotYet
	}
	return timeline.Reading{}, errors.New("its rows do not agree with each other and with the video's time")
}

// End fails if a row is for a frame beyond so many.
func (c *Sparse) End(frames int64) error {
	last := c.rows.at(c.rows.length - 1)
	if last.frame < frames {
		return nil
	}
	return errors.Errorf("line %d: the video ends after %d frames, before the one that this row is for; "+
		"if frames count from 1, begin with a row for frame 1, which needs no time; "+
		"if each frame has a row and the numbers are a camera's own, rename their column", last.line, frames)
}

// Doubts returns what was not taken at its word, and how many frames had no row.
func (c *Sparse) Doubts() []doubt.Doubt {
	first := c.rows.at(0)
	return append(c.fit.Log().List(), doubt.Doubt{
		Kind:  doubt.Unplaced,
		Count: c.missing,
		Last:  doubt.ToTheEnd,
		Cause: fmt.Sprintf("frames that have no row, and are timed by the container from the rows around them: %d",
			c.missing),
		Consequence: fmt.Sprintf("the row on line %d is taken for frame %d, counted from 0", first.line, first.frame),
	})
}
