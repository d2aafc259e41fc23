package track

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp"
)

// retimer fills in the time stamps that packets lack, because most containers need them all.
type retimer struct {
	base stamp.Rational

	// A frame is decoded when the frame so many places before it in display order is shown, where so many is the
	// depth of the reordering. These are the times, for the frames that have yet to leave in decode order.
	decodeTimes []int64
	depth       int
	latest      int64

	hasPTS  bool  // the container gives some PTS, so its DTS goes with them
	hasDTS  bool  // a packet has had a DTS of its own
	nextDTS int64 // where the packet before ended
}

func newRetimer(base stamp.Rational) retimer {
	return retimer{base: base, latest: NoTimestamp, nextDTS: NoTimestamp}
}

// show takes each frame in display order.
func (r *retimer) show(f *frame, hasPTS bool) {
	r.hasPTS = r.hasPTS || hasPTS
	if !f.Timed {
		return
	}
	pts := f.at.sub(f.shift).ticks(r.base)
	length := max(f.length.ticks(r.base), 1)
	if f.Jump { // the times that are left for the frames to come are from before it
		n := len(r.decodeTimes)
		for i := 1; i <= min(r.depth, n); i++ {
			r.decodeTimes[n-i] = pts - int64(i)*length
		}
	}
	depth := f.picture.Reorder
	if !f.picture.ReorderKnown { // as before the first parameter sets
		depth = max(depth, int(min(f.decoded-f.Index, maxReorder)))
	}
	for ; r.depth < depth; r.depth++ {
		if r.latest == NoTimestamp {
			r.decodeTimes = append(r.decodeTimes, pts-int64(depth-r.depth)*length)
		} else { // the reordering has deepened, and the extra frames must be squeezed in
			r.latest += max(length/(2*maxReorder), 1)
			r.decodeTimes = append(r.decodeTimes, r.latest)
		}
	}
	r.decodeTimes = append(r.decodeTimes, pts)
	r.latest = pts
}

// present gives a packet the PTS and duration that follow from part i of a frame.
func (r *retimer) present(h *heldPacket, f *frame, i int) {
	if !f.Timed {
		return
	}
	start := f.at.sub(f.shift).ticks(r.base)
	length := f.length.ticks(r.base)
	if len(f.parts) == 2 {
		start += int64(i) * (length / 2)
		length = (length + int64(i)) / 2
	}
	h.Duration += length
	if i == 0 {
		h.frames++
		h.restarts = h.restarts || f.restarts
	}
	if f.respaced && f.parts[i].picture == 0 && h.PTS != NoTimestamp {
		if h.DTS == h.PTS || h.DTS > start {
			h.DTS = start
		}
		h.PTS = start
	}
	if h.PTS == NoTimestamp && f.parts[i].picture == 0 {
		h.PTS = start
		h.guessed = true
	}
}

// decode gives each packet its DTS, in decode order.
func (r *retimer) decode(h *heldPacket) {
	if h.restarts {
		r.hasDTS = false
		r.nextDTS = NoTimestamp
	}
	ours := r.nextDTS
	if ours == NoTimestamp && len(r.decodeTimes) > 0 {
		ours = r.decodeTimes[0] - 1
	}
	if n := min(h.frames, len(r.decodeTimes)); n > 0 {
		if !r.hasDTS {
			ours = r.decodeTimes[0]
		}
		r.decodeTimes = slices.Delete(r.decodeTimes, 0, n)
	}
	switch {
	case h.DTS != NoTimestamp && (r.hasPTS || !h.guessed):
		r.hasDTS = true
	case h.PTS != NoTimestamp && ours != NoTimestamp:
		h.DTS = min(ours, h.PTS)
	default:
		h.DTS = ours
	}
	if h.PTS == NoTimestamp && !h.hasPictures {
		h.PTS = h.DTS
	}
	if h.DTS != NoTimestamp {
		r.nextDTS = h.DTS + max(h.Duration, 1)
	}
}
