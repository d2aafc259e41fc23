package stage

import (
	"time"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
)

// Pacer holds a file to the speed of its video's DTS, for a protocol that loses what is sent faster than it is played.
type Pacer struct {
	next  Stage
	video *av.OutputStream
	wait  func(due time.Duration) error
}

// NewPacer returns one that calls wait before each packet of the video. It must come after a [Repairer].
func NewPacer(video *av.OutputStream, wait func(due time.Duration) error, next Stage) *Pacer {
	return &Pacer{next: next, video: video, wait: wait}
}

// Write implements [Stage].
func (c *Pacer) Write(p av.Packet) error {
	if p.Stream == c.video.From {
		if err := c.wait(av.ToDuration(p.AV.Dts(), c.video.TimeBase)); err != nil {
			return err
		}
	}
	return c.next.Write(p)
}

// Flush implements [Stage].
func (c *Pacer) Flush(why Reason) error { return c.next.Flush(why) }

// Free implements [Stage].
func (c *Pacer) Free() { c.next.Free() }
