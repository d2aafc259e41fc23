package source

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Repairs counts the frames in which each kind of fault was mended. The media package's Repairs describes them.
type Repairs struct{ Wrapped, Misplaced, Doubled, Identifier, Reserved, Rounded int64 }

// Repairing returns a Source whose Injectors keep each frame's own count, and mend its form.
func Repairing(settings Settings) *Source {
	settings.Existing, settings.Timecode = track.Keep, track.Timecode{}
	return &Source{settings: settings, Repairs: &Repairs{}}
}

// mender mends one stream. A Checker is shown the result, and so tells what is left.
type mender struct {
	repairs *Repairs
	codec   bitstream.Codec
	checker *verify.Checker

	previous    track.Found // the latest stamp that was beyond doubt
	previousAt  time.Duration
	hasPrevious bool
	mended      []track.Found
}

func (s *Source) newMender(stream *container.Stream) *mender {
	m := &mender{
		repairs: s.Repairs, codec: stream.Track.Codec,
		checker: verify.NewChecker(stream.Index, stream.Track, verify.Options{Converter: s.settings.Converter}),
	}
	s.menders = append(s.menders, m)
	return m
}

// warnOfUnmended follows the last frame of a repair.
func (s *Source) warnOfUnmended() {
	for _, m := range s.menders {
		_, findings := m.checker.Finish()
		for _, f := range findings {
			if f.Severity == verify.Error {
				s.settings.Warn.Stream(f.Stream).Frames(f.Frame, f.Count).Printf(warning.Finding, "stream %d: cannot repair %s (frames: %d, first %d): %s", f.Stream, f.Code, f.Count, f.Frame, f.Message)
			}
		}
	}
	s.menders = nil
}

func hasCount(found track.Found) bool { return found.Faults&bitstream.Malformed == 0 }

// revise is the Injector's Revise.
func (m *mender) revise(f, next *track.Frame) []track.Found {
	m.mended = m.mended[:0]
	var seen Repairs
	for _, second := range [...]bool{false, true} {
		first, all := len(m.mended), 0
		for _, found := range f.Found {
			if found.SecondField != second {
				continue
			}
			if all++; hasCount(found) {
				found = m.mend(found, &seen)
				if !slices.ContainsFunc(m.mended[first:], func(kept track.Found) bool { return kept.Stamp.Sub(found.Stamp) == 0 }) {
					m.mended = append(m.mended, found)
				}
			}
		}
		if own := m.choose(f, next, m.mended[first:]); own >= 0 {
			m.mended = append(m.mended[:first], m.mended[first+own])
		}
		if kept := len(m.mended) - first; kept > 0 && kept < all {
			seen.Doubled = 1
		}
	}
	if len(m.mended) > 0 && (len(m.mended) == 1 || m.mended[1].SecondField) {
		m.previous, m.previousAt, m.hasPrevious = m.mended[0], f.Elapsed, true
	}
	after, result := *f, []track.Found(nil)
	if seen != (Repairs{}) && !f.Damaged {
		m.repairs.add(seen)
		after.Found, result = m.mended, m.mended
	}
	_ = m.checker.Add(&after) // only a Reference can fail
	return result
}

func (r *Repairs) add(more Repairs) {
	r.Wrapped, r.Misplaced, r.Doubled = r.Wrapped+more.Wrapped, r.Misplaced+more.Misplaced, r.Doubled+more.Doubled
	r.Identifier, r.Reserved, r.Rounded = r.Identifier+more.Identifier, r.Reserved+more.Reserved, r.Rounded+more.Rounded
}

// mend returns a stamp in its right form, and notes what was wrong with it.
func (m *mender) mend(found track.Found, seen *Repairs) track.Found {
	note := func(is bool, count *int64) {
		if is {
			*count = 1
		}
	}
	s := found.Stamp
	_, hasUnit := m.codec.Identifier(s.Unit)
	note(found.Faults&bitstream.Wrapped != 0, &seen.Wrapped)
	note(found.Faults&bitstream.Misplaced != 0, &seen.Misplaced)
	note(found.Faults&bitstream.WrongIdentifier != 0, &seen.Identifier)
	note(!s.Status.IsValid(), &seen.Reserved)
	note(!hasUnit, &seen.Rounded)
	if !hasUnit {
		s, _ = s.In(stamp.Micro) // the count only shrinks
	}
	s.Status |= stamp.Locked // which is the reserved bits alone
	return track.Found{Stamp: s, SecondField: found.SecondField}
}

// choose returns which of a picture's several counts is its own, or -1. A decoder hands the user data of the pictures
// that it skips to the next one, so the own is the one that the frame before or after leads to.
func (m *mender) choose(f, next *track.Frame, among []track.Found) int {
	leadsTo := func(neighbour stamp.Stamp, at time.Duration) int {
		return slices.IndexFunc(among, func(found track.Found) bool {
			return (found.Stamp.Sub(neighbour) - (f.Elapsed - at)).Abs() < min((f.Elapsed-at).Abs(), max(f.Duration, time.Millisecond))/2
		})
	}
	own := -1
	if len(among) > 1 && f.Timed && m.hasPrevious {
		own = leadsTo(m.previous.Stamp, m.previousAt)
	}
	if len(among) > 1 && f.Timed && own < 0 && next != nil && len(next.Found) > 0 && hasCount(next.Found[0]) {
		own = leadsTo(next.Found[0].Stamp, next.Elapsed)
	}
	return own
}
