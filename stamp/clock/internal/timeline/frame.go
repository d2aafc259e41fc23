// Package timeline holds what the parts of package clock share: frames, their places on the video's time line, and
// readings. It imports only package stamp.
package timeline

import (
	"cmp"
	"time"
)

// Frame is clock.Frame, which documents the fields. The two convert to each other.
type Frame struct {
	Index    int64
	Packet   int64
	Position int64
	Previous int64

	Timed    bool
	PTS      time.Duration
	Elapsed  time.Duration
	Duration time.Duration

	Jump    bool
	Discard bool
	Orphan  bool
	Urgent  bool
}

// Place is a point on the video's time line.
type Place struct {
	Segment     int64 // the number of the container's jumps before it
	Elapsed     time.Duration
	Frame       int64         // the nearest
	FrameLength time.Duration // zero if unknown
}

// Compare orders places. It goes by the segment first, because the records of one may run on past its last frame.
func (p Place) Compare(other Place) int {
	return cmp.Or(cmp.Compare(p.Segment, other.Segment), cmp.Compare(p.Elapsed, other.Elapsed))
}

// Moved returns the place that is d later in the same segment.
func (p Place) Moved(d time.Duration) Place {
	p.Elapsed += d
	if p.FrameLength > 0 {
		p.Frame += int64(d.Round(p.FrameLength) / p.FrameLength)
	}
	return p
}
