// Package clock says when each frame was taken.
//
// A [Clock] serves one video stream, and is asked about its frames in display order. [Start] and [Live] count
// from one time, [Copy] takes the times of another video, and [KLV], [Fitted] and [List] take them from records.
//
// It imports only the standard library, pkg/errors and packages under stamp.
package clock

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// Clock gives each frame of one stream its time.
type Clock interface {
	// Read is called once for each frame, in display order, and again for the same frame after [ErrNotYet].
	Read(Frame) (Reading, error)
}

// Indexed is a Clock that tells frames apart by their numbers, and so also serves a stream with no known rate.
type Indexed interface {
	Clock
	// End is called after the last frame, so that the clock can object to times left over.
	End(frames int64) error
}

// Previewer is a Clock that needs to know of frames before it is asked about those that precede them.
type Previewer interface {
	Clock
	// Preview is called once for each frame, in display order, as soon as the frame's place is known.
	Preview(Frame)
}

// Answers of a Clock that do not end the stream.
var (
	// ErrNotYet asks for more of the input to be read first.
	ErrNotYet = timeline.ErrNotYet
	// ErrNoTime says that the source has no time for this one frame, which is then left without a stamp.
	ErrNoTime = timeline.ErrNoTime
)

// Frame is where a frame stands in its stream.
type Frame struct {
	Index    int64 // in display order, from 0
	Packet   int64 // the number of the packet that it begins in, from 0
	Position int64 // that packet's offset in the input; negative if unknown
	Previous int64 // the last known Position of the frames before it in decode order; negative if none

	// Timed is false in a stream with neither time stamps nor a rate, where the next three are unknown.
	Timed bool
	// PTS is the container's presentation time, unwrapped, or what stands in for a missing one.
	PTS time.Duration
	// Elapsed is the distance from the first frame shown, truncated to a nanosecond. It runs on across a jump.
	Elapsed time.Duration
	// Duration is for how long the frame is shown, as far as the rate or the frame before tell; otherwise zero.
	Duration time.Duration

	Jump    bool // it is the first frame after a jump in the container's time
	Discard bool // the container says not to show it
	Orphan  bool // it refers to pictures from before the stream began, so no decoder shows it
	// Urgent says that the frame cannot be held much longer, so that a Clock should answer if it can.
	Urgent bool
}

// Reading is a frame's time.
type Reading struct {
	Stamp stamp.Stamp
	// Beyond is how far the time lies past a microsecond count, from a clock that knows it more finely.
	Beyond time.Duration
}

// In returns the stamp in a unit. A nanosecond count rounds to microseconds (ST 0603.5, 7.3), whereas Beyond is
// dropped, because sampling a clock truncates (7.1).
func (r Reading) In(unit stamp.Unit) (stamp.Stamp, error) {
	s, err := r.Stamp.In(unit)
	if err != nil || unit == stamp.Micro {
		return s, err
	}
	return s.Add(r.Beyond)
}
