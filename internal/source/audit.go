package source

import (
	"fmt"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// audit checks the stamps of one stream as they are written, so that whatever their source, verify finds no error in
// them that has not had a warning.
type audit struct {
	checker *verify.Checker
	feed    *Feed // nil unless its doubts are to be told as they come
	found   [1]track.Found
	frame   track.Frame
}

func (s *Source) newAudit(stream *container.Stream) *audit {
	quiet := s.settings.Converter
	quiet.PastExpiry = nil
	options := verify.Options{Converter: quiet}
	a := &audit{}
	if s.settings.Found != nil {
		a.feed, options.Found = &s.Feed, func(f verify.Finding) {
			if deservesWarning(f) {
				s.settings.Found(f)
			}
		}
	}
	a.checker = verify.NewChecker(stream.Index, stream.Track, options)
	s.audits = append(s.audits, a)
	return a
}

// watch is the Injector's Watch.
func (a *audit) watch(f *track.Frame, s stamp.Stamp) {
	a.found[0].Stamp, a.frame = s, track.Frame{Frame: f.Frame, Found: a.found[:]}
	_ = a.checker.Add(&a.frame) // only a Reference can fail
	if every := int64(32); a.feed != nil && f.Index%every == 0 {
		a.feed.warnOfNewDoubts()
	}
}

func deservesWarning(f verify.Finding) bool {
	return f.Severity == verify.Error || f.Code == verify.Implausible
}

// Finish follows the last frame, and warns of what is in doubt.
func (s *Source) Finish() {
	for _, feed := range append(s.feeds, &s.Feed) {
		feed.finish()
	}
	for _, a := range s.audits {
		_, findings := a.checker.Finish()
		for _, f := range findings {
			if !deservesWarning(f) {
				continue
			}
			where := fmt.Sprintf("stream %d, frame %d", f.Stream, f.Frame)
			if f.Count > 1 {
				where += fmt.Sprintf(" and %d more", f.Count-1)
			}
			if s.origin != nil {
				where += ", from " + s.origin(f.Stream, f.Frame)
			}
			s.settings.Warn.Stream(f.Stream).Frames(f.Frame, f.Count).Printf(warning.Finding, "%s: %s; verify will report it as %s", where, f.Message, f.Code)
		}
	}
	s.feeds, s.audits = nil, nil
	s.warnOfUnmended()
}
