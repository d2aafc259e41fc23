package match

import (
	"math"
	"slices"
	"time"
)

const (
	// defaultPeriod serves a video whose frames all have one time, as when it has only one.
	defaultPeriod = 1.0 / 30
	// coarsestTick is that of Matroska and FLV in seconds, with a margin for floating point.
	coarsestTick = 1.01e-3
	// periodSamples is about how many steps are enough for their median.
	periodSamples = 1024
	// settlingFrames is for how long after a key frame an encoder may still be refining a still picture. More would
	// take more of what really moves for that.
	settlingFrames = 20
)

// HaveSameTiming reports whether two videos have as many frames, at the same times from their first.
func HaveSameTiming(a, b []time.Duration) bool {
	const tolerance = 1500 * time.Microsecond // for containers that count in milliseconds
	return slices.EqualFunc(a, b, func(x, y time.Duration) bool { return ((x - a[0]) - (y - b[0])).Abs() <= tolerance })
}

// timeline is a Video with its times in seconds from the first frame.
type timeline struct {
	Video
	frames int
	period float64 // the usual time from one frame to the next
	steady bool    // the times are multiples of period, but for a container's rounding
}

func newTimeline(v Video) timeline {
	t := timeline{Video: v, frames: len(v.Times), period: defaultPeriod}
	if span := t.stated(t.frames - 1); span > 0 {
		t.period = span / float64(t.frames-1)
	}
	t.steady = t.keepsToPeriod()
	if t.steady {
		return t
	}
	var steps []float64
	for i := 1; i < t.frames; i += 1 + t.frames/periodSamples {
		if step := t.stated(i) - t.stated(i-1); step > 0 {
			steps = append(steps, step)
		}
	}
	if len(steps) > 0 {
		t.period = median(steps)
	}
	return t
}

func (t *timeline) keepsToPeriod() bool {
	for i := range t.frames {
		if math.Abs(t.stated(i)-float64(i)*t.period) > coarsestTick {
			return false
		}
	}
	return true
}

// stated returns the time of a frame as the container has it.
func (t *timeline) stated(frame int) float64 { return (t.Times[frame] - t.Times[0]).Seconds() }

// at returns the time of a frame.
func (t *timeline) at(frame int) float64 {
	if t.steady {
		return float64(frame) * t.period
	}
	return t.stated(frame)
}

// shown returns the frame that is shown at a time. Before the first and after the last, it counts on at the usual rate.
func (t *timeline) shown(at float64) int {
	last := t.frames - 1
	switch {
	case t.steady || at < 0:
		return int(math.Floor(at / t.period))
	case at >= t.at(last):
		return last + int((at-t.at(last))/t.period)
	}
	after, _ := slices.BinarySearch(t.Times, t.Times[0]+time.Duration(at*float64(time.Second))+1)
	return after - 1
}

// nearest returns the frame that begins nearest to a time.
func (t *timeline) nearest(at float64) int { return t.shown(at + t.period/2) }

func (t *timeline) has(frame int) bool { return frame >= 0 && frame < t.frames }

func (t *timeline) clamp(frame int) int { return clamp(frame, 0, t.frames-1) }

// isSettling reports whether a frame is soon after a key frame.
func (t *timeline) isSettling(frame int) bool {
	after, _ := slices.BinarySearch(t.Keys, frame+1)
	return after > 0 && frame-t.Keys[after-1] < settlingFrames
}
