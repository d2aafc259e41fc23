package verify

import (
	"fmt"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const taiStandard = "ISO/IEC 23001-17"

// TAI is the TAI time stamps of a stream. A stream that has them passes without those of ST 0604, if it has none at
// all.
type TAI struct {
	Clock tai.Clock
	// Problems is what is wrong with the boxes themselves, such as a missing clock or a wrong count.
	Problems []string
	// At returns the packet of the frame at a position in the file.
	At func(position int64) (packet tai.Packet, ok bool)
}

// checkTAI checks a frame's TAI packet, and returns its time if it has one.
func (c *Checker) checkTAI(f *track.Frame) (s stamp.Stamp, ok bool) {
	source := c.options.TAI
	if source == nil {
		return s, false
	}
	report := func(severity Severity, message string) {
		c.report(TAIMismatch, severity, f.Index, taiStandard, text(message))
	}
	if c.summary.Frames == 1 {
		for _, problem := range source.Problems {
			report(Error, problem)
		}
	}
	packet, present := source.At(f.Position)
	if present {
		checkTAIStatus(source.Clock, packet, report)
	}
	s, err := source.Clock.Stamp(packet, c.options.Converter)
	own, has := f.Stamp()
	switch {
	case present && packet.Usable() && err != nil:
		report(Error, "the TAI time is before 1970")
	case (!present || err != nil) && has:
		report(Warning, "the frame has no usable TAI time stamp")
	case (!present || err != nil) && c.origin.IsExempt:
	case !present || err != nil:
		c.withoutTAI.count++
		if c.withoutTAI.count == 1 {
			c.withoutTAI.first = f.Index
		}
	case has:
		c.compareTAI(f, own, s)
	}
	return s, present && err == nil
}

func checkTAIStatus(clock tai.Clock, packet tai.Packet, report func(Severity, string)) {
	if packet.Reserved != 0 {
		report(Error, "the TAI status has reserved bits set")
	}
	if packet.InSync && !clock.MaySync() {
		grade := Error
		if clock.TypeInDoubt {
			grade = Warning
		}
		report(grade, "the TAI status says in sync, but the clock's type says that it cannot sync")
	}
}

// compareTAI allows for the stamp's unit, and takes a stamp that agrees with the count before its correction too.
func (c *Checker) compareTAI(f *track.Frame, own, corrected stamp.Stamp) {
	offset := own.Sub(corrected)
	allowed := max(own.Unit.Duration()-1, c.options.Tolerance)
	raw := offset
	if clock := c.options.TAI.Clock; clock.Layout == tai.Draft && clock.Correction != tai.UnknownCorrection {
		raw += time.Duration(clock.Correction)
	}
	if min(offset.Abs(), raw.Abs()) <= allowed {
		return
	}
	c.report(TAIMismatch, Error, f.Index, taiStandard, func() string {
		message := fmt.Sprintf("the stamp is %s from the TAI time", spoken.Signed(offset))
		if (offset.Abs() - c.leapOffset(own)).Abs() < time.Millisecond {
			message += ", which equals the leap seconds: see --scale"
		}
		return message
	})
}

// excuseMissing counts only the frames without TAI as missing, in a stream whose time is all in the container.
func (c *Checker) excuseMissing() {
	i := c.indexOf(Missing)
	if c.options.TAI == nil || c.hasMessages || i < 0 {
		return
	}
	if c.withoutTAI.count == 0 {
		c.findings = slices.Delete(c.findings, i, i+1)
	} else {
		f := &c.findings[i]
		f.Frame = c.withoutTAI.first
		f.Count = c.withoutTAI.count
		f.Requirement = taiStandard
		f.Message = "the frame has no usable TAI time stamp"
	}
	for j := range c.summary.Plot.Points {
		if p := &c.summary.Plot.Points[j]; p.Code == Missing {
			p.Code = ""
			p.Severity = ""
		}
	}
}
