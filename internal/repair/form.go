package repair

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// corrector corrects the form and the place of a stream's stamps, and keeps their times.
type corrector struct {
	codec    bitstream.Codec
	previous *neighbour // the latest stamp that was beyond doubt
}

// neighbour is the stamp of a frame near the one that is being repaired.
type neighbour struct {
	stamp   stamp.Stamp
	elapsed time.Duration
}

// correction is what a frame is to have.
type correction struct {
	stamps []track.Found
	faults Counts // each 0 or 1
}

// isPlain reports whether the frame has one stamp, or one for each field.
func (c *correction) isPlain() bool {
	return len(c.stamps) == 1 || (len(c.stamps) > 1 && c.stamps[1].SecondField)
}

// correctFrame takes the next frame, and the one after it if that has come.
func (s *corrector) correctFrame(f, next *track.Frame) (c correction) {
	s.correctPicture(f, next, false, &c)
	s.correctPicture(f, next, true, &c)
	if c.isPlain() {
		s.previous = &neighbour{stamp: c.stamps[0].Stamp, elapsed: f.Elapsed}
	}
	return c
}

// correctPicture appends the right stamps of a frame's first or only picture, or of its second field.
func (s *corrector) correctPicture(f, next *track.Frame, secondField bool, c *correction) {
	first, had := len(c.stamps), 0
	for _, found := range f.Found {
		if found.SecondField != secondField {
			continue
		}
		had++
		if !hasCount(found) {
			continue
		}
		found = s.correct(found, &c.faults)
		isSame := func(kept track.Found) bool { return kept.Stamp.Sub(found.Stamp) == 0 }
		if !slices.ContainsFunc(c.stamps[first:], isSame) {
			c.stamps = append(c.stamps, found)
		}
	}
	if own := s.choose(f, next, c.stamps[first:]); own >= 0 {
		c.stamps = append(c.stamps[:first], c.stamps[first+own])
	}
	if kept := len(c.stamps) - first; kept > 0 && kept < had {
		c.faults.Doubled = 1
	}
}

func hasCount(found track.Found) bool { return found.Faults&bitstream.Malformed == 0 }

// correct returns a stamp in its right form, and notes what was wrong with it.
func (s *corrector) correct(found track.Found, faults *Counts) track.Found {
	if found.Faults&bitstream.Wrapped != 0 {
		faults.Wrapped = 1
	}
	if found.Faults&bitstream.Misplaced != 0 {
		faults.Misplaced = 1
	}
	if found.Faults&bitstream.WrongIdentifier != 0 {
		faults.Identifier = 1
	}
	right := found.Stamp
	if _, codecHasUnit := s.codec.Identifier(right.Unit); !codecHasUnit {
		faults.Rounded = 1
		right, _ = right.In(stamp.Micro) // the count only shrinks
	}
	if !right.Status.IsValid() {
		faults.Reserved = 1
		right.Status |= stamp.Locked // which is the reserved bits alone
	}
	return track.Found{Stamp: right, SecondField: found.SecondField}
}

// choose returns which of a picture's several counts is its own, or -1. A decoder hands the user data of the pictures
// that it skips to the next one, so the own is the one that the frame before or after leads to.
func (s *corrector) choose(f, next *track.Frame, among []track.Found) int {
	if len(among) <= 1 || !f.Timed {
		return -1
	}
	if s.previous != nil {
		if own := s.previous.leadsTo(f, among); own >= 0 {
			return own
		}
	}
	if next == nil || len(next.Found) == 0 || !hasCount(next.Found[0]) {
		return -1
	}
	return neighbour{stamp: next.Found[0].Stamp, elapsed: next.Elapsed}.leadsTo(f, among)
}

// leadsTo returns which count is as far from the neighbour's as the frame is, to within half a frame, or -1.
func (n neighbour) leadsTo(f *track.Frame, among []track.Found) int {
	distance := f.Elapsed - n.elapsed
	tolerance := min(distance.Abs(), max(f.Duration, time.Millisecond)) / 2
	return slices.IndexFunc(among, func(found track.Found) bool {
		return (found.Stamp.Sub(n.stamp) - distance).Abs() < tolerance
	})
}
