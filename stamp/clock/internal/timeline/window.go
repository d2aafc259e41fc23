package timeline

import (
	"cmp"
	"slices"
	"time"
)

// RecentFrames is how many frames a [Window] keeps behind the one that is asked about, and so how late a demuxer may
// give a packet, after the frames around it. More would cost memory and time in each search.
const RecentFrames = 256

// SeenFrame is a frame that has been previewed.
type SeenFrame struct {
	Frame
	Segment int64 // the number of jumps before it
}

// Place returns where the frame begins.
func (f *SeenFrame) Place() Place {
	return Place{Segment: f.Segment, Elapsed: f.Elapsed, Frame: f.Index, FrameLength: f.Duration}
}

// Window holds the latest frames that have been previewed. The zero value is empty.
type Window struct {
	frames     []SeenFrame
	segment    int64
	beforeJump SeenFrame
	reached    int64
}

// Add takes the next frame in display order.
func (w *Window) Add(f Frame) {
	if f.Jump && len(w.frames) > 0 {
		w.segment++
		w.beforeJump = w.frames[len(w.frames)-1]
	}
	w.frames = append(w.frames, SeenFrame{Frame: f, Segment: w.segment})
	w.reached = max(w.reached, f.Position)
}

// Frames returns the frames in display order. They are valid until the window is next changed.
func (w *Window) Frames() []SeenFrame { return w.frames }

// Latest returns the last frame, or the zero value if there is none.
func (w *Window) Latest() SeenFrame {
	if len(w.frames) == 0 {
		return SeenFrame{}
	}
	return w.frames[len(w.frames)-1]
}

// LatestPlace returns the place of that frame.
func (w *Window) LatestPlace() Place {
	latest := w.Latest()
	return latest.Place()
}

// BeforeJump returns the last frame before the latest jump, or nil if there has been no jump.
func (w *Window) BeforeJump() *SeenFrame {
	if w.segment == 0 {
		return nil
	}
	return &w.beforeJump
}

// Reached returns the greatest position in the file of any frame so far.
func (w *Window) Reached() int64 { return w.reached }

// Surroundings is what the frames around one tell of it.
type Surroundings struct {
	Segment       int64         // the number of jumps before it
	Before, After time.Duration // the distances to its neighbours, for which its duration stands in at either end
	IsLatest      bool          // no later frame has been seen
}

// Owns reports whether a record at a distance from the frame is nearer to it than to its neighbours.
func (s Surroundings) Owns(distance time.Duration) bool {
	return distance == 0 || (-s.Before < 2*distance && 2*distance <= s.After)
}

// Advance returns a frame's surroundings, and forgets the frames long before it.
func (w *Window) Advance(f Frame) Surroundings {
	s := Surroundings{Segment: w.segment, Before: f.Duration, After: f.Duration, IsLatest: true}
	i, seen := slices.BinarySearchFunc(w.frames, f.Index, func(f SeenFrame, index int64) int {
		return cmp.Compare(f.Index, index)
	})
	if !seen {
		return s
	}
	// A frame claims no more than its own duration of a gap, in which the records are those of frames that were lost.
	claim := func(gap time.Duration) time.Duration {
		if f.Duration == 0 {
			return gap
		}
		return min(gap, f.Duration)
	}
	s.Segment = w.frames[i].Segment
	s.IsLatest = i+1 == len(w.frames)
	if i > 0 {
		s.Before = claim(f.Elapsed - w.frames[i-1].Elapsed)
	}
	if !s.IsLatest {
		s.After = claim(w.frames[i+1].Elapsed - f.Elapsed)
	}
	if i > 2*RecentFrames { // in batches, so that the rest are seldom moved
		w.frames = slices.Delete(w.frames, 0, i-RecentFrames)
	}
	return s
}
