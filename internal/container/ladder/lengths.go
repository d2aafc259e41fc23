package ladder

import (
	"fmt"
	"path"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// audioSlack is by how much a segment's stated length may be that of its sound, which is cut within a few of its own
// frames of where the video is.
const audioSlack = 100 * time.Millisecond

// lengthCheck compares how long the video of each segment lasts with what its playlist says.
//
// A difference is an error only if nothing else explains it. Where the frame rate varies, a segment's last frame may be
// held; and at the ends of a recording, the sound may outlast the video.
type lengthCheck struct {
	*rendition

	current    *item
	isAtStart  bool            // of a recording
	firstFrame int64           // of the current segment
	times      []time.Duration // its frames' PTS
	reordering time.Duration   // the most by which a frame of it is shown after it is decoded
	before     measured        // the segment before, which is judged once it is known where the current one begins

	period      time.Duration
	isIrregular bool
	certain     verify.Finding // the differences that a steady frame rate would make errors
	doubtful    verify.Finding
}

// measured is the video of a segment.
type measured struct {
	*item
	firstFrame    int64
	start, length time.Duration
	slack         time.Duration
	isAtStart     bool
}

// add takes each packet of the video, with the item that it is the first of, or nil.
func (c *lengthCheck) add(p *container.Packet, first *item) {
	if c.ladder.files.in.Events.Finding == nil || c.IsNominal || c.Kind == playlist.KeyFrames {
		return
	}
	if first != nil {
		isAtStart := c.current == nil || p.Discontinuous || first.breaks
		c.endSegment(isAtStart)
		c.current = first
		c.isAtStart = isAtStart
	}
	if p.PTS == track.NoTimestamp || c.current == nil {
		c.isIrregular = true
		return
	}
	pts := p.PTS
	if p.Stream.Track.Transport && len(c.times) > 0 {
		pts = track.Unwrap(pts, int64(c.times[0].Seconds()*float64(p.Stream.Track.TimeBase.Den)))
	}
	c.times = append(c.times, p.Stream.TimeOf(pts))
	if delay := p.Stream.TimeOf(p.PTS - p.DTS); delay < time.Second {
		c.reordering = max(c.reordering, delay)
	}
}

// endSegment measures the current one, and judges those whose neighbours are known.
func (c *lengthCheck) endSegment(isAtEnd bool) {
	if len(c.times) == 0 {
		return
	}
	c.notePeriod(usualStep(c.times))
	now := measured{
		item:       c.current,
		firstFrame: c.firstFrame,
		start:      c.times[0],
		length:     c.times[len(c.times)-1] - c.times[0] + c.period,
		slack:      audioSlack + c.period + c.reordering, // an open group's first frames count in either segment
		isAtStart:  c.isAtStart,
	}
	if c.before.item != nil {
		c.judge(c.before, now.start-c.before.start, false)
	}
	c.before = now
	if isAtEnd {
		c.judge(now, now.length, true)
		c.before = measured{}
	}
	c.firstFrame += int64(len(c.times))
	c.times = c.times[:0]
	c.reordering = 0
}

// notePeriod takes the usual step between the current segment's frames, which are in order.
func (c *lengthCheck) notePeriod(usual time.Duration) {
	if usual == 0 {
		c.isIrregular = c.isIrregular || c.period == 0
		return
	}
	differs := func(step time.Duration) bool { return (step - usual).Abs() > usual/4 }
	for i := 1; i < len(c.times); i++ {
		c.isIrregular = c.isIrregular || differs(c.times[i]-c.times[i-1])
	}
	c.isIrregular = c.isIrregular || (c.period > 0 && !c.isAtStart && differs(c.period))
	c.period = usual
}

// judge takes a segment, and how long after its start the next begins.
func (c *lengthCheck) judge(m measured, untilNext time.Duration, isAtEnd bool) {
	if m.IsRounded {
		m.slack += time.Second
	}
	if m.Duration == 0 || (m.length-m.Duration).Abs() <= m.slack {
		return
	}
	mayBeSound := (m.isAtStart || isAtEnd) && len(c.streams) > 1
	mayBeHeld := (untilNext - m.Duration).Abs() <= m.slack
	found := &c.certain
	if m.length < m.Duration && (mayBeSound || mayBeHeld) {
		found = &c.doubtful
	}
	found.Count++
	if found.Count == 1 {
		found.Frame = m.firstFrame
		found.Message = fmt.Sprintf("%s has %s of video, and line %d of %s gives it %s",
			path.Base(playlist.PathOf(m.File)), m.length.Round(time.Millisecond), m.Line,
			path.Base(playlist.PathOf(c.Document.Name)), m.Duration.Round(time.Millisecond))
	}
}

// finish follows the last packet, and tells what was found.
func (c *lengthCheck) finish() {
	c.endSegment(true)
	found := c.certain
	found.Severity = verify.Error
	if found.Count == 0 {
		found = c.doubtful
	}
	if c.certain.Count == 0 || c.isIrregular {
		found.Severity = verify.Warning
	}
	found.Count = c.certain.Count + c.doubtful.Count
	if found.Count == 0 {
		return
	}
	found.Code = verify.SegmentLength
	found.Stream = c.video.Index
	found.Requirement = "RFC 8216, 4.3.2.1"
	if c.ladder.IsDASH {
		found.Requirement = "ISO/IEC 23009-1, 5.3.9.6"
	}
	c.ladder.files.in.Events.Finding(found)
}
