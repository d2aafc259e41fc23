package told

import (
	"io"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/clock"
)

const (
	// sameShowing is by how much a container may round when a frame is shown. Matroska and FLV count milliseconds.
	sameShowing = 1100 * time.Microsecond
	// maxDropped is how many frames in a row an encoder may leave out, as some do to keep their rate.
	maxDropped = 64
)

// fileClock is the clock of a Stream in one file. It is a [clock.Indexed].
//
// The frames are taken for the lines in their order. A line is passed over only if its frame is plainly not there: the
// step from the frame before leads just to a later line. A muxer may also move frames in time, which
// [fileClock.mayLack] tells from that.
type fileClock struct {
	*Stream
	isLast bool
	placed int64 // frames

	// These are of the latest frame whose line has a time.
	hasShift    bool
	shift       time.Duration // from its PTS to its line's time
	packetShift int64         // from the number of its packet to that in the input, if it was copied
}

// Clock returns the clock of the stream's next file, or of its only one.
func (s *Stream) Clock(isLast bool) clock.Clock { return &fileClock{Stream: s, isLast: isLast} }

func (c *fileClock) Read(f clock.Frame) (clock.Reading, error) {
	if len(c.queue) == 0 && !c.pull() {
		if errors.Is(c.ended, io.EOF) {
			return clock.Reading{}, errors.Errorf("it has more frames than the %d that FFmpeg has told of", c.read)
		}
		return clock.Reading{}, c.ended
	}
	if f.Index >= c.placed && f.Timed { // else it is asked again
		c.placed = f.Index + 1
		c.place(f)
	}
	return c.answer(f.Urgent)
}

// place passes over the lines of frames that are not there.
func (c *fileClock) place(f clock.Frame) {
	if c.hasShift && !c.isUntold {
		ahead := c.lineAt(f.PTS + c.shift)
		if ahead < 0 && c.queue[0].at != none {
			c.misfits++
		}
		if ahead > 0 && c.mayLack(f) {
			for range ahead {
				_, _ = c.answer(true) // it is the time of no frame
			}
		}
	}
	if own := c.queue[0]; own.at != none {
		c.hasShift = true
		c.shift = own.at - f.PTS
		c.packetShift = own.packet - f.Packet
	}
}

// lineAt returns the place in the queue of the line that is shown at a time, or -1. A line with no time is of a packet
// that FFmpeg may not have read, and any number of those are passed.
func (c *fileClock) lineAt(due time.Duration) int {
	for ahead, timed := 0, 0; timed <= maxDropped && ahead < maxLookAhead; ahead++ {
		if ahead == len(c.queue) && ((c.isWaiting != nil && c.isWaiting()) || !c.pull()) {
			break
		}
		switch at := c.queue[ahead].at; {
		case at == none:
		case (at - due).Abs() <= sameShowing:
			return ahead
		case at > due:
			return -1
		default:
			timed++
		}
	}
	return -1
}

// mayLack reports whether the file may lack the frame of the next line, when a frame comes later than that.
func (c *fileClock) mayLack(f clock.Frame) bool {
	next := c.queue[0]
	switch {
	case next.at == none:
		return true
	case c.isDisordered: // FFmpeg then makes up times for the muxer
		return false
	case c.isCopy: // a container that must begin at zero stretches its first frame
		return f.Index > 1 || next.packet != f.Packet+c.packetShift
	}
	return c.LacksFrames == nil || c.LacksFrames()
}

// End implements [clock.Indexed]. If the container has moved the frames in time, only their number tells that they are
// those of the lines.
func (c *fileClock) End(int64) error {
	if !c.isLast || c.misfits <= 1 || c.isCopy { // one is a stretched first frame
		return nil
	}
	if len(c.queue) > 0 || (c.isWaiting == nil && c.pull()) {
		return errors.New("it has fewer frames than FFmpeg has told of, and at other times, " +
			"so they cannot be told apart")
	}
	return nil
}
