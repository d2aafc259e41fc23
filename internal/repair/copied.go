package repair

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// longestRepeat is for how long one count is taken for a repeated picture, and not for a clock that has stopped. It
// covers a source with a frame every few seconds, and is within what an Injector looks ahead at 50 frames a second.
const longestRepeat = 10 * time.Second

// copied mends the stamps that an encoder has copied along with the pictures, as with -udu_sei 1. Frames in a row that
// have one count show one picture, and a [provenance.Follower] gives them the stamps that the filter would have.
type copied struct {
	follower *provenance.Follower
	picture  provenance.Link // the first frame of the latest
	period   time.Duration   // from the picture before to that one
	hasMoved bool            // two counts have been seen, so the clock runs
	repeats  []time.Duration // for each frame that is yet to be settled, how long its count has been shown before
}

func newCopied() *copied {
	return &copied{follower: provenance.NewFollower(numbered{}, nil)}
}

// take is shown each frame with its stamps in their right form.
func (c *copied) take(f *track.Frame, corrected *correction) {
	if !corrected.isPlain() || !f.Timed || f.Damaged {
		c.follower.Push(provenance.NoLink())
		c.repeats = append(c.repeats, 0)
		return
	}
	link := provenance.Link{Picture: c.picture.Picture, Stamp: corrected.stamps[0].Stamp, HasStamp: true}
	link.Elapsed = f.Elapsed
	if passed := link.Stamp.Sub(c.picture.Stamp); !c.picture.HasStamp {
		c.picture = link
	} else if passed != 0 {
		link.Picture.Number += c.picturesIn(passed, f.Elapsed-c.picture.Elapsed)
		c.picture = link
		c.period = passed
		c.hasMoved = true
	}
	c.follower.Push(link)
	c.repeats = append(c.repeats, f.Elapsed-c.picture.Elapsed)
}

// picturesIn estimates over how many of the source's pictures a step goes, from the step before it.
func (c *copied) picturesIn(passed, shown time.Duration) int64 {
	period := max(min(c.period, passed), shown, 1)
	return max(int64((passed+period/2)/period), 1)
}

// settle mends the oldest frame that has been taken. Unless it is urgent, it may report that it needs later ones first.
func (c *copied) settle(corrected *correction, isUrgent bool) bool {
	reading, err := c.follower.Next(isUrgent)
	if errors.Is(err, clock.ErrNotYet) {
		return false
	}
	repeated := c.repeats[0]
	c.repeats = c.repeats[1:]
	if err != nil || len(corrected.stamps) != 1 || !c.hasMoved || repeated > longestRepeat {
		return true
	}
	own := &corrected.stamps[0].Stamp
	if reading.Stamp.Count != own.Count {
		corrected.faults.Repeated = 1
	} else if reading.Stamp.Status != own.Status {
		corrected.faults.Cuts = 1
	}
	*own = reading.Stamp
	return true
}

// numbered is the [provenance.Pictures] of a source that is known only by the numbers which copied gives them.
type numbered struct{}

func (numbered) Between(a, b provenance.Picture) (steps int64, skipped stamp.Status) {
	return b.Number - a.Number, 0
}
