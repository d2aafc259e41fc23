package provenance

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Link ties a frame of a copy to the picture that it was made from.
type Link struct {
	Picture  Picture
	Stamp    stamp.Stamp // the picture's, if HasStamp
	HasStamp bool
	Elapsed  time.Duration // the frame's
}

// Picture tells a picture from all others.
type Picture struct {
	Video  int
	Number int64
}

// NoLink returns the link of a frame that is from no known picture.
func NoLink() Link { return Link{Picture: Picture{Video: -1}} }

// Pictures knows what lies between the pictures of the originals.
type Pictures interface {
	// Between returns how many pictures on from a the other is, or zero if it is not later in the same video. It also
	// returns the statuses of those in between, joined by [JumpFlags].
	Between(a, b Picture) (steps int64, skipped stamp.Status)
}

// JumpFlags returns a status if it tells of a jump, and else zero, so that several can be joined by OR.
func JumpFlags(s stamp.Status) stamp.Status {
	if !s.IsDiscontinuous() {
		return 0
	}
	return s
}

// PackedStamp is a picture's stamp, if it has one. There is one for each picture, so it is kept to 16 bytes.
type PackedStamp struct {
	count  uint64
	unit   stamp.Unit
	status stamp.Status
	has    bool
}

// Pack returns a stamp in that form.
func Pack(s stamp.Stamp) PackedStamp {
	return PackedStamp{count: s.Count, unit: s.Unit, status: s.Status, has: true}
}

// IsSet reports whether the picture has a stamp.
func (p PackedStamp) IsSet() bool { return p.has }

// Stamp returns it.
func (p PackedStamp) Stamp() stamp.Stamp {
	return stamp.Stamp{Count: p.count, Unit: p.unit, Status: p.status}
}

// Status returns the stamp's status.
func (p PackedStamp) Status() stamp.Status { return p.status }

// Link returns the link to the picture that has this stamp, without the frame's elapsed time.
func (p PackedStamp) Link(to Picture) Link {
	return Link{Picture: to, Stamp: p.Stamp(), HasStamp: p.has}
}

// Stamps is those of one whole original, in display order. It is a [Pictures].
type Stamps []PackedStamp

// Add takes the original's next frame.
func (all *Stamps) Add(frame *clock.Original) {
	packed := Pack(frame.Stamp)
	packed.has = frame.HasStamp
	*all = append(*all, packed)
}

// Link returns the link to a frame, or [NoLink] for a negative number.
func (all *Stamps) Link(frame int32) Link {
	if frame < 0 {
		return NoLink()
	}
	return (*all)[frame].Link(Picture{Number: int64(frame)})
}

// Between implements [Pictures].
func (all *Stamps) Between(a, b Picture) (steps int64, skipped stamp.Status) {
	for i := a.Number + 1; i < b.Number; i++ {
		skipped |= JumpFlags((*all)[i].status)
	}
	return max(b.Number-a.Number, 0), skipped
}
