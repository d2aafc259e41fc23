package clock

import "time"

// Where every frame has a packet, decode order shows as counts and places that cross. Sparse packets never cross, and
// only seem to jitter. What gives them away is that the jitter is just the frames' own reordering.

// decodeOrder gathers that evidence for one stream.
type decodeOrder struct {
	previous       record
	reordered      time.Duration // how much later the frame of that record is decoded than shown
	pairs          int
	shown, decoded time.Duration // the sums of the counts' errors, in either order
	worst          time.Duration
}

// add takes the stream's next record, and the frame at its place.
func (o *decodeOrder) add(r record, f *Frame) {
	reordered := time.Duration(f.Packet-f.Index) * f.Duration
	off := r.off(&o.previous, 1)
	if o.previous.number > 0 && r.segment == o.previous.segment && !r.repeats && off.Abs() < reorderReach {
		o.pairs, o.worst = o.pairs+1, max(o.worst, off.Abs())
		o.shown, o.decoded = o.shown+off.Abs(), o.decoded+(off-reordered+o.reordered).Abs()
	}
	o.previous, o.reordered = r, reordered
}

// doubt returns how far off the stream's places may be, or zero if they are in display order.
func (o *decodeOrder) doubt() time.Duration {
	if o.pairs < leastRun || o.shown <= 2*o.previous.length || o.decoded > o.shown/4 {
		return 0
	}
	return o.worst
}
