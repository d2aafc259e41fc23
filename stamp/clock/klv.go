package clock

import (
	"cmp"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/pkg/errors"
)

// ErrNoKLV reports KLV in which no time was found.
var ErrNoKLV = errors.New("the KLV holds no time stamp (ST 0601 tag 2, an ST 0605 pack or an ST 0603 item)")

const (
	// klvLead is how many later frames must have been seen before a frame's packet is taken to be absent, because KLV
	// may come in decode order.
	klvLead = 16
	// klvLeap is the least step of the KLV against the container's time that is flagged, and not taken for jitter.
	klvLeap = 250 * time.Millisecond
	// maxAnchors bounds the times kept for frames that never come, as when the video falls silent.
	maxAnchors = 1 << 16
)

// KLV is a Clock that takes time from KLV metadata. A frame that has a packet of its own gets that packet's count
// exactly, and any other follows the container's time from the nearest packet.
type KLV struct {
	status  stamp.Status
	placer  klvPlacer
	anchors []anchor // in the order of comparePlaces, and then by rank
	ended   bool
	apart   bool // the anchors were laid out by their counts, and know nothing of the container's jumps

	marks    marker
	previous time.Duration // the Elapsed of marks.previous
}

// anchor is a time from KLV, at its place among the frames.
type anchor struct {
	klv.Time
	elapsed time.Duration
	segment int64 // the number of jumps before it
	rank    int   // lower is better, among anchors in one place
}

// Match is the KLV packet nearest to a frame.
type Match struct {
	klv.Time
	Distance time.Duration // from the frame to the packet
	Own      bool          // no other frame is nearer to the packet
}

// NewKLV returns a clock to be fed with [KLV.Add]. The status is for counts that the KLV gives none.
func NewKLV(status stamp.Status) *KLV { return &KLV{status: status} }

// KLVFromTimes returns a clock for KLV that has no timing but its counts, such as a file of its own. The first count
// belongs to the first frame shown, and each other lies as much later as it says.
func KLVFromTimes(times []klv.Time, status stamp.Status) (*KLV, error) {
	c := &KLV{status: status, ended: true, apart: true}
	for i, t := range times {
		if i > 0 && t.Stamp.Sub(times[i-1].Stamp) < 0 {
			return nil, errors.Errorf("its time goes back from %s to %s, so it cannot be laid beside the frames", times[i-1].Stamp, t.Stamp)
		}
		if i == 0 || t.Stamp.Sub(times[i-1].Stamp) > 0 {
			c.anchors = append(c.anchors, anchor{Time: t, elapsed: t.Stamp.Sub(times[0].Stamp)})
		}
	}
	if len(c.anchors) == 0 {
		return nil, errors.WithStack(ErrNoKLV)
	}
	return c, nil
}

// Add takes the next KLV packet of the video's program.
func (c *KLV) Add(p KLVPacket) { c.placer.add(p) }

// End says that no more packets will come. Frames that have yet to be previewed must be before the next is read.
func (c *KLV) End() {
	c.ended = true
	c.placer.end()
}

// Bad returns the number of KLV items that were skipped as damaged.
func (c *KLV) Bad() int64 { return c.placer.bad() }

// Preview implements [Previewer].
func (c *KLV) Preview(f Frame) { c.placer.preview(f) }

// Read implements [Clock].
func (c *KLV) Read(f Frame) (Reading, error) {
	match, err := c.Nearest(f)
	if err != nil {
		return Reading{}, err
	}
	r := Reading{Stamp: match.Stamp}
	if !match.HasStatus {
		r.Stamp.Status = c.status
	}
	if !match.Own {
		if r, err = r.add(-match.Distance); err != nil {
			return Reading{}, err
		}
	}
	if c.marks.started && (r.Stamp.Sub(c.marks.previous)-(f.Elapsed-c.previous)).Abs() > klvLeap {
		f.Jump = true
	}
	if !f.Discard {
		c.previous = f.Elapsed
	}
	return c.marks.mark(f, r), nil
}

// Nearest returns the packet nearest to a frame, or [ErrNotYet] or [ErrNoKLV]. Every frame must be previewed and then
// asked about, in order.
func (c *KLV) Nearest(f Frame) (Match, error) {
	c.placer.place(c.ended, f.Urgent, c.insert)
	around := c.placer.around(f)
	here := anchor{elapsed: f.Elapsed, segment: around.segment}
	if c.apart {
		here.segment = 0
	}

	// Of the anchors before the frame, only the last place can be the nearest to it or to any later frame.
	next, _ := slices.BinarySearchFunc(c.anchors, here, comparePlaces)
	if next > 0 {
		keep, _ := slices.BinarySearchFunc(c.anchors, c.anchors[next-1], comparePlaces)
		c.drop(keep)
		next -= keep
	}
	needsNextFrame := c.apart && around.isLatest
	packetMayCome := !c.ended && (next == len(c.anchors) || c.placer.latest().Index-f.Index < klvLead)
	switch {
	case len(c.anchors) == 0 && c.ended:
		return Match{}, errors.WithStack(ErrNoKLV)
	case len(c.anchors) == 0:
		return Match{}, ErrNotYet
	case !f.Urgent && (needsNextFrame || packetMayCome):
		return Match{}, ErrNotYet
	}
	best := &c.anchors[0]
	if next > 0 && next < len(c.anchors) && c.anchors[next].beats(best, &here) {
		best = &c.anchors[next]
	}
	distance := best.elapsed - f.Elapsed
	return Match{Time: best.Time, Distance: distance, Own: best.segment == here.segment && around.owns(distance)}, nil
}

// beats reports whether a serves a place better than an earlier anchor. Across a jump, distance means nothing.
func (a *anchor) beats(earlier, place *anchor) bool {
	if (a.segment == place.segment) != (earlier.segment == place.segment) {
		return a.segment == place.segment
	}
	return a.elapsed-place.elapsed < place.elapsed-earlier.elapsed
}

// comparePlaces puts the recordings apart first, because the KLV of one may run on past its last frame.
func comparePlaces(a, b anchor) int {
	return cmp.Or(cmp.Compare(a.segment, b.segment), cmp.Compare(a.elapsed, b.elapsed))
}

// drop forgets the first n anchors. It moves the rest only if they are few, so that a long file is not moved for
// each frame, and a stream's few are kept in one array.
func (c *KLV) drop(n int) {
	if len(c.anchors) > 1024 {
		c.anchors = c.anchors[n:]
	} else {
		c.anchors = slices.Delete(c.anchors, 0, n)
	}
}

func (c *KLV) insert(a anchor) {
	if len(c.anchors) >= maxAnchors {
		c.drop(1)
	}
	i := len(c.anchors)
	for i > 0 && cmp.Or(comparePlaces(c.anchors[i-1], a), c.anchors[i-1].rank-a.rank) > 0 {
		i--
	}
	c.anchors = slices.Insert(c.anchors, i, a)
}
