package libav

import (
	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// A muxer needs time that only goes forward. Where the input's wraps or jumps, all the streams of a program are moved
// by the same amount, so that they stay in step.

// Tolerances, in microseconds.
const (
	maxStepBack    = 100_000 // less is a slip, which muxer.repair deals with
	maxReordering  = 700_000
	maxStepForward = 10_000_000 // in a transport stream
	leastSilence   = 2_000_000  // twice as long as a transport stream may hold data back (H.222.0 2.4.2.6)
)

var microseconds = astiav.NewRational(1, 1_000_000)

// programClock is what the streams of a program share.
type programClock struct {
	offset int64 // microseconds to add since the latest jump
	now    int64 // in a transport stream, the latest audio or video DTS as moved
	begun  bool  // now is set
	near   int64 // a recent time stamp of the input, for unwrapping
}

func newProgramClock(start int64) *programClock {
	return &programClock{offset: -start, near: astiav.NoPtsValue}
}

// advance never goes back, because a parser gives the last packet before a silence only after it.
func (p *programClock) advance(dts int64) {
	if !p.begun || dts > p.now {
		p.now, p.begun = dts, true
	}
}

// streamClock moves the time stamps of one stream. All are in its input's time base.
type streamClock struct {
	program     *programClock
	base        astiav.Rational
	transport   bool
	followsGaps bool
	sparse      bool // subtitles or data, whose gaps mean nothing

	back, forward, silence int64 // the tolerances
	offset                 int64
	last, next             int64 // the latest DTS, and where that packet ends
	shownUntil             int64
	depth                  int64 // frames
	jumps                  int
}

func newStreamClock(s *inputStream, program *programClock, gaps track.Gaps) streamClock {
	kind := s.av.CodecParameters().MediaType()
	c := streamClock{
		program: program, base: s.av.TimeBase(), transport: s.Track.Transport, last: astiav.NoPtsValue,
		sparse: kind != astiav.MediaTypeVideo && kind != astiav.MediaTypeAudio, shownUntil: astiav.NoPtsValue,
		depth: shim.ReorderDepth(s.av),
	}
	c.back, c.forward, c.silence = c.ticks(maxStepBack), c.ticks(maxStepForward), c.ticks(leastSilence)
	if s.Kind == container.KLV { // its PTS may be in decode order
		c.back = c.ticks(maxReordering)
	}
	c.offset, c.followsGaps = c.ticks(program.offset), gaps == track.FollowGaps
	return c
}

func (c *streamClock) ticks(micros int64) int64 {
	return astiav.RescaleQ(micros, microseconds, c.base)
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
		pts, c.program.near = track.Unwrap(pts, dts), dts
	}
	if c.sparse && c.program.begun {
		c.offset = c.sparseOffset(dts)
	} else if !c.resumes(dts) && c.last != astiav.NoPtsValue && !c.follows(dts+c.offset, c.back) {
		// Frames that are decoded later may be shown before this one, but not before the decoder's delay is over.
		c.jump(min(pts, dts+c.depth*p.Duration()), dts)
	}
	c.last, c.next = dts+c.offset, dts+c.offset+max(p.Duration(), 1)
	p.SetDts(c.last)
	if pts != astiav.NoPtsValue {
		p.SetPts(pts + c.offset)
		c.shownUntil = max(c.shownUntil, pts+c.offset+p.Duration())
	}
	if !c.sparse && c.transport {
		c.program.advance(c.last)
	}
}

// resumes reports whether a DTS puts a stream that has been silent where the others are by now, and takes on any jump
// that they have made meanwhile. Its gap is then no jump, however long.
func (c *streamClock) resumes(dts int64) bool {
	if !c.program.begun || c.sparse || c.program.now-c.next < c.silence {
		return false
	}
	if step := dts + c.offset - c.next; c.last != astiav.NoPtsValue && max(step, -step) < c.silence {
		return false // it has only been multiplexed late
	}
	shared := c.ticks(c.program.offset)
	if distance := dts + shared - c.program.now; max(distance, -distance) > c.forward || dts+shared < c.last {
		return false
	}
	c.offset = shared
	return true
}

// follows reports whether a DTS continues the stream.
func (c *streamClock) follows(dts, back int64) bool {
	return dts >= c.last-back && (!c.transport || c.followsGaps || dts <= c.next+c.forward)
}

func (c *streamClock) jump(pts, dts int64) {
	shared := c.ticks(c.program.offset)
	if c.sparse {
		c.offset = shared
		return
	}
	c.jumps++
	if c.follows(dts+shared, -1) && (pts == astiav.NoPtsValue || pts+shared >= c.shownUntil) {
		c.offset = shared
		return
	}
	c.offset = c.next - dts
	if pts != astiav.NoPtsValue && c.shownUntil != astiav.NoPtsValue {
		c.offset = max(c.offset, c.shownUntil-pts)
	}
	c.program.offset = astiav.RescaleQ(c.offset, c.base, microseconds)
}

// sparseOffset returns the offset that keeps a subtitle or data packet of a transport stream near the audio and video.
// Beside a jump, it may be of the recording on either side.
func (c *streamClock) sparseOffset(dts int64) int64 {
	offset, shared := c.offset, c.ticks(c.program.offset)
	distance := func(offset int64) int64 { return max(dts+offset-c.program.now, c.program.now-dts-offset) }
	if distance(shared) < distance(offset) {
		offset = shared
	}
	if c.last == astiav.NoPtsValue || c.follows(dts+offset, c.back) || (distance(offset) <= c.forward && dts+offset >= c.last-c.back) {
		return offset
	}
	return c.program.now - dts
}
