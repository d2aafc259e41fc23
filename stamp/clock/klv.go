package clock

import (
	"math"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/pkg/errors"
)

// ErrNoKLV reports KLV in which no time was found.
var ErrNoKLV = errors.New("the KLV holds no time stamp (ST 0601 tag 2, an ST 0605 pack or an ST 0603 item)")

// klvLead is how many later frames must have been seen before a frame's packet is taken to be absent, because KLV
// may come in decode order.
const klvLead = 16

// KLV is a Clock that takes time from KLV metadata. It fits the KLV's time to the video's, and believes the packets that
// agree with the fit. A frame that has such a packet of its own gets that packet's count exactly. Any other lies between
// the packets around it as it does in the container's time, and follows that beyond them.
type KLV struct {
	// IgnoreChecksum takes ST 0601 sets whose checksum is wrong or missing. Set it before the first packet.
	IgnoreChecksum bool
	// Offset, for a clock from [KLVFromTimes], is how long after the first count the first frame was taken.
	Offset *time.Duration

	status stamp.Status
	placer klvPlacer
	fit    fit
	ended  bool
	latest Frame

	apart   bool // the records were laid out by their counts, and know nothing of the container's jumps
	span    time.Duration
	skipped int64

	marks marker
	run   int64 // of marks.previous
}

// Match is the KLV packet nearest to a frame, of those that are believed.
type Match struct {
	klv.Time
	Distance time.Duration // from the frame to the packet
	Own      bool          // no other frame is nearer to the packet
	// Fitted is the frame's time by the fit, and Bounded says that packets on both sides of the frame agree on it.
	Fitted  Reading
	Bounded bool

	run int64
}

// NewKLV returns a clock to be fed with [KLV.Add]. The status is for counts that the KLV gives none.
func NewKLV(status stamp.Status) *KLV { return &KLV{status: status} }

// Add takes the next KLV packet of the video's program.
func (c *KLV) Add(p KLVPacket) { c.placer.add(p, c.IgnoreChecksum) }

// End says that no more packets will come. Frames that have yet to be previewed must be before the next is read.
func (c *KLV) End() {
	c.ended = true
	c.placer.end()
}

// Bad returns the number of KLV items that were skipped as damaged.
func (c *KLV) Bad() int64 { return c.placer.count((*klv.Decoder).Bad) }

// WrongChecksums returns how many of those had nothing wrong but their checksum.
func (c *KLV) WrongChecksums() int64 { return c.placer.count((*klv.Decoder).WrongChecksums) }

// Packets returns the number of packets that had a time.
func (c *KLV) Packets() int64 { return c.placer.packets }

// Doubts returns what was not taken at its word. Before the last frame, that is what is known so far.
func (c *KLV) Doubts() []Doubt {
	if c.apart {
		return c.doubtsApart()
	}
	if c.ended {
		c.placer.place(true, true, &c.fit)
		c.placer.giveUp(&c.fit.doubts)
		for c.fit.judge(outlook{latest: c.placer.latestPlace(), ended: true}) {
			c.fit.believed = c.fit.believed[:0]
		}
		c.placer.doubtOrder(&c.fit.doubts)
	}
	return c.fit.doubts.list()
}

// Preview implements [Previewer].
func (c *KLV) Preview(f Frame) {
	c.latest = f
	c.placer.preview(f)
}

// Read implements [Clock].
func (c *KLV) Read(f Frame) (Reading, error) {
	match, err := c.Nearest(f)
	if err != nil {
		return Reading{}, err
	}
	r := match.Fitted
	if match.Own {
		r = Reading{Stamp: match.Stamp}
	}
	if !match.HasStatus {
		r.Stamp.Status = c.status
	}
	switch {
	case f.Discard || !c.marks.started:
	case match.run != c.run:
		f.Jump = true
	case r.Stamp.Sub(c.marks.previous) <= 0 && !f.Jump:
		// The frames before could not wait for this packet, and have run past it. Time is slow until it has caught up.
		status := r.Stamp.Status
		if r, err = (Reading{Stamp: c.marks.previous}).add(max(f.Duration/8, time.Microsecond)); err != nil {
			return Reading{}, err
		}
		r.Stamp.Status = status
		c.fit.doubts.note(Overtaken, f.Index, f.Index)
	}
	if !f.Discard {
		c.run = match.run
	}
	return c.marks.mark(f, r), nil
}

// Nearest returns the packet nearest to a frame, or [ErrNotYet] or [ErrNoKLV]. Every frame must be previewed and then
// asked about, in order.
func (c *KLV) Nearest(f Frame) (Match, error) {
	c.placer.place(c.ended, f.Urgent, &c.fit)
	around := c.placer.around(f)
	here := place{elapsed: f.Elapsed, segment: around.segment}
	if c.apart {
		if here.segment = 0; c.Offset != nil {
			here.elapsed += *c.Offset
		}
	}
	before, after := c.bracket(here, outlook{latest: c.placer.latestPlace(), ended: c.ended, urgent: f.Urgent})
	needsNextFrame := c.apart && around.isLatest
	packetMayCome := !c.ended && (after == nil || c.latest.Index-f.Index < klvLead)
	switch {
	case before == nil && after == nil:
		return Match{}, c.errNoRecord(f)
	case !f.Urgent && (needsNextFrame || packetMayCome):
		return Match{}, ErrNotYet
	}
	return matchAt(here, before, after, around)
}

// bracket judges records until one after a place is believed, and returns the last before it and the first from it on.
func (c *KLV) bracket(here place, o outlook) (before, after *record) {
	t := &c.fit
	for judged := true; judged && (len(t.believed) == 0 || t.believed[len(t.believed)-1].compare(here) < 0); {
		judged = t.judge(o)
	}
	next, _ := slices.BinarySearchFunc(t.believed, here, func(r record, p place) int { return r.compare(p) })
	if next > 0 {
		t.believed = drop(t.believed, next-1)
		before, next = &t.believed[0], 1
	}
	if next < len(t.believed) {
		after = &t.believed[next]
	}
	return before, after
}

func (c *KLV) errNoRecord(f Frame) error {
	const enough = 64 // so many in a row are no accident
	switch sums := c.WrongChecksums(); {
	case c.Packets() == 0 && sums > 0 && (c.ended || (sums >= enough && f.Urgent)):
		return errors.WithStack(noKLV{klv.ErrChecksum})
	case !c.ended:
		return ErrNotYet
	case c.Packets() > 0:
		return errors.WithStack(noKLV{errors.New("no time in the KLV can be used: all are zero or outliers, or lie nowhere among the frames")})
	}
	return errors.WithStack(ErrNoKLV)
}

// noKLV is an [ErrNoKLV] that says why.
type noKLV struct{ error }

func (e noKLV) Is(target error) bool { return target == ErrNoKLV }
func (e noKLV) Unwrap() error        { return e.error }

// matchAt returns what the records on either side of a place, of which one may be nil, say of it.
func matchAt(here place, before, after *record, around surroundings) (m Match, err error) {
	near := before
	switch {
	case before == nil:
		near = after
	case after == nil:
	case before.segment != after.segment: // across a jump, distance means nothing
		if after.segment == here.segment {
			near = after
		}
	case after.elapsed-here.elapsed < here.elapsed-before.elapsed && (before.run == after.run || around.owns(after.elapsed-here.elapsed)):
		near = after
	}
	m = Match{Time: near.Time, Distance: near.elapsed - here.elapsed, run: near.run}
	m.Own = near.segment == here.segment && around.owns(m.Distance)
	slope := near.slope
	if before != nil && after != nil && before.run == after.run {
		m.Bounded = after.off(before, 1).Abs() <= leap
		slope = float64(after.since(before)) / float64(after.elapsed-before.elapsed)
	}
	// Only the difference from the usual slope is rounded, so that KLV which keeps to the container's time does so exactly.
	m.Fitted, err = Reading{Stamp: near.Stamp}.add(-m.Distance - time.Duration(math.Round((slope-1)*float64(m.Distance))))
	return m, err
}
