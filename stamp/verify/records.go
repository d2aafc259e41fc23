package verify

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
	"github.com/pkg/errors"
)

// maxAwaitingKLV is how many frames may wait for KLV that is multiplexed later than they are. It is as many as an
// Injector holds, so that both see the same packets.
const maxAwaitingKLV = 512

// tellInterval is after how many frames new doubts are passed on. Listing them for each frame would be slow.
const tellInterval = 8

// betweenPackets is how far a frame with no packet of its own may be from the KLV around it. Writers differ in what
// they make of the time between two packets.
const betweenPackets = time.Second / 2

// checkKLV also takes a frame with no stamp, because the KLV clock forgets only what lies before a frame asked about.
func (c *Checker) checkKLV(f stamped) {
	if c.options.KLV == nil || !f.Timed {
		return
	}
	c.options.KLV.Preview(f.Frame)
	if f.hasStamp && f.stamp.Status.IsDiscontinuous() {
		c.options.KLV.Cut(f.Index)
	}
	c.awaitingKLV = append(c.awaitingKLV, f)
	c.compareKLV()
	if c.options.Found != nil && f.Index%tellInterval == 0 {
		c.tellDoubts(f.Index)
	}
}

// tellDoubts passes on those that have grown.
func (c *Checker) tellDoubts(frame int64) {
	for _, d := range c.options.KLV.Doubts() {
		f, isFinding := c.findingOf(d)
		f.Frame = frame
		f.Count -= c.toldDoubts[d.Kind]
		if isFinding && f.Count > 0 {
			c.toldDoubts[d.Kind] = d.Count
			c.tell(f)
		}
	}
}

// findingOf returns the finding for a doubt, if that is one.
func (c *Checker) findingOf(d clock.Doubt) (f Finding, isFinding bool) {
	code := KLVDoubtful
	switch d.Kind {
	case clock.Repeated, clock.Stepped: // the first is usual, and the second is compared like any other time
		return Finding{}, false
	case clock.Frozen:
		code = KLVFrozen
	case clock.Conflicting:
		code = KLVConflict
	case clock.Unplaced:
		code = KLVUnplaced
	default:
	}
	return c.klvFinding(code, d.First, d.Count, doubt.CauseOf(d)), true
}

func (c *Checker) klvFinding(code Code, frame, count int64, message string) Finding {
	return Finding{Code: code, Severity: Warning, Stream: c.summary.Index, Frame: frame, Count: count, Message: message}
}

// compareKLV compares each frame that has a KLV packet of its own with it, and any other roughly with those around it.
func (c *Checker) compareKLV() {
	done := 0
	for ; done < len(c.awaitingKLV); done++ {
		f := &c.awaitingKLV[done]
		f.Urgent = len(c.awaitingKLV)-done > maxAwaitingKLV
		match, err := c.options.KLV.Nearest(f.Frame)
		if errors.Is(err, clock.ErrNotYet) && !f.Urgent {
			break
		}
		c.coverWithKLV(f, err == nil && match.Own)
		if err != nil || !f.hasStamp {
			continue
		}
		if !match.Own {
			offset := f.stamp.Sub(match.Fitted.Stamp)
			if match.Bounded && offset.Abs() > betweenPackets+c.klvTolerance(f) {
				c.reportKLV("the KLV on both sides", f, offset)
			}
			continue
		}
		// A packet that lies between two frames agrees with a copy of its value, and with the frame's own instant.
		offset := f.stamp.Sub(match.Stamp)
		if moved := offset + match.Distance; moved.Abs() < offset.Abs() {
			offset = moved
		}
		c.summary.KLVFrames++
		c.summary.Plot.at(f.Index).KLVOffset.add(offset)
		if offset.Abs() > c.klvTolerance(f) {
			c.reportKLV("the KLV", f, offset)
		}
	}
	c.awaitingKLV = slices.Delete(c.awaitingKLV, 0, done)
}

// reportDoubts tells of the KLV that was not taken at its word, and so says what was not compared.
func (c *Checker) reportDoubts() {
	s := &c.summary
	s.KLVPackets = cmp.Or(c.options.KLV.Packets(), -1)
	for _, d := range c.options.KLV.Doubts() {
		f, isFinding := c.findingOf(d)
		if !isFinding {
			continue
		}
		if i := c.indexOf(f.Code); i >= 0 {
			c.findings[i].Count += f.Count
			c.findings[i].Message += "; and " + f.Message
		} else {
			c.findings = append(c.findings, f)
		}
	}
	if s.KLVPackets > 0 && s.KLVFrames == 0 && s.Stamped > 0 && c.indexOf(KLVUnplaced) < 0 {
		message := fmt.Sprintf("none of its %d KLV packets lies at a frame and is accepted, so none was compared",
			s.KLVPackets)
		c.findings = append(c.findings, c.klvFinding(KLVUnplaced, -1, 1, message))
	}
}

func (c *Checker) klvTolerance(f *stamped) time.Duration {
	return cmp.Or(c.options.Policy.KLVTolerance, c.tolerance(&f.Frame))
}

func (c *Checker) reportKLV(record string, f *stamped, offset time.Duration) {
	grade := c.severity(offset, &f.Frame) // no standard says how closely the two must agree
	if c.options.Policy.KLVTolerance > 0 {
		grade = Error
	}
	c.report(KLVMismatch, grade, f.Index, "ST 0603.5, 1", c.distanceFrom(record, f, offset))
}

// distanceFrom returns the message for a frame whose stamp is too far from another record of its time.
func (c *Checker) distanceFrom(record string, f *stamped, offset time.Duration) func() string {
	return func() string {
		message := fmt.Sprintf("the stamp is %s from %s", spoken.Signed(offset), record)
		leaps := c.leapOffset(f.stamp)
		if leaps > 0 && (offset.Abs()-leaps).Abs() <= max(f.Duration, time.Millisecond) {
			message += ", which equals the leap seconds: the two use different scales, one misp and one posix"
		}
		return message
	}
}

// leapOffset returns by how much a MISP count exceeds a POSIX count at the time of s.
func (c *Checker) leapOffset(s stamp.Stamp) time.Duration {
	posix := stamp.Converter{Scale: stamp.POSIX, Leaps: c.options.Converter.Leaps}
	misp, err := stamp.Converter{}.Sample(posix.Instant(s), s.Unit)
	if err != nil {
		return 0
	}
	return misp.Sub(s)
}
