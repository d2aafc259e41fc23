package clock

import (
	"cmp"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// KLVPacket is a packet of a KLV stream.
type KLVPacket struct {
	Stream   int
	Data     []byte
	PTS      time.Duration // on the container's clock, if HasPTS; it may have wrapped
	HasPTS   bool
	Position int64 // its offset in the input; negative if unknown
}

const (
	recentFrames = 256 // how late a demuxer may give a packet, after the frames around it
	// ptsPeriod is that of a transport stream's clock, 2³³ ticks of 90 kHz, to the nanosecond.
	ptsPeriod = (1<<33*time.Millisecond + 45) / 90
)

// klvPlacer finds where the times in KLV packets stand among the frames (MISB ST 1402). A synchronous packet has a PTS.
// An asynchronous one belongs to the frame that follows it in the file, unless the stream's first lies between the
// first two frames, which shows that its multiplexer writes each frame before its metadata.
type klvPlacer struct {
	streams []*klvStream
	pending []klvRecord
	times   []klv.Time

	frames  []seenFrame // the latest, in display order
	segment int64
	seam    seenFrame // the last frame before the latest jump
}

type klvStream struct {
	index   int
	decoder klv.Decoder
	latest  stamp.Stamp
	opening int64 // the position of its first packet, be that sound or not
	known   bool  // whether it trails
	trails  bool
}

type klvRecord struct {
	klv.Time
	stream   *klvStream
	pts      time.Duration
	hasPTS   bool
	position int64
	arrived  int64 // the index of the latest frame at the time
}

type seenFrame struct {
	Frame
	segment int64
}

func (p *klvPlacer) add(packet KLVPacket) {
	i := slices.IndexFunc(p.streams, func(s *klvStream) bool { return s.index == packet.Stream })
	if i < 0 {
		i, p.streams = len(p.streams), append(p.streams, &klvStream{index: packet.Stream, opening: packet.Position})
	}
	s := p.streams[i]
	p.times = s.decoder.AppendPacket(p.times[:0], packet.Data)
	// The first time in a packet is the one that its PTS stands for. A packet that repeats a count tells nothing new.
	if len(p.times) == 0 || p.times[0].Stamp.Count == s.latest.Count || len(p.pending) >= maxAnchors {
		return
	}
	s.latest = p.times[0].Stamp
	p.pending = append(p.pending, klvRecord{p.times[0], s, packet.PTS, packet.HasPTS, packet.Position, p.latest().Index})
}

func (p *klvPlacer) end() {
	for _, s := range p.streams {
		s.decoder.Flush(p.times[:0]) // counts an unfinished item as bad
	}
}

func (p *klvPlacer) bad() (count int64) {
	for _, s := range p.streams {
		count += s.decoder.Bad()
	}
	return count
}

func (p *klvPlacer) preview(f Frame) {
	if f.Jump && len(p.frames) > 0 {
		p.segment++
		p.seam = p.frames[len(p.frames)-1]
	}
	p.frames = append(p.frames, seenFrame{f, p.segment})
}

func (p *klvPlacer) latest() Frame {
	if len(p.frames) == 0 {
		return Frame{}
	}
	return p.frames[len(p.frames)-1].Frame
}

// surroundings is what the frames around one tell of it.
type surroundings struct {
	segment       int64         // the number of jumps before it
	before, after time.Duration // the distances to its neighbours, for which its duration stands in at either end
	isLatest      bool          // no later frame has been seen
}

// owns reports whether a packet at a distance from the frame is nearer to it than to its neighbours.
func (s surroundings) owns(distance time.Duration) bool {
	return distance == 0 || (-s.before < 2*distance && 2*distance <= s.after)
}

// around returns a frame's surroundings, and forgets the frames long before it.
func (p *klvPlacer) around(f Frame) surroundings {
	s := surroundings{segment: p.segment, before: f.Duration, after: f.Duration, isLatest: true}
	i, seen := slices.BinarySearchFunc(p.frames, f.Index, func(f seenFrame, index int64) int { return int(f.Index - index) })
	if !seen {
		return s
	}
	// A frame claims no more than its own duration of a gap, in which the packets are those of frames that were lost.
	reach := func(gap time.Duration) time.Duration { return min(gap, cmp.Or(f.Duration, gap)) }
	s.segment = p.frames[i].segment
	if i > 0 {
		s.before = reach(f.Elapsed - p.frames[i-1].Elapsed)
	}
	if s.isLatest = i+1 == len(p.frames); !s.isLatest {
		s.after = reach(p.frames[i+1].Elapsed - f.Elapsed)
	}
	if i > 2*recentFrames {
		p.frames = slices.Delete(p.frames, 0, i-recentFrames)
	}
	return s
}

// place gives found the records whose frames have been seen. Those past the last frame are placed at the end, and a
// synchronous one is placed by any frame if it is urgent.
func (p *klvPlacer) place(atEnd, urgent bool, found func(anchor)) {
	if len(p.frames) == 0 {
		return
	}
	p.pending = slices.DeleteFunc(p.pending, func(r klvRecord) bool {
		stale := p.latest().Index-r.arrived > recentFrames
		a, ok := p.locate(&r, atEnd || stale, urgent)
		if ok {
			found(a)
		}
		return ok || stale
	})
}

func (p *klvPlacer) find(match func(*seenFrame) bool) *seenFrame {
	for i := len(p.frames) - 1; i >= 0; i-- {
		if match(&p.frames[i]) {
			return &p.frames[i]
		}
	}
	return nil
}

// following returns the frame that comes after a position in the file, if it has been seen.
func (p *klvPlacer) following(position int64) *seenFrame {
	return p.find(func(f *seenFrame) bool { return f.Previous <= position && position < f.Position })
}

// locate places a record if it can. With last, no frame that could help will come.
func (p *klvPlacer) locate(r *klvRecord, last, urgent bool) (a anchor, ok bool) {
	const asynchronousRank = 1 << 16
	if r.hasPTS {
		if near := p.near(r, last || urgent); near != nil {
			return anchor{r.Time, near.Elapsed + r.from(near), near.segment, r.stream.index}, true
		}
	} else if owner := p.owner(r, last); owner != nil {
		return anchor{r.Time, owner.Elapsed, owner.segment, asynchronousRank + r.stream.index}, true
	}
	return a, false
}

// near returns a frame of the recording that a synchronous packet belongs to, or nil if that is not known yet.
func (p *klvPlacer) near(r *klvRecord, now bool) *seenFrame {
	near := p.following(r.position)
	if near == nil && (now || r.position < 0) {
		near = &p.frames[len(p.frames)-1]
	}
	// Beside a jump, the packet may still belong to the recording before it.
	const reach = 8
	if near != nil && p.segment > 0 && near.Index-p.seam.Index <= reach && r.from(&p.seam).Abs() < r.from(near).Abs() {
		return &p.seam
	}
	return near
}

// owner returns the frame of an asynchronous packet, or nil if that is not known yet.
func (p *klvPlacer) owner(r *klvRecord, last bool) (owner *seenFrame) {
	s := r.stream
	if !s.known {
		// With B-frames, the frame after a later packet may be seen before that after the first.
		if second := p.following(s.opening); second != nil {
			first := p.find(func(f *seenFrame) bool { return f.Previous < 0 })
			s.known, s.trails = true, first != nil && first.Position == second.Previous
		} else if p.frames[0].Index == 0 && !last {
			return nil
		}
	}
	switch following := p.following(r.position); {
	case following != nil && s.trails:
		return p.find(func(f *seenFrame) bool { return f.Position == following.Previous })
	case following != nil || !last || (s.known && !s.trails):
		return following
	}
	for i := range p.frames {
		if f := &p.frames[i]; f.Position <= r.position && (owner == nil || f.Position > owner.Position) {
			owner = f
		}
	}
	return owner
}

// from returns how much later than a frame a synchronous packet is.
func (r *klvRecord) from(f *seenFrame) time.Duration {
	distance := r.pts - f.PTS
	distance -= distance.Round(ptsPeriod)
	// Both times were truncated to nanoseconds, and a packet with the frame's PTS must be at no distance from it.
	if distance.Abs() < 10 {
		return 0
	}
	return distance
}
