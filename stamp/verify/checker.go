package verify

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Options says how a stream is checked.
type Options struct {
	Converter stamp.Converter
	// Tolerance is how far a stamp may be from another record of time. Zero means one tick of the stream's time base,
	// or half a frame if that is less, plus two microseconds for the stamps' own truncation.
	Tolerance time.Duration
	// RequireTimecode makes a frame with no time code a finding, and every break in the count an error.
	RequireTimecode bool
	// Policy has further rules. Its Severities are for [Policy.Apply], and Found is told by them.
	Policy Policy
	// Now is the present, by which a time is far in the future. Zero means the system's.
	Now time.Time
	// KLV, if set, is fed by the caller with the KLV of the stream's program.
	KLV *clock.KLV
	// TAI, if set, is the time stamps that the container has for the stream.
	TAI *TAI
	// Reference, if set, gives the stamps of the video that this one was made from.
	Reference clock.Clock
	// Leeway, if set, returns how much further than Tolerance a frame's stamp may be from the Reference's, because
	// that is not sure of it.
	Leeway func(frame int64) time.Duration
	// Origin, if set, says what the pictures have shown of a frame's place in the Reference. It replaces Leeway.
	Origin func(frame int64) Origin
	// Found, if set, is told of each occurrence of a finding as soon as it is seen.
	Found func(Finding)
}

// Checker checks one video stream.
type Checker struct {
	options  Options
	stream   track.Stream
	summary  Summary
	findings []Finding

	firstShown, lastShown time.Duration
	first, last           stamp.Stamp
	horizon               stamp.Stamp // a stamp past this is far in the future
	origin                Origin      // of the frame in hand
	timecode              timecodeCount
	hasMessages           bool // a frame has had a stamp of ST 0604, or an attempt at one
	withoutTAI            struct{ first, count int64 }
	continuity            continuity
	gaps                  gapFinder
	notBefore, notAfter   bound
	klvCover              klvCover
	awaitingKLV           []stamped
	toldDoubts            map[clock.DoubtKind]int64 // how many packets of each kind Found has been told of
}

// stamped is a frame with its stamp, if it has one.
type stamped struct {
	clock.Frame
	stamp    stamp.Stamp
	hasStamp bool
	origin   Origin
	isPaced  bool // it goes on from the frame before as its source does
}

// NewChecker returns a Checker for the stream with the given number.
// Its frames should come from an Extractor.
func NewChecker(index int, stream track.Stream, options Options) *Checker {
	const year = 366 * 24 * time.Hour
	c := &Checker{
		options:    options,
		stream:     stream,
		summary:    Summary{Index: index},
		notBefore:  boundOf(options.Policy.NotBefore, options.Converter),
		notAfter:   boundOf(options.Policy.NotAfter, options.Converter),
		toldDoubts: map[clock.DoubtKind]int64{},
	}
	if stream.Codec != bitstream.Other {
		c.summary.Codec = stream.Codec
	}
	c.horizon.Count = uint64(cmp.Or(options.Now, time.Now()).Add(year).UnixMicro())
	return c
}

// Add takes the next frame in display order. An error is the Reference's failure to read, and no finding.
func (c *Checker) Add(f *track.Frame) error {
	c.summary.Frames++
	if c.summary.Frames == 1 {
		c.firstShown = f.Elapsed
	}
	c.lastShown = f.Elapsed
	c.summary.Tolerance = c.tolerance(&f.Frame)
	c.summary.Plot.at(f.Index)
	if c.options.Origin != nil {
		c.origin = c.options.Origin(f.Index)
	}
	c.checkMessages(f)
	c.checkTimecode(f)
	s, has := f.Stamp()
	c.hasMessages = c.hasMessages || len(f.Found) > 0
	if fromTAI, ok := c.checkTAI(f); ok && !c.hasMessages {
		s = fromTAI
		has = true
	}
	frame := stamped{Frame: f.Frame, stamp: s, hasStamp: has, origin: c.origin}
	if err := c.checkReference(&frame); err != nil {
		return err
	}
	if has {
		c.summary.Stamped++
		if c.summary.Stamped == 1 {
			c.first = s
		}
		c.last = s
		c.checkValue(f.Index, s)
		c.checkRules(f.Index, s)
		c.checkContinuity(frame)
	}
	c.checkGap(frame)
	c.checkKLV(frame)
	return nil
}

// Finish returns what was found, in the order of the frames.
func (c *Checker) Finish() (Summary, []Finding) {
	c.settleStep(0, false)
	c.finishGaps()
	c.sumUpDrift()
	c.checkFlags()
	c.excuseMissing()
	if c.options.KLV != nil {
		c.options.KLV.End()
		c.compareKLV()
		c.reportDoubts()
	}
	if s := &c.summary; s.Stamped > 0 {
		s.OnlyTAI = !c.hasMessages
		quiet := c.options.Converter
		if c.last.Sub(c.horizon) > 0 {
			quiet.PastExpiry = nil // that the time is implausible has been said
		}
		s.First = quiet.StampUTC(c.first)
		s.Last = quiet.StampUTC(c.last)
		s.Span = c.last.Sub(c.first)
	}
	if length := c.lastShown - c.firstShown; length > 0 {
		c.summary.Rate = float64(c.summary.Frames-1) / length.Seconds()
	}
	c.checkStreamRules()
	slices.SortStableFunc(c.findings, func(a, b Finding) int { return cmp.Compare(a.Frame, b.Frame) })
	return c.summary, c.findings
}

func (c *Checker) tolerance(f *clock.Frame) time.Duration {
	if c.options.Tolerance > 0 {
		return c.options.Tolerance
	}
	tick := time.Duration(c.stream.TimeBase.Num) * time.Second / time.Duration(max(c.stream.TimeBase.Den, 1))
	if f.Duration > 0 {
		tick = min(tick, f.Duration/2)
	}
	const truncation = 2 * time.Microsecond // of two stamps
	return tick + truncation
}

// severity grades a difference of time: within a frame it may be jitter, and beyond one it is the wrong frame's time.
// Under a policy, a tolerance that was given is a rule.
func (c *Checker) severity(difference time.Duration, f *clock.Frame) Severity {
	isRule := c.options.Tolerance > 0 && c.options.Policy.IsBinding()
	if difference.Abs() < f.Duration && !isRule {
		return Warning
	}
	return Error
}

// report folds an occurrence into the findings. The message is made only if it will be shown.
func (c *Checker) report(code Code, severity Severity, frame int64, requirement string, message func() string) {
	c.summary.Plot.at(frame).mark(code, severity)
	if c.options.Found != nil {
		c.tell(Finding{
			Code:        code,
			Severity:    severity,
			Stream:      c.summary.Index,
			Frame:       frame,
			Count:       1,
			Requirement: requirement,
			Message:     message(),
		})
	}
	i := c.indexOf(code)
	if i < 0 {
		i = len(c.findings)
		c.findings = append(c.findings, Finding{Code: code, Stream: c.summary.Index, Frame: frame})
	}
	f := &c.findings[i]
	f.Count++
	if f.Count == 1 || (severity == Error && f.Severity != Error) {
		f.Severity = severity
		f.Requirement = requirement
		f.Message = message()
		if frame != f.Frame {
			f.Message = fmt.Sprintf("in frame %d, %s", frame, f.Message)
		}
	}
}

// reportWhole adds a finding that concerns no one frame.
func (c *Checker) reportWhole(code Code, severity Severity, requirement, message string) {
	c.findings = append(c.findings, Finding{
		Code: code, Severity: severity, Stream: c.summary.Index, Frame: -1, Count: 1, Requirement: requirement,
		Message: message,
	})
}

func (c *Checker) tell(f Finding) {
	if f = c.options.Policy.Grade(f); f.Severity != Ignored {
		c.options.Found(f)
	}
}

// indexOf returns where the finding of a code is, or -1.
func (c *Checker) indexOf(code Code) int {
	return slices.IndexFunc(c.findings, func(f Finding) bool { return f.Code == code })
}

func text(message string) func() string { return func() string { return message } }
