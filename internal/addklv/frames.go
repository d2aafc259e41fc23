package addklv

import (
	"cmp"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const (
	// assumedLength is that of a frame whose container gives none.
	assumedLength = time.Second / 30
	// jitter is by how much a step between two stamps may be too long without being a cut. It is several frames at any
	// usual rate, as where a copy's stamps are flagged.
	jitter = 250 * time.Millisecond
	// maxDistance is how far from its frame a packet is put, in frames: just nearer to that than to the next.
	maxDistance = 0.49
)

// frame is a stamped frame, and the span of time whose KLV is its own.
type frame struct {
	packet      int64
	pts, length time.Duration
	elapsed     time.Duration
	stamp       stamp.Stamp

	before, after time.Duration // how far the span reaches on either side of the stamp
	isClosed      bool          // after is known
}

// close ends the span, unless that has been done.
func (f *frame) close(after time.Duration) {
	if !f.isClosed {
		f.after = after
		f.isClosed = true
	}
}

// distanceInVideo returns how far from the frame a packet lies whose time is so much later than its stamp.
func (f *frame) distanceInVideo(later time.Duration) time.Duration {
	if reach := max(f.before, f.after); reach > f.length*3/4 { // half a frame, unless the video has been sped up
		later = time.Duration(float64(later) * float64(f.length) / float64(2*reach))
	}
	most := time.Duration(maxDistance * float64(f.length))
	return min(max(later, -most), most)
}

// timeline shares out time among the frames of a video: two neighbours meet halfway, and what lies in a cut is no
// frame's.
type timeline struct {
	waiting []*frame // in display order, from the first that has packets to give
	latest  *frame
	first   stamp.Stamp
}

// add takes the next frame that is shown.
func (t *timeline) add(f *track.Frame, s stamp.Stamp) {
	length := cmp.Or(f.Duration, assumedLength)
	next := &frame{packet: f.Packet, pts: f.PTS, elapsed: f.Elapsed, length: length, stamp: s, before: length / 2}
	switch last := t.latest; {
	case last == nil:
		t.first = s
	case t.isCut(last, next):
		last.close(min(last.before, max(last.length/2, last.before/2)))
	default:
		step := s.Sub(last.stamp)
		last.close(step / 2)
		next.before = step - last.after
	}
	t.latest = next
	t.waiting = append(t.waiting, next)
}

// isCut reports whether the stamps jump between two neighbours. The copy may be sped up, so a step counts only if it
// is over twice the one before and twice the video's own. The first has none before it to go by.
func (t *timeline) isCut(last, next *frame) bool {
	step := next.stamp.Sub(last.stamp)
	if next.stamp.Status.IsDiscontinuous() || step < 0 {
		return true
	}
	stepBefore := 2 * last.before
	stepInVideo := next.elapsed - last.elapsed
	return last.stamp != t.first && step > 2*max(stepBefore, stepInVideo)+jitter
}
