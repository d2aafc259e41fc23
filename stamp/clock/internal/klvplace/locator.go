package klvplace

import (
	"time"

	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/fit"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
)

const (
	// decoderDelay is the longest that data waits in a decoder (H.222.0 2.4.2.7).
	decoderDelay = time.Second
	// usualDistance, with usualFrames for reordering, is how far a packet's PTS may be from that of the frames around
	// it in the file without a doubt: that delay, and a margin.
	usualDistance = decoderDelay + decoderDelay/4
	usualFrames   = 3
	// foreignDistance is how far it must be for the PTS to be on another clock. No video waits longer in a decoder.
	foreignDistance = 10 * time.Second
	// jumpReach is for how many frames after a jump a packet may still belong to the segment before it. More would
	// allow a later multiplexer, and misplace more packets where the two segments' PTS overlap.
	jumpReach = 8
	// asynchronousRank ranks the streams that are placed by position after all that are placed by PTS.
	asynchronousRank = 1 << 16
)

// locator finds the place of one packet in a window, which must have a frame.
type locator struct {
	window *timeline.Window
	log    *doubt.Log
}

// locate places a packet if it can. With isLast, no frame that could help will come.
func (l locator) locate(a *arrival, isLast, urgent bool) (r fit.Record, ok bool) {
	if a.hasRunningPTS() {
		near := l.near(a, isLast || urgent)
		if near == nil {
			return fit.Record{}, false
		}
		if r, ok := l.byPTS(a, near); ok {
			return r, true
		}
	}
	owner := l.owner(a, isLast)
	if owner == nil {
		return fit.Record{}, false
	}
	if a.hasPTS {
		l.log.Note(doubt.Untimed, owner.Index, owner.Index, doubt.Unbounded)
	}
	rank := asynchronousRank + a.stream.index
	return fit.Record{Report: a.Report, Place: owner.Place(), Rank: rank, ByPosition: true}, true
}

// byPTS places a packet by its distance from a frame near it, unless that shows its PTS to be on another clock.
func (l locator) byPTS(a *arrival, near *timeline.SeenFrame) (r fit.Record, ok bool) {
	distance := a.since(near)
	// Before the first frame, after the last and in a gap, KLV may well be far from any frame.
	isBeforeFirst := near.Previous < 0 && distance <= 0
	isAmongFrames := a.position >= 0 && a.position < l.window.Reached() && !isBeforeFirst && !l.isInGap(a)
	s := a.stream
	s.isForeign = (isAmongFrames || s.isForeign) && distance.Abs() > foreignDistance
	if s.isForeign {
		return fit.Record{}, false
	}
	r = fit.Record{Report: a.Report, Place: near.Place().Moved(distance), Rank: s.index}
	if isAmongFrames && distance.Abs() > usualDistance+usualFrames*near.Duration {
		l.log.Note(doubt.Distant, r.Frame, r.Frame, distance.Abs())
	}
	return r, true
}

// isDue reports whether a packet's PTS is that of about the latest frame.
func (l locator) isDue(a *arrival) bool {
	return a.hasRunningPTS() && a.since(l.latest()).Abs() < decoderDelay
}

// isInGap reports whether a packet lies in a gap of the video, and has a PTS that does too.
func (l locator) isInGap(a *arrival) bool {
	after := l.following(a.position)
	if after == nil || a.since(after) > 0 {
		return false
	}
	before := l.preceding(after)
	return before != nil && a.since(before) > -decoderDelay
}

// near returns a frame of the segment that a synchronous packet belongs to, or nil if that is not known yet.
func (l locator) near(a *arrival, mustDecide bool) *timeline.SeenFrame {
	near := l.following(a.position)
	if near == nil {
		if !mustDecide && a.position >= 0 {
			return nil
		}
		near = l.latest()
	}
	old := l.window.BeforeJump()
	if old != nil && near.Index-old.Index <= jumpReach && a.since(old).Abs() < a.since(near).Abs() {
		return old
	}
	return near
}

// owner returns the frame of an asynchronous packet, or nil if that is not known yet.
func (l locator) owner(a *arrival, isLast bool) *timeline.SeenFrame {
	s := a.stream
	if s.side == timing.UnknownSide {
		s.side = l.sideOf(s)
	}
	// With B-frames, the frame after a later packet may be seen before that after the first.
	if s.side == timing.UnknownSide && l.window.Frames()[0].Index == 0 && !isLast {
		return nil
	}
	following := l.following(a.position)
	switch {
	case following != nil && s.side == timing.AfterFrame:
		return l.preceding(following)
	case following != nil || !isLast || s.side == timing.BeforeFrame:
		return following
	}
	return l.lastBefore(a.position)
}

// sideOf tells by a stream's first packet on which side of their frames its packets lie.
func (l locator) sideOf(s *stream) timing.Side {
	next := l.following(s.firstPosition)
	if next == nil {
		return timing.UnknownSide
	}
	first := l.find(func(f *timeline.SeenFrame) bool { return f.Previous < 0 })
	switch {
	case first != nil && first.Position == next.Previous:
		return timing.SideOf(1)
	case next.Previous < 0:
		return timing.SideOf(0)
	}
	return timing.SideOf(2) // or more, which is all the same
}

func (l locator) latest() *timeline.SeenFrame {
	frames := l.window.Frames()
	return &frames[len(frames)-1]
}

// following returns the frame that comes after a position in the file, if it has been seen.
func (l locator) following(position int64) *timeline.SeenFrame {
	return l.find(func(f *timeline.SeenFrame) bool { return f.Previous <= position && position < f.Position })
}

// preceding returns the frame that comes before another in the file, if it has been seen.
func (l locator) preceding(frame *timeline.SeenFrame) *timeline.SeenFrame {
	return l.find(func(f *timeline.SeenFrame) bool { return f.Position == frame.Previous })
}

// lastBefore returns the last frame in the file that does not come after a position, or nil.
func (l locator) lastBefore(position int64) (last *timeline.SeenFrame) {
	frames := l.window.Frames()
	for i := range frames {
		if f := &frames[i]; f.Position <= position && (last == nil || f.Position > last.Position) {
			last = f
		}
	}
	return last
}

// find returns the latest frame that matches, or nil.
func (l locator) find(matches func(*timeline.SeenFrame) bool) *timeline.SeenFrame {
	frames := l.window.Frames()
	for i := len(frames) - 1; i >= 0; i-- {
		if matches(&frames[i]) {
			return &frames[i]
		}
	}
	return nil
}
