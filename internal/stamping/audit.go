package stamping

import (
	"fmt"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/provenance/sibling"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// doubtInterval is after how many frames a live run asks its clock for new doubts: about once a second.
const doubtInterval = 32

// audit checks the stamps of one stream as they are written, so that whatever their source, verify finds no error in
// them that has not had a warning.
type audit struct {
	checker *verify.Checker
	clock   *source.Clock
	isLive  bool
	capture captureCheck

	// Both are nil unless the stream is one of several renditions.
	watchLadder func(*track.Frame, stamp.Stamp)
	comparison  *sibling.Comparison

	// The frame that the checker is shown, kept here so that none is allocated.
	found [1]track.Found
	frame track.Frame
}

// newAudit returns one that tells found, unless that is nil, of each finding as it comes.
func newAudit(stream *container.Stream, c *source.Clock, converter stamp.Converter, found func(verify.Finding)) *audit {
	converter.PastExpiry = nil // the source warns of that
	options := verify.Options{Converter: converter}
	if found != nil {
		options.Found = func(f verify.Finding) {
			if deservesWarning(f) {
				found(f)
			}
		}
	}
	return &audit{checker: verify.NewChecker(stream.Index, stream.Track, options), clock: c, isLive: found != nil}
}

func deservesWarning(f verify.Finding) bool {
	return f.Severity == verify.Error || f.Code == verify.Implausible
}

// watch is the Injector's Watch.
func (a *audit) watch(f *track.Frame, s stamp.Stamp) {
	a.found[0].Stamp = s
	a.frame = track.Frame{Frame: f.Frame, Found: a.found[:]}
	_ = a.checker.Add(&a.frame) // only a Reference can fail
	a.capture.add(f, s)
	if a.watchLadder != nil {
		a.watchLadder(f, s)
	}
	if a.isLive && f.Index%doubtInterval == 0 {
		a.clock.WarnOfNewDoubts()
	}
}

// finish follows the last frame.
func (a *audit) finish(warnings warn.Func) {
	_, findings := a.checker.Finish()
	for _, f := range append(findings, a.comparison.Findings()...) {
		WarnOfFinding(warnings, f, a.clock.Locate)
	}
}

// WarnOfFinding tells of a finding that verify will have on the output, if it is grave. Locate, unless it is nil, says
// where a frame's time is from.
func WarnOfFinding(warnings warn.Func, f verify.Finding, locate func(frame int64) string) {
	if !deservesWarning(f) {
		return
	}
	where := fmt.Sprintf("stream %d, frame %d", f.Stream, f.Frame)
	if f.Count > 1 {
		where += fmt.Sprintf(" and %d more", f.Count-1)
	}
	if locate != nil {
		where += ", from " + locate(f.Frame)
	}
	warnings.Stream(f.Stream).Frames(f.Frame, f.Count).Printf(warning.Finding,
		"%s: %s; verify will report it as %s", where, f.Message, f.Code)
}
