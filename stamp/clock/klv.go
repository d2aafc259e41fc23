package clock

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/fit"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/klvplace"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// ErrNoKLV reports KLV in which no time was found.
var ErrNoKLV = errors.New("the KLV holds no time stamp (ST 0601 tag 2, an ST 0605 pack or an ST 0603 item)")

// KLVPacket is a packet of a KLV stream.
type KLVPacket struct {
	Stream   int
	Data     []byte
	PTS      time.Duration // on the container's clock, if HasPTS; it may have wrapped
	HasPTS   bool
	Position int64 // its offset in the input; negative if unknown
}

// KLV is a Clock that takes time from KLV metadata. It fits the KLV's time to the video's, and accepts the packets that
// agree with the fit. A frame that has such a packet of its own gets that packet's count exactly. Any other lies
// between the packets around it as it does in the container's time, and follows that beyond them.
type KLV struct {
	// IgnoreChecksum takes ST 0601 sets whose checksum is wrong or missing. Set it before the first packet.
	IgnoreChecksum bool
	// Offset, for a clock from [KLVFromTimes], is how long after the first count the first frame was taken.
	Offset *time.Duration

	status stamp.Status
	placer klvplace.Placer
	fit    fit.Interpolator
}

// Match is the KLV packet nearest to a frame, of those that are accepted.
type Match struct {
	klv.Time
	Distance time.Duration // from the frame to the packet
	Own      bool          // no other frame is nearer to the packet
	// Fitted is the frame's time by the fit, and Bounded says that packets on both sides of the frame agree on it.
	Fitted  Reading
	Bounded bool
}

// NewKLV returns a clock to be fed with [KLV.Add]. The status is for counts that the KLV gives none.
func NewKLV(status stamp.Status) *KLV { return &KLV{status: status} }

// KLVFromTimes returns a clock for KLV that has no timing but its counts, such as a file of its own. The first count
// that is accepted belongs to the first frame shown, unless Offset is set, and each other lies as much later as it
// says.
func KLVFromTimes(times []klv.Time, status stamp.Status) (*KLV, error) {
	laidOut, err := fit.FromCounts(times)
	if errors.Is(err, fit.ErrNoRecord) {
		return nil, errors.WithStack(ErrNoKLV)
	}
	if err != nil {
		return nil, err
	}
	return &KLV{status: status, fit: laidOut}, nil
}

// Add takes the next KLV packet of the video's program.
func (c *KLV) Add(p KLVPacket) { c.placer.Add(klvplace.Packet(p), c.IgnoreChecksum, &c.fit) }

// End says that no more packets will come. Frames that have yet to be previewed must be before the next is read.
func (c *KLV) End() {
	c.fit.End()
	c.placer.End()
}

// Bad returns the number of KLV items that were skipped as damaged.
func (c *KLV) Bad() int64 {
	items, _ := c.placer.Damaged()
	return items
}

// WrongChecksums returns how many of those had nothing wrong but their checksum.
func (c *KLV) WrongChecksums() int64 {
	_, wrongChecksums := c.placer.Damaged()
	return wrongChecksums
}

// Packets returns the number of packets that had a time.
func (c *KLV) Packets() int64 { return c.placer.Packets() }

// Doubts returns what was not taken at its word. Before [KLV.End], that is what is known so far. After it, call it
// only when the last frame has been read, because it uses up the packets that are left.
func (c *KLV) Doubts() []Doubt {
	if c.fit.IsLaidOut() {
		return publicDoubts(c.fit.LayoutDoubts(c.Offset))
	}
	if c.fit.Ended() {
		c.placer.Finish(&c.fit)
		c.fit.Drain()
	}
	return publicDoubts(c.fit.Log().List())
}

// Preview implements [Previewer].
func (c *KLV) Preview(f Frame) { c.fit.Preview(timeline.Frame(f)) }

// Cut says that a frame follows a cut, as its own stamp may. A step of the packets' time there is then no outlier,
// however soon it is undone. Call it before the frame is asked about.
func (c *KLV) Cut(frame int64) { c.fit.Cut(frame) }

// Read implements [Clock].
func (c *KLV) Read(f Frame) (Reading, error) {
	match, err := c.nearest(f)
	if err != nil {
		return Reading{}, err
	}
	r, err := c.fit.Reading(timeline.Frame(f), match, c.status)
	return Reading(r), err
}

// Nearest returns the packet nearest to a frame, or [ErrNotYet] or [ErrNoKLV]. Every frame must be previewed and then
// asked about, in order.
func (c *KLV) Nearest(f Frame) (Match, error) {
	m, err := c.nearest(f)
	return Match{Time: m.Time, Distance: m.Distance, Own: m.Own, Fitted: Reading(m.Fitted), Bounded: m.Bounded}, err
}

func (c *KLV) nearest(f Frame) (fit.Match, error) {
	c.placer.Place(&c.fit, c.fit.Ended(), f.Urgent)
	var offset time.Duration
	if c.Offset != nil {
		offset = *c.Offset
	}
	match, err := c.fit.Nearest(timeline.Frame(f), offset)
	if errors.Is(err, fit.ErrNoRecord) {
		return match, c.errNoTime(f.Urgent)
	}
	return match, err
}

// errNoTime says why no packet has been accepted, or that one still may be.
func (c *KLV) errNoTime(urgent bool) error {
	const systematic = 64 // so many wrong checksums, and no right one, are the encoder's doing and not the link's
	ended := c.fit.Ended()
	sums := c.WrongChecksums()
	switch {
	case c.Packets() == 0 && sums > 0 && (ended || (sums >= systematic && urgent)):
		return errors.WithStack(noKLV{klv.ErrChecksum})
	case !ended:
		return ErrNotYet
	case c.Packets() > 0:
		why := errors.New("no time in the KLV can be used: all are zero or outliers, or lie nowhere among the frames")
		return errors.WithStack(noKLV{why})
	}
	return errors.WithStack(ErrNoKLV)
}

// noKLV is an [ErrNoKLV] that says why.
type noKLV struct{ error }

func (e noKLV) Is(target error) bool { return target == ErrNoKLV }
func (e noKLV) Unwrap() error        { return e.error }
