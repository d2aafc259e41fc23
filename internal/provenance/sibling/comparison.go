package sibling

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// Comparison checks the stamps of one rendition against the Lead's.
//
// At the same frame rate, the frames that are shown together are one picture. At another, a frame may show any picture
// within two frames of the slower rendition: a change of rate may keep the first of two pictures or the second, and
// FFmpeg's -r lets them lag by more than a frame before it drops one.
type Comparison struct {
	cursor
	tolerance time.Duration
	window    time.Duration // zero at the same rate
	finding   verify.Finding
}

// Compare returns a Comparison for a stream. A tolerance of zero stands for [container.SameMoment].
func (l *Lead) Compare(stream *container.Stream, tolerance time.Duration) *Comparison {
	ours, theirs := stream.Rendition, l.Stream.Rendition
	c := &Comparison{
		cursor:    cursor{lead: l, rendition: ours},
		tolerance: max(tolerance, container.SameMoment),
		finding:   verify.Finding{Code: verify.RenditionMismatch, Stream: stream.Index, Requirement: "RFC 8216, 6.2.4"},
	}
	if !ours.HasRateOf(theirs) && !ours.IsKeyFrames {
		c.window = 2 * max(ours.Period, theirs.Period)
	}
	return c
}

// Add takes the next frame in display order.
func (c *Comparison) Add(f *clock.Frame, s stamp.Stamp, hasStamp bool) {
	if !f.Timed || len(c.lead.frames) == 0 {
		return
	}
	c.move(f)
	if !hasStamp || c.isGuess {
		return
	}
	if off, isWrong := c.distance(s); isWrong {
		c.note(f, off)
	}
}

// distance returns how far a stamp is from that of the Lead's frame, and whether it is that of no picture which the
// frame may show.
func (c *Comparison) distance(s stamp.Stamp) (off time.Duration, isWrong bool) {
	frames, reach := c.lead.frames, c.window+container.SameMoment
	first := c.frame
	for first > c.run.from && c.at-frames[first-1].at <= reach {
		first--
	}
	isKnown := false
	for i := first; i < c.run.to && frames[i].at-c.at <= reach; i++ {
		if c.at-frames[i].at > reach {
			continue
		}
		if !frames[i].stamp.IsSet() || s.Sub(frames[i].stamp.Stamp()).Abs() <= c.leeway(i) {
			return 0, false
		}
		isKnown = true
	}
	if !isKnown {
		return 0, false
	}
	return s.Sub(frames[c.frame].stamp.Stamp()) - c.since(), true
}

// leeway returns how far from the stamp of one of the Lead's frames a picture's may be, if that lies beside it.
func (c *Comparison) leeway(i int) time.Duration {
	if c.window == 0 {
		return c.tolerance
	}
	before, hasBefore := c.lead.stepAfter(i-1, c.run)
	after, hasAfter := c.lead.stepAfter(i, c.run)
	switch {
	case hasBefore && hasAfter:
		return max(before, after)/2 + c.tolerance
	case hasBefore: // there is no frame on the other side for a picture to be nearer to
		return before + c.tolerance
	case hasAfter:
		return after + c.tolerance
	}
	return c.window + c.tolerance
}

func (c *Comparison) note(f *clock.Frame, off time.Duration) {
	// Another view may be another camera's, with a clock of its own.
	severity := verify.Warning
	if off.Abs() >= f.Duration/2 && c.rendition.View == c.lead.Stream.Rendition.View {
		severity = verify.Error
	}
	found := &c.finding
	found.Count++
	if found.Count == 1 {
		found.Frame = f.Index
	} else if severity != verify.Error || found.Severity == verify.Error {
		return
	}
	direction := "later"
	if off < 0 {
		direction = "earlier"
	}
	found.Severity = severity
	found.Message = fmt.Sprintf("its stamp is %s %s than that of the same picture in stream %d",
		off.Abs().Round(time.Microsecond), direction, c.lead.Stream.Index)
	if f.Index != found.Frame {
		found.Message = fmt.Sprintf("in frame %d, %s", f.Index, found.Message)
	}
}

// Findings follows the last frame. The receiver may be nil.
func (c *Comparison) Findings() []verify.Finding {
	if c == nil || c.finding.Count == 0 {
		return nil
	}
	return []verify.Finding{c.finding}
}
