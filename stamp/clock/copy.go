package clock

import (
	"io"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// ErrOutside reports a frame that lies before or after the video that its time is to be copied from.
var ErrOutside = errors.New("it lies outside the source video")

// coarsestTick is the resolution of time in Matroska and FLV.
const coarsestTick = time.Millisecond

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
	next func() (Original, error)
	// offset is the source's Elapsed at the copy's first frame shown. It begins as the caller gave it, whose sign the
	// two flags keep, and start and alignCut may move it.
	offset          time.Duration
	isCut, isPadded bool

	started bool
	current Original   // the source frame that is shown at the latest frame of the copy
	ahead   []Original // those after it that have been read; at least one, unless the source has ended
	ended   bool

	currentTaken bool          // a frame has had current's own stamp
	repeatOffset time.Duration // what the latest frame that repeated current had added to it
	anyTaken     bool
	skipped      stamp.Status // the flags of the jumps in frames that the copy left out
}

// readAhead reads one more of the source's frames, if it has one.
func (c *copyClock) readAhead() error {
	if c.ended {
		return nil
	}
	o, err := c.next()
	if errors.Is(err, io.EOF) {
		c.ended = true
		return nil
	}
	if err != nil {
		return err
	}
	c.ahead = append(c.ahead, o)
	return nil
}

// advance makes the first of the frames ahead the current one.
func (c *copyClock) advance() error {
	if c.current.HasStamp && !c.currentTaken && c.anyTaken && c.current.Stamp.Status.IsDiscontinuous() {
		c.skipped |= c.current.Stamp.Status
	}
	c.current = c.ahead[0]
	c.currentTaken = false
	c.repeatOffset = 0
	c.ahead = slices.Delete(c.ahead, 0, 1)
	if len(c.ahead) > 0 {
		return nil
	}
	return c.readAhead()
}

// start reads the source's first frame. A capture that begins in mid-group has frames that no decoder shows, so a
// copy that has none such begins at the first that it does.
func (c *copyClock) start(first Frame) error {
	c.started = true
	if err := c.readAhead(); err != nil {
		return err
	}
	if len(c.ahead) == 0 {
		return errors.New("the source video has no frames")
	}
	if err := c.advance(); err != nil {
		return err
	}
	if !c.current.Orphan || c.current.Discard || first.Orphan {
		return nil
	}
	for c.current.Orphan {
		if len(c.ahead) == 0 {
			return errors.New("the source video has no key frame from which to match the copy")
		}
		if err := c.advance(); err != nil {
			return err
		}
	}
	c.offset += c.current.Elapsed
	return nil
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
	shown := c.current
	for i := 0; shown.Elapsed < c.offset-coarsestTick; i++ {
		if i == len(c.ahead) {
			if err := c.readAhead(); err != nil || i == len(c.ahead) {
				return err
			}
		}
		shown = c.ahead[i]
	}
	c.offset = shown.Elapsed
	return nil
}

// seek moves to the source frame that is shown at a time: the nearest, unless that belongs to a later frame of a
// faster copy.
func (c *copyClock) seek(at, duration time.Duration) error {
	for len(c.ahead) > 0 {
		if !c.ahead[0].Timed {
			return errors.New("the source video has neither presentation times nor a frame rate")
		}
		ahead := c.ahead[0].Elapsed - at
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
	early := c.isBefore(f, since)
	late := c.isAfter(f, since)
	switch {
	case ((early && !c.isPadded) || late) && !f.Discard:
		return Reading{}, errors.Wrapf(ErrOutside, "frame %d is at %s, and the source's nearest at %s",
			f.Index, at, c.current.Elapsed)
	case !c.current.HasStamp:
		return Reading{}, errors.WithStack(ErrNoTime)
	case early || late:
		return c.currentPlus(since)
	case c.currentTaken:
		// Where the rate varies, a repeat may come no later than the source's frame. It still needs a later stamp.
		c.repeatOffset = max(since, c.repeatOffset+time.Microsecond)
		return c.currentPlus(c.repeatOffset)
	}
	s := c.current.Stamp
	if c.skipped.IsReverse() {
		s.Status = s.Status.Reversed()
	} else if c.skipped.IsDiscontinuous() {
		s.Status = s.Status.Jumped()
	}
	c.currentTaken = true
	c.anyTaken = true
	c.skipped = 0
	return Reading{Stamp: s}, nil
}

// currentPlus returns the time that is d after the current source frame's.
func (c *copyClock) currentPlus(d time.Duration) (Reading, error) {
	r, err := timeline.Reading{Stamp: c.current.Stamp}.Add(d)
	return Reading(r), err
}

// isBefore reports whether a frame lies before the source's first by more than rounding to either's rate explains.
func (c *copyClock) isBefore(f Frame, since time.Duration) bool {
	return -since > max(f.Duration, c.current.Duration)/2+coarsestTick
}

// isAfter reports whether a frame begins when the source's last has ended. One that begins in the last quarter of its
// own length before that is taken to be meant for after it.
func (c *copyClock) isAfter(f Frame, since time.Duration) bool {
	slack := max(f.Duration/4, coarsestTick)
	return len(c.ahead) == 0 && since > slack && since > c.current.Duration-slack
}
