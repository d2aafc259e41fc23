// Package repair corrects the form and the place of the stamps that a stream has, and never changes their times.
package repair

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Counts is the frames in which each kind of fault was corrected. The media package's Repairs describes them.
type Counts struct{ Wrapped, Misplaced, Doubled, Identifier, Reserved, Rounded int64 }

// Add adds others to them.
func (c *Counts) Add(more Counts) {
	c.Wrapped += more.Wrapped
	c.Misplaced += more.Misplaced
	c.Doubled += more.Doubled
	c.Identifier += more.Identifier
	c.Reserved += more.Reserved
	c.Rounded += more.Rounded
}

// Stream repairs one video stream. A Checker is shown the result, and so tells what is left.
type Stream struct {
	codec   bitstream.Codec
	checker *verify.Checker
	counts  Counts

	previous  *neighbour    // the latest stamp that was beyond doubt
	corrected []track.Found // those of the current frame
}

// neighbour is the stamp of a frame near the one that is being repaired.
type neighbour struct {
	stamp   stamp.Stamp
	elapsed time.Duration
}

// NewStream begins the repair of the stream with the given number.
func NewStream(index int, stream track.Stream, converter stamp.Converter) *Stream {
	return &Stream{codec: stream.Codec, checker: verify.NewChecker(index, stream, verify.Options{Converter: converter})}
}

// Revise is the [track.Options] Revise of the stream's Injector.
func (s *Stream) Revise(f, next *track.Frame) []track.Found {
	s.corrected = s.corrected[:0]
	var faults Counts // each 0 or 1
	s.correctPicture(f, next, false, &faults)
	s.correctPicture(f, next, true, &faults)
	if isAlone := len(s.corrected) == 1 || (len(s.corrected) > 1 && s.corrected[1].SecondField); isAlone {
		if s.previous == nil {
			s.previous = &neighbour{}
		}
		*s.previous = neighbour{stamp: s.corrected[0].Stamp, elapsed: f.Elapsed}
	}

	if faults == (Counts{}) || f.Damaged {
		_ = s.checker.Add(f) // only a Reference can fail
		return nil
	}
	s.counts.Add(faults)
	after := *f
	after.Found = s.corrected
	_ = s.checker.Add(&after)
	return s.corrected
}

// correctPicture appends the right stamps of a frame's first or only picture, or of its second field.
func (s *Stream) correctPicture(f, next *track.Frame, secondField bool, faults *Counts) {
	first, had := len(s.corrected), 0
	for _, found := range f.Found {
		if found.SecondField != secondField {
			continue
		}
		had++
		if !hasCount(found) {
			continue
		}
		found = s.correct(found, faults)
		isSame := func(kept track.Found) bool { return kept.Stamp.Sub(found.Stamp) == 0 }
		if !slices.ContainsFunc(s.corrected[first:], isSame) {
			s.corrected = append(s.corrected, found)
		}
	}
	if own := s.choose(f, next, s.corrected[first:]); own >= 0 {
		s.corrected = append(s.corrected[:first], s.corrected[first+own])
	}
	if kept := len(s.corrected) - first; kept > 0 && kept < had {
		faults.Doubled = 1
	}
}

func hasCount(found track.Found) bool { return found.Faults&bitstream.Malformed == 0 }

// correct returns a stamp in its right form, and notes what was wrong with it.
func (s *Stream) correct(found track.Found, faults *Counts) track.Found {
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
func (s *Stream) choose(f, next *track.Frame, among []track.Found) int {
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

// Finish follows the last frame. It warns of the errors that verify will still find.
func (s *Stream) Finish(warnings warn.Func) Counts {
	_, findings := s.checker.Finish()
	for _, f := range findings {
		if f.Severity == verify.Error {
			warnings.InStream(f.Stream).Frames(f.Frame, f.Count).Printf(warning.Finding,
				"cannot repair %s (frames: %d, first %d): %s", f.Code, f.Count, f.Frame, f.Message)
		}
	}
	return s.counts
}
