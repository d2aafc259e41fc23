// Package repair corrects the stamps that a stream has: their form and their place (form.go), and what an encoder
// leaves that only copies them from picture to picture (copied.go). No picture's own time is changed.
package repair

import (
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Counts is the frames in which each kind of fault was corrected. The media package's Repairs describes them.
type Counts struct{ Wrapped, Misplaced, Doubled, Identifier, Reserved, Rounded, Repeated, Cuts int64 }

// Add adds others to them.
func (c *Counts) Add(more Counts) {
	c.Wrapped += more.Wrapped
	c.Misplaced += more.Misplaced
	c.Doubled += more.Doubled
	c.Identifier += more.Identifier
	c.Reserved += more.Reserved
	c.Rounded += more.Rounded
	c.Repeated += more.Repeated
	c.Cuts += more.Cuts
}

// Stream repairs one video stream. A Checker is shown the result, and so tells what is left.
type Stream struct {
	corrector corrector
	copied    *copied
	checker   *verify.Checker
	counts    Counts

	queue     []correction // of the next frame to be revised, and of those after it that have been looked at
	isSettled bool         // the first of those is final
}

// NewStream begins the repair of the stream with the given number.
func NewStream(index int, stream track.Stream, converter stamp.Converter) *Stream {
	return &Stream{
		corrector: corrector{codec: stream.Codec},
		copied:    newCopied(),
		checker:   verify.NewChecker(index, stream, verify.Options{Converter: converter}),
	}
}

// CanRevise is the [track.Options] CanRevise of the stream's Injector.
func (s *Stream) CanRevise(ahead func(int) *track.Frame) bool {
	for f := ahead(len(s.queue)); f != nil; f = ahead(len(s.queue)) {
		next := ahead(len(s.queue) + 1)
		if next == nil && len(f.Found) > 1 {
			break
		}
		s.take(f, next)
	}
	if !s.isSettled && len(s.queue) > 0 {
		s.isSettled = s.copied.settle(&s.queue[0], false)
	}
	return s.isSettled
}

func (s *Stream) take(f, next *track.Frame) {
	c := s.corrector.correctFrame(f, next)
	s.copied.take(f, &c)
	s.queue = append(s.queue, c)
}

// Revise is the [track.Options] Revise of the stream's Injector.
func (s *Stream) Revise(f, next *track.Frame) []track.Found {
	if len(s.queue) == 0 {
		s.take(f, next)
	}
	c := s.queue[0]
	if !s.isSettled {
		s.copied.settle(&c, true)
	}
	s.queue = s.queue[1:]
	s.isSettled = false

	if c.faults == (Counts{}) || f.Damaged {
		_ = s.checker.Add(f) // only a Reference can fail
		return nil
	}
	s.counts.Add(c.faults)
	after := *f
	after.Found = c.stamps
	_ = s.checker.Add(&after)
	return c.stamps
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
