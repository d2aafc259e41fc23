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
// first two frames with no PTS, which shows that its multiplexer writes each frame before its metadata.
type klvPlacer struct {
	streams []*klvStream
	pending []klvRecord
	times   []klv.Time
	packets int64

	reached int64       // the greatest position of a frame
	frames  []seenFrame // the latest, in display order
	segment int64
	seam    seenFrame // the last frame before the latest jump
	opened  bool      // the records before the first frame have been sorted out
}

type klvStream struct {
	index     int
	decoder   klv.Decoder
	latest    stamp.Stamp
	falling   int // for how many more packets a small step back of its counts is remembered
	hasLatest bool
	opening   int64     // the position of its first packet, be that sound or not
	timed     klvRecord // the first packet with the latest PTS
	known     bool      // whether it trails
	trails    bool
	order     decodeOrder
	isForeign bool // its PTS is on another clock than the video's
}

type klvRecord struct {
	reported
	stream    *klvStream
	pts       time.Duration
	hasPTS    bool
	isReached bool // the frames have come as far as its position
	isStuck   bool // its PTS stands still while the counts go on
	position  int64
	arrived   int64 // the index of the latest frame at that time
}

type seenFrame struct {
	Frame
	segment int64
}

func (p *klvPlacer) add(packet KLVPacket, ignoreChecksum bool) {
	i := slices.IndexFunc(p.streams, func(s *klvStream) bool { return s.index == packet.Stream })
	if i < 0 {
		i, p.streams = len(p.streams), append(p.streams, &klvStream{index: packet.Stream, opening: packet.Position, known: packet.HasPTS})
	}
	s := p.streams[i]
	s.decoder.IgnoreChecksum = ignoreChecksum
	// The first time in a packet is the one that its PTS stands for.
	if p.times = s.decoder.AppendPacket(p.times[:0], packet.Data); len(p.times) == 0 || len(p.pending) >= maxRecords {
		return
	}
	p.packets++
	step := p.times[0].Stamp.Sub(s.latest)
	if s.falling = max(s.falling-1, 0); s.hasLatest && step < 0 && step > -reorderReach {
		s.falling = klvLead
	}
	r := klvRecord{
		reported: reported{Time: p.times[0], number: p.packets, rising: s.falling == 0, repeats: s.hasLatest && step == 0},
		stream:   s, pts: packet.PTS, hasPTS: packet.HasPTS, position: packet.Position,
	}
	if r.hasPTS && s.timed.hasPTS && r.pts == s.timed.pts {
		r.isStuck = s.timed.isStuck || r.Stamp.Sub(s.timed.Stamp).Abs() >= cmp.Or(p.latest().Duration, leap/8)
		s.timed.isStuck = r.isStuck
	} else {
		s.timed = r
	}
	s.latest, s.hasLatest, p.pending = r.Stamp, true, append(p.pending, r)
}

func (p *klvPlacer) end() {
	for _, s := range p.streams {
		s.decoder.Flush(p.times[:0]) // counts an unfinished item as bad
	}
}

func (p *klvPlacer) count(of func(*klv.Decoder) int64) (count int64) {
	for _, s := range p.streams {
		count += of(&s.decoder)
	}
	return count
}

func (p *klvPlacer) preview(f Frame) {
	if f.Jump && len(p.frames) > 0 {
		p.segment++
		p.seam = p.frames[len(p.frames)-1]
	}
	p.frames, p.reached = append(p.frames, seenFrame{f, p.segment}), max(p.reached, f.Position)
}

func (p *klvPlacer) latest() Frame {
	if len(p.frames) == 0 {
		return Frame{}
	}
	return p.frames[len(p.frames)-1].Frame
}

func (p *klvPlacer) latestPlace() place {
	if len(p.frames) == 0 {
		return place{}
	}
	return p.frames[len(p.frames)-1].place()
}

func (f *seenFrame) place() place { return place{f.segment, f.Elapsed, f.Index, f.Duration} }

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

// place gives a fit the records whose frames have been seen. Those past the last frame are placed at the end, and a
// synchronous one is placed by any frame if it is urgent.
func (p *klvPlacer) place(atEnd, urgent bool, t *fit) {
	if len(p.frames) == 0 || !p.open(atEnd || urgent) {
		return
	}
	latest, kept := p.latest().Index, p.pending[:0]
	for i := range p.pending {
		r := &p.pending[i]
		// A reader may give the KLV of a whole block before its frames. Those records are not late, and nor are the next.
		if isAhead := r.position > p.reached; isAhead && !atEnd && (!urgent || !p.isNear(r)) {
			kept = append(kept, p.pending[i:]...)
			break
		} else if !r.isReached {
			r.isReached, r.arrived = true, latest
		}
		stale := latest-r.arrived > recentFrames
		if found, ok := p.locate(r, atEnd || stale, urgent, &t.doubts); ok {
			t.add(found)
			if i := found.frame - p.frames[0].Index; i >= 0 && i < int64(len(p.frames)) {
				r.stream.order.add(found, &p.frames[i].Frame)
			}
		} else if stale {
			t.doubts.note(Unplaced, latest-recentFrames, latest)
		} else {
			kept = append(kept, *r)
		}
	}
	p.pending = kept
}

// open forgets the records of an earlier recording, whose video had another PID, and reports whether it could tell.
// They lie before the first frame, their PTS runs on past that frame's, and then it falls back.
func (p *klvPlacer) open(now bool) bool {
	if p.opened {
		return true
	}
	first, last := &p.frames[0], -1
	for i := range p.pending {
		if r := &p.pending[i]; r.hasPTS && r.position >= 0 && r.position < first.Position && r.from(first) > reorderReach {
			last = i
		}
	}
	if last >= 0 {
		old, later := &p.pending[last], p.pending[last+1:]
		next := slices.IndexFunc(later, func(r klvRecord) bool { return r.stream == old.stream && r.hasPTS })
		if next < 0 && !now {
			return false
		}
		if next >= 0 && old.from(first)-later[next].from(first) > reorderReach {
			p.pending = later
		}
	}
	p.opened = true
	return true
}

// isNear reports whether a record's PTS is that of about the latest frame.
func (p *klvPlacer) isNear(r *klvRecord) bool {
	return r.hasPTS && !r.isStuck && r.from(&p.frames[len(p.frames)-1]).Abs() < time.Second
}

// doubtOrder tells of a stream in decode order whose packets are too sparse to have been put right.
func (p *klvPlacer) doubtOrder(d *doubts) {
	for _, s := range p.streams {
		if off := s.order.doubt(); off > 0 && d.packets[Reordered] == 0 {
			d.note(Reordered, 0, p.latest().Index)
			d.unordered = off
		}
	}
}

// giveUp counts the records that have found no place, but for those that only follow the last frame.
func (p *klvPlacer) giveUp(d *doubts) {
	for _, r := range p.pending {
		if r.position <= p.reached || p.packets == int64(len(p.pending)) {
			d.note(Unplaced, 0, p.latest().Index)
		}
	}
	p.pending = nil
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
func (p *klvPlacer) locate(r *klvRecord, last, urgent bool, d *doubts) (found record, ok bool) {
	const (
		asynchronousRank = 1 << 16
		// Data waits at most a second in a decoder (H.222.0 2.4.2.7), and video of any kind at most ten.
		usual, farthest = 1250 * time.Millisecond, 10 * time.Second
	)
	if r.hasPTS && !r.isStuck {
		near := p.near(r, last || urgent)
		if near == nil {
			return found, false
		}
		distance := r.from(near)
		// Before the first frame, after the last and in a gap, KLV may well be far from any frame.
		isInside := r.position >= 0 && r.position < p.reached && (near.Previous >= 0 || distance > 0) && !p.isInGap(r)
		if r.stream.isForeign = (isInside || r.stream.isForeign) && distance.Abs() > farthest; !r.stream.isForeign {
			found = record{reported: r.reported, place: near.place().moved(distance), rank: r.stream.index}
			if isInside && distance.Abs() > usual+3*near.Duration {
				d.note(Distant, found.frame, found.frame)
			}
			return found, true
		}
	}
	owner := p.owner(r, last)
	if owner == nil {
		return found, false
	}
	if r.hasPTS {
		d.note(Untimed, owner.Index, owner.Index)
	}
	return record{reported: r.reported, place: owner.place(), rank: asynchronousRank + r.stream.index, loose: true}, true
}

// isInGap reports whether a record lies in a gap of the video, and has a PTS that does too.
func (p *klvPlacer) isInGap(r *klvRecord) bool {
	after := p.following(r.position)
	if after == nil || r.from(after) > 0 {
		return false
	}
	before := p.find(func(f *seenFrame) bool { return f.Position == after.Previous })
	return before != nil && r.from(before) > -time.Second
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
