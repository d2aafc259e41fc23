package source

import (
	"time"

	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// link ties a frame of a copy to the picture that it was made from.
type link struct {
	picture  pictureID
	stamp    stamp.Stamp // the picture's, if hasStamp
	hasStamp bool
	elapsed  time.Duration // the frame's
}

// pictureID tells a picture from all others.
type pictureID struct {
	video  int
	number int64
}

// jumpOf returns the flags of a status that tell of a jump, so that several can be joined.
func jumpOf(s stamp.Status) stamp.Status {
	if !s.IsDiscontinuous() {
		return 0
	}
	return s
}

// originalStamp is the stamp of a picture of the source. There is one for each, so it is kept small.
type originalStamp struct {
	count  uint64
	unit   stamp.Unit
	status stamp.Status
	has    bool
}

func keepStamp(s stamp.Stamp, has bool) originalStamp {
	return originalStamp{s.Count, s.Unit, s.Status, has}
}

func (o originalStamp) link(to pictureID) link {
	return link{picture: to, stamp: stamp.Stamp{Count: o.count, Unit: o.unit, Status: o.status}, hasStamp: o.has}
}

// originalStamps is those of a whole video, in display order.
type originalStamps []originalStamp

func (all *originalStamps) add(o *clock.Original) {
	*all = append(*all, keepStamp(o.Stamp, o.HasStamp))
}

func (all *originalStamps) link(frame int32) link {
	if frame == match.None {
		return link{picture: pictureID{video: -1}}
	}
	return (*all)[frame].link(pictureID{number: int64(frame)})
}

// between is a [follower]'s.
func (all *originalStamps) between(a, b pictureID) (steps int64, skipped stamp.Status) {
	for i := a.number + 1; i < b.number; i++ {
		skipped |= jumpOf((*all)[i].status)
	}
	return max(b.number-a.number, 0), skipped
}
