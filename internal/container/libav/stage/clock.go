package stage

import (
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const (
	// maxKLVSlip is [timing.MaxSlip] for KLV, whose PTS may be in decode order: 16 reordered frames at 24 a second.
	maxKLVSlip = 700 * time.Millisecond
	// minSilence is twice as long as a transport stream may hold data back (H.222.0 2.4.2.6).
	minSilence = 2 * time.Second
)

// programClock is what the streams of a program share.
type programClock struct {
	offset int64 // microseconds to add since the latest jump
	now    int64 // in a transport stream, the latest DTS of audio or video as moved
	hasNow bool
	near   int64 // a recent time stamp of the input, for unwrapping
}

// advance never goes back, because a parser gives the last packet before a silence only after it.
func (p *programClock) advance(dts int64) {
	if !p.hasNow || dts > p.now {
		p.now = dts
		p.hasNow = true
	}
}

// streamClock moves the time stamps of one stream. All are in its input's time base.
type streamClock struct {
	program   *programClock
	base      astiav.Rational
	transport bool
	sparse    bool
	limits    timing.Limits[int64]
	maxStep   int64 // [timing.MaxStep]
	silence   int64 // minSilence
	depth     int64 // by how many frames its DTS leads

	offset     int64
	last       int64 // the latest DTS, as moved
	next       int64 // where that packet ends
	shownUntil int64
	hasJumped  bool
}

func newStreamClock(s *av.Stream, program *programClock, gaps track.Gaps) streamClock {
	base := s.AV.TimeBase()
	ticks := func(d time.Duration) int64 { return av.ToTicks(d, base) }
	slip := timing.MaxSlip
	if s.IsKLV() {
		slip = maxKLVSlip
	}
	closesGaps := s.Track.Transport && gaps != track.FollowGaps && !s.HasGaps
	c := streamClock{
		program:    program,
		base:       base,
		transport:  s.Track.Transport,
		sparse:     s.IsSparse(),
		limits:     timing.InTicks(timing.NewLimits(slip, closesGaps), ticks),
		maxStep:    ticks(timing.MaxStep),
		silence:    ticks(minSilence),
		depth:      shim.ReorderDepth(s.AV),
		last:       astiav.NoPtsValue,
		shownUntil: astiav.NoPtsValue,
	}
	c.offset = c.sharedOffset()
	return c
}

func (c *streamClock) sharedOffset() int64 {
	return astiav.RescaleQ(c.program.offset, astiav.TimeBaseQ, c.base)
}

func (c *streamClock) retime(p *astiav.Packet) {
	pts, dts := p.Pts(), p.Dts()
	if dts == astiav.NoPtsValue {
		dts = pts
	}
	if dts == astiav.NoPtsValue {
		return
	}
	if c.transport {
		dts = track.Unwrap(dts, c.program.near)
		pts = track.Unwrap(pts, dts)
		c.program.near = dts
	}
	switch {
	case c.sparse && c.program.hasNow:
		c.offset = c.sparseOffset(dts)
	case c.resumes(dts):
		c.offset = c.sharedOffset()
	case c.last != astiav.NoPtsValue && !c.follows(dts+c.offset):
		// Frames that are decoded later may be shown before this one, but not before the decoder's delay is over.
		c.jump(min(pts, dts+c.depth*p.Duration()), dts)
	}

	c.last = dts + c.offset
	c.next = c.last + max(p.Duration(), 1)
	p.SetDts(c.last)
	if pts != astiav.NoPtsValue {
		p.SetPts(pts + c.offset)
		c.shownUntil = max(c.shownUntil, pts+c.offset+p.Duration())
	}
	if !c.sparse && c.transport {
		c.program.advance(c.last)
	}
}

// resumes reports whether a DTS puts a stream that has been silent where the others are by now, given any jump that
// they have made meanwhile. Its gap is then no jump, however long.
func (c *streamClock) resumes(dts int64) bool {
	if !c.program.hasNow || c.sparse || c.program.now-c.next < c.silence {
		return false
	}
	if c.last != astiav.NoPtsValue && abs(dts+c.offset-c.next) < c.silence {
		return false // it has only been multiplexed late
	}
	moved := dts + c.sharedOffset()
	return abs(moved-c.program.now) <= c.maxStep && moved >= c.last
}

// follows reports whether a DTS, as moved, continues a stream that has begun.
func (c *streamClock) follows(dts int64) bool {
	return !c.limits.IsRewind(dts-c.last) && !c.limits.IsGap(dts-c.next)
}

// jump takes the offset of another stream that has made the same jump, if that fits. Otherwise the stream goes on from
// where it ended, and the others will follow it.
func (c *streamClock) jump(pts, dts int64) {
	shared := c.sharedOffset()
	if c.sparse {
		c.offset = shared
		return
	}
	c.hasJumped = true
	isDecodedLater := dts+shared > c.last && c.follows(dts+shared)
	isShownLater := pts == astiav.NoPtsValue || pts+shared >= c.shownUntil
	if isDecodedLater && isShownLater {
		c.offset = shared
		return
	}
	c.offset = c.next - dts
	if pts != astiav.NoPtsValue && c.shownUntil != astiav.NoPtsValue {
		c.offset = max(c.offset, c.shownUntil-pts)
	}
	c.program.offset = astiav.RescaleQ(c.offset, c.base, astiav.TimeBaseQ)
}

// sparseOffset returns the offset that keeps a subtitle or data packet of a transport stream near the audio and video.
// Beside a jump, it may be of the recording on either side.
func (c *streamClock) sparseOffset(dts int64) int64 {
	distance := func(offset int64) int64 { return abs(dts + offset - c.program.now) }
	offset := c.offset
	if shared := c.sharedOffset(); distance(shared) < distance(offset) {
		offset = shared
	}
	if c.last == astiav.NoPtsValue || c.follows(dts+offset) {
		return offset
	}
	if distance(offset) <= c.maxStep && !c.limits.IsRewind(dts+offset-c.last) { // it has only been silent
		return offset
	}
	return c.program.now - dts
}

func abs(n int64) int64 { return max(n, -n) }
