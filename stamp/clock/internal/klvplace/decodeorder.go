package klvplace

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp/clock/internal/fit"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// Where every frame has a packet, decode order shows as counts and places that cross. Sparse packets never cross, and
// only seem to jitter. What gives them away is that the jitter is just the frames' own reordering.

const (
	// minErrorFrames is how many frames the errors must add up to, so that rounding alone proves nothing.
	minErrorFrames = 2
	// explainedRatio is how many times smaller they must be in decode order. Chance seldom does that much.
	explainedRatio = 4
)

// decodeOrder gathers that evidence for one stream.
type decodeOrder struct {
	previous fit.Record
	delay    time.Duration // how much later the frame of that record is decoded than shown

	pairs        int           // of consecutive records
	displayError time.Duration // the sum of their residuals, as they are placed
	decodeError  time.Duration // and as they would be, if their frames were shown in decode order
	worst        time.Duration
}

// add takes the stream's next record, and the frame at its place.
func (o *decodeOrder) add(r fit.Record, f *timeline.Frame) {
	delay := time.Duration(f.Packet-f.Index) * f.Duration
	residual := r.Residual(&o.previous, 1)
	isPair := o.previous.Number > 0 && r.Segment == o.previous.Segment && !r.Repeats
	if isPair && residual.Abs() < fit.ReorderReach {
		o.pairs++
		o.worst = max(o.worst, residual.Abs())
		o.displayError += residual.Abs()
		o.decodeError += (residual - delay + o.delay).Abs()
	}
	o.previous = r
	o.delay = delay
}

// size returns how far off the stream's places may be, or zero if they are in display order.
func (o *decodeOrder) size() time.Duration {
	isProven := o.pairs >= fit.MinRun &&
		o.displayError > minErrorFrames*o.previous.FrameLength &&
		o.decodeError <= o.displayError/explainedRatio
	if !isProven {
		return 0
	}
	return o.worst
}
