package clock

import (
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
	placed  bool // a packet has been, and so trails is known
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
		i, p.streams = len(p.streams), append(p.streams, &klvStream{index: packet.Stream})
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

// segmentOf returns the number of jumps before a frame, and forgets the frames long before it.
func (p *klvPlacer) segmentOf(index int64) int64 {
	i, _ := slices.BinarySearchFunc(p.frames, index, func(f seenFrame, index int64) int { return int(f.Index - index) })
	if i >= len(p.frames) {
		return p.segment
	}
	segment := p.frames[i].segment
	if i > 2*recentFrames {
		p.frames = slices.Delete(p.frames, 0, i-recentFrames)
	}
	return segment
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

func (p *klvPlacer) locate(r *klvRecord, last, urgent bool) (a anchor, ok bool) {
	const asynchronousRank = 1 << 16
	following := p.find(func(f *seenFrame) bool { return f.Previous <= r.position && r.position < f.Position })
	if r.hasPTS {
		if following == nil && (last || urgent || r.position < 0) {
			following = &p.frames[len(p.frames)-1]
		}
		if following == nil {
			return a, false
		}
		// Beside a jump, the packet may still belong to the recording before it.
		const reach = 8
		if p.segment > 0 && following.Index-p.seam.Index <= reach && r.from(&p.seam).Abs() < r.from(following).Abs() {
			following = &p.seam
		}
		return anchor{r.Time, following.Elapsed + r.from(following), following.segment, r.stream.index}, true
	}
	owner := following
	if s := r.stream; !s.placed && following != nil {
		first := p.find(func(f *seenFrame) bool { return f.Previous < 0 })
		s.placed, s.trails = true, following.Previous >= 0 && (first == nil || first.Position == following.Previous) && following.Packet <= 2
	}
	switch {
	case r.stream.trails && following != nil:
		owner = p.find(func(f *seenFrame) bool { return f.Position == following.Previous })
	case last && following == nil && (r.stream.trails || !r.stream.placed):
		owner = nil
		for i := range p.frames {
			if f := &p.frames[i]; f.Position <= r.position && (owner == nil || f.Position > owner.Position) {
				owner = f
			}
		}
	}
	if owner == nil {
		return a, false
	}
	return anchor{r.Time, owner.Elapsed, owner.segment, asynchronousRank + r.stream.index}, true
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
