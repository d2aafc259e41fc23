package match

import (
	"math"
	"slices"
	"time"
)

// timeline is a Video with its times in seconds from the first frame.
type timeline struct {
	Video
	frames int
	period float64 // the usual time from one frame to the next
	steady bool    // the times are multiples of period, but for a container's rounding
}

func newTimeline(v Video) timeline {
	t := timeline{Video: v, frames: len(v.Times), period: 1.0 / 30}
	if span := (v.Times[t.frames-1] - v.Times[0]).Seconds(); span > 0 {
		t.period = span / float64(t.frames-1)
	}
	const coarsestTick = 1.01e-3 // that of Matroska and FLV, in seconds
	steady := true
	for i := 0; i < t.frames && steady; i++ {
		steady = math.Abs(t.at(i)-float64(i)*t.period) <= coarsestTick
	}
	if t.steady = steady; !steady {
		var steps []float64
		for i := 1; i < t.frames; i += 1 + t.frames/1024 {
			if step := t.at(i) - t.at(i-1); step > 0 {
				steps = append(steps, step)
			}
		}
		if len(steps) > 0 {
			t.period = median(steps)
		}
	}
	return t
}

// isSettling reports whether a frame is so soon after a key frame that its encoder may still be refining a still picture.
func (t *timeline) isSettling(frame int) bool {
	const settling = 20 // frames
	after, _ := slices.BinarySearch(t.Keys, frame+1)
	return after > 0 && frame-t.Keys[after-1] < settling
}

// at returns the time of a frame.
func (t *timeline) at(frame int) float64 {
	if t.steady {
		return float64(frame) * t.period
	}
	return (t.Times[frame] - t.Times[0]).Seconds()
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

func (t *timeline) clamp(frame int) int { return min(max(frame, 0), t.frames-1) }

// median reorders values, of which there must be one.
func median[T float32 | float64](values []T) T {
	slices.Sort(values)
	return values[len(values)/2]
}

func abs(n int) int { return max(n, -n) }
