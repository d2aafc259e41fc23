package clock

import (
	"io"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

// ErrOutside reports a frame that lies before or after the video that its time is to be copied from.
var ErrOutside = errors.New("it lies outside the source video")

// Original is a frame of the video that another was made from.
type Original struct {
	Frame
	Stamp    stamp.Stamp
	HasStamp bool
}

// Copy returns a clock that copies count and status from the source of a transcode. It calls next for the source's
// frames in display order, as it needs them, until that returns [io.EOF].
//
// Frames are matched by their time from each video's first, and the copy begins offset into the source. A frame that
// repeats the one before gets the source's count plus the time since. A negative offset says that the copy has that
// much padding in front, whose counts lead up to the source's first.
func Copy(next func() (Original, error), offset time.Duration) Clock {
	return &copyClock{next: next, offset: offset, isCut: offset > 0, isPadded: offset < 0}
}

type copyClock struct {
	next   func() (Original, error)
	offset time.Duration

	isCut, isPadded bool // by the sign of the offset as it was given

	current, coming Original
	hasComing       bool
	started         bool
	used            bool          // current has been given to a frame
	added           time.Duration // to its count, for the latest frame that repeated it
	skipped         stamp.Status  // the flags of the jumps in frames that the copy left out
	given           bool          // any frame has had a stamp
}

func (c *copyClock) advance() (err error) {
	if c.current.HasStamp && !c.used && c.given && c.current.Stamp.Status.IsDiscontinuous() {
		c.skipped |= c.current.Stamp.Status
	}
	c.current, c.used, c.added = c.coming, false, 0
	c.coming, err = c.next()
	c.hasComing = err == nil
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// start reads the source's first frame. A capture that begins in mid-group has frames that no decoder shows, so a
// copy that has none such begins at the first that it does.
func (c *copyClock) start(first Frame) error {
	c.started = true
	if err := c.advance(); err != nil {
		return err
	}
	if !c.hasComing {
		return errors.New("the source video has no frames")
	}
	skipping := c.coming.Orphan && !c.coming.Discard && !first.Orphan
	for {
		if err := c.advance(); err != nil {
			return err
		}
		if !skipping {
			return nil
		}
		if !c.current.Orphan {
			c.offset += c.current.Elapsed
			return nil
		}
		if !c.hasComing {
			return errors.New("the source video has no key frame from which to match the copy")
		}
	}
}

// alignCut moves an offset that lies between two of the source's frames to the later, with which a cut begins, if the
// copy shows that it was not padded to the offset: it begins with hidden frames, or later than zero.
func (c *copyClock) alignCut(first Frame) error {
	if !c.isCut || (!first.Discard && first.PTS == 0) {
		return nil
	}
	if err := c.seek(first.Elapsed+c.offset, first.Duration); err != nil {
		return err
	}
	from := c.offset - time.Millisecond // some containers count no finer
	next, more := c.next, c.hasComing
	var ahead []Original
	shown := c.current
	if shown.Elapsed < from && more {
		shown = c.coming
	}
	for shown.Elapsed < from && more {
		o, err := next()
		if more = err == nil; more {
			shown, ahead = o, append(ahead, o)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	c.next = func() (o Original, err error) {
		if len(ahead) == 0 {
			return next()
		}
		o, ahead = ahead[0], ahead[1:]
		return o, nil
	}
	if shown.Elapsed >= from {
		c.offset = shown.Elapsed
	}
	return nil
}

// seek moves to the source frame that is shown at a time: the nearest, unless that belongs to a later frame of a
// faster copy.
func (c *copyClock) seek(at, duration time.Duration) error {
	for c.hasComing {
		if !c.coming.Timed {
			return errors.New("the source video has neither presentation times nor a frame rate")
		}
		ahead := c.coming.Elapsed - at
		if ahead > 0 && (ahead >= at-c.current.Elapsed || (duration > 0 && ahead >= duration/2)) {
			break
		}
		if err := c.advance(); err != nil {
			return err
		}
	}
	return nil
}

func (c *copyClock) Read(f Frame) (Reading, error) {
	if !c.started {
		if err := c.start(f); err != nil {
			return Reading{}, err
		}
		if err := c.alignCut(f); err != nil {
			return Reading{}, err
		}
	}
	at := f.Elapsed + c.offset
	if err := c.seek(at, f.Duration); err != nil {
		return Reading{}, err
	}
	since := at - c.current.Elapsed
	slack := max(f.Duration/4, time.Millisecond)
	early := -since > max(f.Duration, c.current.Duration)/2+time.Millisecond
	switch late := !c.hasComing && since > slack && since > c.current.Duration-slack; {
	case ((early && !c.isPadded) || late) && !f.Discard:
		return Reading{}, errors.Wrapf(ErrOutside, "frame %d is at %s, and the source's nearest at %s", f.Index, at, c.current.Elapsed)
	case !c.current.HasStamp:
		return Reading{}, errors.WithStack(ErrNoTime)
	case early || late:
		return Reading{Stamp: c.current.Stamp}.add(since)
	case c.used:
		// Where the rate varies, a repeat may come no later than the source's frame, and must still have a later stamp.
		c.added = max(since, c.added+time.Microsecond)
		return Reading{Stamp: c.current.Stamp}.add(c.added)
	}
	s := c.current.Stamp
	if c.skipped.IsReverse() {
		s.Status = s.Status.Reversed()
	} else if c.skipped.IsDiscontinuous() {
		s.Status = s.Status.Jumped()
	}
	c.used, c.given, c.skipped = true, true, 0
	return Reading{Stamp: s}, nil
}
