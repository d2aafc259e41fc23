package track

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

const (
	// maxNudge is the longest step that counts as one tick of an earlier container: Matroska's and FLV's.
	maxNudge = time.Millisecond
	// maxNudgedTick is the longest tick that is not itself a likely frame. QuickTime's 1/600 s is below it.
	maxNudgedTick = 2 * time.Millisecond
	// minNudgesInFrame is how many times longer than a step the frames must be, for that step to be no frame's.
	// At 120 frames a second in Matroska it is just over 8.
	minNudgesInFrame = 8
	// maxTrueNudge is a step too short for any camera whose files play in real time: 10,000 frames a second.
	maxTrueNudge = 100 * time.Microsecond
)

// crowding finds the frames that a muxer has put one tick after the one before, as FFmpeg does where time stands still
// or goes back. Such a time stamp says no more than one that is repeated.
type crowding struct {
	base          stamp.Rational
	containerRate stamp.Rational

	latest int64    // the time stamp of the frame before, or NoTimestamp
	shared int64    // the time stamp of the first frame of its crowd
	steps  [2]int64 // the latest that were frames' own, or zero; two, because one may be a pause
}

func newCrowding(stream *Stream) crowding {
	return crowding{base: stream.TimeBase, containerRate: stream.Rate, latest: NoTimestamp}
}

// level takes each frame's time stamp, and the ticks in a field by the stated rate, or zero. For the frames of a crowd
// it returns the time stamp of the first, and for others their own.
func (c *crowding) level(timestamp int64, perField float64, standsApart bool) int64 {
	before := c.latest
	c.latest = timestamp
	if before != NoTimestamp && timestamp != NoTimestamp && !standsApart {
		step := timestamp - before
		if step == 0 || (step > 0 && c.isNudge(step, perField)) {
			return c.shared
		}
		c.steps = [2]int64{max(step, -step), c.steps[0]}
	}
	c.shared = timestamp
	return timestamp
}

func (c *crowding) isNudge(step int64, perField float64) bool {
	if usual := c.usualStep(perField); usual < float64(step)*minNudgesInFrame {
		return false
	}
	length := span(step, c.base).floor()
	if length > maxNudge && (step > 1 || length > maxNudgedTick) {
		return false
	}
	if c.steps[0] > 0 || length < maxTrueNudge {
		return true
	}
	// Only the stream's stated rate speaks against the step, and that stays the same when a muxer speeds it up.
	rate := c.containerRate
	return rate.IsKnown() && fieldsAt(2, rate).floor() >= minNudgesInFrame*length
}

// usualStep returns the ticks in a frame, or zero.
func (c *crowding) usualStep(perField float64) float64 {
	switch {
	case c.steps[1] > 0:
		return float64(min(c.steps[0], c.steps[1]))
	case c.steps[0] > 0:
		return min(float64(c.steps[0]), 2*perField)
	}
	return 2 * perField
}
