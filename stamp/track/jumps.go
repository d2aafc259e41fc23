package track

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/timing"
)

// This file finds where the container's time breaks off.

// Gaps says what a step forward of over ten seconds in the time of a transport or program stream is taken for.
type Gaps uint8

// The choices for such a gap.
const (
	CloseGaps  Gaps = iota // a jump, as where recordings are joined: time goes on from the last frame
	FollowGaps             // time that has passed, as while a link was down
)

var gapsNames = []string{CloseGaps: "close", FollowGaps: "follow"}

// String returns "close" or "follow".
func (g Gaps) String() string { return gapsNames[g] }

// MarshalText returns the choice's name.
func (g Gaps) MarshalText() ([]byte, error) { return []byte(g.String()), nil }

// UnmarshalText sets the choice from its name.
func (g *Gaps) UnmarshalText(name []byte) error {
	i := slices.Index(gapsNames, strings.ToLower(string(name)))
	if i < 0 {
		return errors.Errorf("%q is neither close nor follow", name)
	}
	*g = Gaps(i)
	return nil
}

// Break says that the next packet begins another recording, whatever its time stamps, as a playlist can.
func (in *Injector) Break() { in.sequencer.broken = in.sequencer.frames > 0 || in.sequencer.succeeds }

// AsStated is the pause of a break across which the container's time still holds, as between two periods of DASH.
const AsStated = time.Duration(math.MinInt64)

// BreakAfter is Break for a recording that begins so long after the frames before it end.
func (in *Injector) BreakAfter(pause time.Duration) {
	in.Break()
	in.sequencer.pause = pause
}

// Succeed has the stream go on where another has stopped, as when video moves to another PID. Both are drained.
func (in *Injector) Succeed(old *Injector) {
	old.Drain()
	in.Drain()
	s, from := &in.sequencer, &old.sequencer
	if !from.timer.hasFirst || s.stream.TimeBase != from.stream.TimeBase {
		return
	}
	s.clock = from.clock
	s.previous.dts = from.previous.dts
	s.orderer.dts = from.orderer.dts
	s.orderer.highestPTS = from.orderer.highestPTS
	s.decodedCrowd.latest = NoTimestamp
	s.shownCrowd.latest = NoTimestamp
	s.spacer.previous = NoTimestamp
	s.succeeds = true
	s.timer.succeed(&from.timer)
}

// jumpsAt reports whether the container's time breaks off before f.
func (s *sequencer) jumpsAt(f *frame) bool {
	before := s.previous
	broken := s.broken
	succeeds := s.succeeds
	s.previous.dts = f.dts
	s.previous.poc = f.poc
	s.previous.cvs = f.cvs
	s.broken = false
	s.succeeds = false
	switch {
	case broken:
		return true
	case succeeds && f.pts != NoTimestamp && f.pts <= s.orderer.highestPTS:
		return true
	case f.dts == NoTimestamp:
		jumps := s.jumpsByPTS(f)
		if !jumps { // else the next DTS would tell of the same jump again
			s.previous.dts = before.dts
		}
		return jumps
	case before.dts == NoTimestamp:
		return false
	}
	step := s.between(before.dts, f.dts)
	isReordered := f.picture.B && f.cvs == before.cvs && f.poc < before.poc
	if step >= 0 {
		s.hasTrueDTS = s.hasTrueDTS || (isReordered && step > 0 && f.pts != NoTimestamp && f.pts < s.orderer.highestPTS)
		return s.isGap(step)
	}
	if isReordered && -step < s.mostSlip() {
		return false
	}
	return f.pts == NoTimestamp || f.pts <= s.orderer.highestPTS
}

// mostSlip returns how far the DTS may go back where the pictures do. A demuxer that has to guess it lets it do so, and
// so does a careless muxer.
func (s *sequencer) mostSlip() time.Duration {
	if s.stream.Transport && s.hasTrueDTS {
		return timing.MaxSlip
	}
	return time.Second
}

// jumpsByPTS serves for a frame with no DTS, whose PTS may go back as far as reordering explains.
func (s *sequencer) jumpsByPTS(f *frame) bool {
	if f.pts == NoTimestamp || s.orderer.highestPTS == NoTimestamp {
		return false
	}
	step := s.between(s.orderer.highestPTS, f.pts)
	inOrder := f.picture.ReorderKnown && f.picture.Reorder == 0 && !f.picture.B
	return step < -timing.MaxStep || (step < 0 && inOrder) || s.isGap(step)
}

// isGap reports whether a step forward is a jump, and then notes it for the warning.
func (s *sequencer) isGap(step time.Duration) bool {
	closesGaps := s.stream.Transport && s.gaps != FollowGaps
	if !timing.NewLimits(0, closesGaps).IsGap(step) {
		return false
	}
	s.gap = step
	return true
}
