package source

import (
	"cmp"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// maxAwaiting is how many frames of an original may wait for their time: over two minutes' at 30 frames a second.
const maxAwaiting = 4096

// clockedFrames gives the frames of an original their times by a clock, which may need to see later frames first.
type clockedFrames struct {
	frames *container.Frames
	clock  clock.Clock
	end    func() // tells the clock that no more records will come

	mostAwaiting int // if it is not zero, in the place of maxAwaiting

	awaiting []clock.Frame
	ended    bool
}

// next is a [provenance.TimedFrames].
func (c *clockedFrames) next() (clock.Original, error) {
	for len(c.awaiting) > 0 || !c.ended {
		if len(c.awaiting) > 0 {
			f := c.awaiting[0]
			f.Urgent = len(c.awaiting) > cmp.Or(c.mostAwaiting, maxAwaiting)
			if reading, err := c.clock.Read(f); !errors.Is(err, clock.ErrNotYet) {
				c.awaiting = c.awaiting[1:]
				if errors.Is(err, clock.ErrNoTime) {
					return clock.Original{Frame: f}, nil
				}
				return clock.Original{Frame: f, Stamp: reading.Stamp, HasStamp: true}, err
			}
		}
		if err := c.readFrame(); err != nil {
			return clock.Original{}, err
		}
	}
	return clock.Original{}, io.EOF
}

func (c *clockedFrames) readFrame() error {
	_, f, err := c.frames.Next()
	switch {
	case storage.Ended(err):
		c.ended = true
		c.end()
	case err != nil:
		return err
	default:
		if previewer, ok := c.clock.(clock.Previewer); ok {
			previewer.Preview(f.Frame)
		}
		c.awaiting = append(c.awaiting, f.Frame)
	}
	return nil
}
