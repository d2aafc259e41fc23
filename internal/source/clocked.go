package source

import (
	"io"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// maxAwaiting is how many frames of an original may wait for their time: over two minutes' at 30 frames a second.
const maxAwaiting = 4096

// clockedFrames gives the frames of an original their times by a clock, which may need to see later frames first.
type clockedFrames struct {
	frames *container.Frames
	clock  clock.Previewer
	end    func() // tells the clock that no more records will come

	awaiting []clock.Frame
	ended    bool
}

// next is a [provenance.TimedFrames].
func (c *clockedFrames) next() (clock.Original, error) {
	for len(c.awaiting) > 0 || !c.ended {
		if len(c.awaiting) > 0 {
			f := c.awaiting[0]
			f.Urgent = len(c.awaiting) > maxAwaiting
			if reading, err := c.clock.Read(f); !errors.Is(err, clock.ErrNotYet) {
				c.awaiting = c.awaiting[1:]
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
		c.clock.Preview(f.Frame)
		c.awaiting = append(c.awaiting, f.Frame)
	}
	return nil
}
