// Package klvplace finds where the times in KLV packets stand among the frames of a video (MISB ST 1402).
//
// A synchronous packet is placed by its PTS, counted from a frame near it in the file, so that wraps and jumps of the
// PTS do no harm. An asynchronous one belongs to the frame beside it in the file, on the side that [timing.SideOf]
// tells. A packet whose PTS is stuck, or on another clock, is placed as if it had none. Whether a time is right is for
// package fit to judge.
//
// It imports packages stamp, klv, timing, timeline, doubt and fit.
package klvplace

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp/clock/internal/fit"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// Packet is clock.KLVPacket, which documents the fields. The two convert to each other.
type Packet struct {
	Stream   int
	Data     []byte
	PTS      time.Duration
	HasPTS   bool
	Position int64
}

// Video is the frames among which packets are placed, and takes the results. A [fit.Interpolator] is one.
type Video interface {
	Frames() *timeline.Window
	Add(fit.Record)
	Log() *doubt.Log
}

// Placer holds packets until their frames have been seen. The zero value is ready for use.
type Placer struct {
	streams []*stream
	pending []arrival
	times   []klv.Time // a buffer for the decoders
	packets int64
	opened  bool // the packets before the first frame have been sorted out
}

// Add takes the next packet of the video's program.
func (p *Placer) Add(packet Packet, ignoreChecksum bool, video Video) {
	s := p.streamOf(packet)
	s.decoder.IgnoreChecksum = ignoreChecksum
	p.times = s.decoder.AppendPacket(p.times[:0], packet.Data)
	if len(p.times) == 0 || len(p.pending) >= fit.MaxRecords {
		return
	}
	p.packets++
	// The first time in a packet is the one that its PTS stands for.
	report := fit.Report{Time: p.times[0], Number: p.packets}
	p.pending = append(p.pending, s.receive(packet, report, video.Frames().Latest().Duration))
}

func (p *Placer) streamOf(packet Packet) *stream {
	for _, s := range p.streams {
		if s.index == packet.Stream {
			return s
		}
	}
	s := newStream(packet)
	p.streams = append(p.streams, s)
	return s
}

// End says that no more packets will come, so that an unfinished item counts as bad.
func (p *Placer) End() {
	for _, s := range p.streams {
		s.decoder.Flush(p.times[:0])
	}
}

// Packets returns the number of packets that had a time.
func (p *Placer) Packets() int64 { return p.packets }

// Damaged returns how many items were skipped, and how many of those had nothing wrong but their checksum.
func (p *Placer) Damaged() (items, wrongChecksums int64) {
	for _, s := range p.streams {
		items += s.decoder.Bad()
		wrongChecksums += s.decoder.WrongChecksums()
	}
	return items, wrongChecksums
}

// Place gives the video the records whose frames have been seen. Those past the last frame are placed atEnd, and a
// synchronous one is placed by any frame if it is urgent.
func (p *Placer) Place(video Video, atEnd, urgent bool) {
	l := locator{window: video.Frames(), log: video.Log()}
	frames := l.window.Frames()
	if len(frames) == 0 || !p.open(&frames[0], atEnd || urgent) {
		return
	}
	latest := l.latest().Index
	kept := p.pending[:0]
	for i := range p.pending {
		a := &p.pending[i]
		// A reader may give the KLV of a whole block before its frames. It is not late, and nor is what follows.
		if a.position > l.window.Reached() && !atEnd && (!urgent || !l.isDue(a)) {
			kept = append(kept, p.pending[i:]...)
			break
		}
		if !a.isReached {
			a.isReached = true
			a.reachedAt = latest
		}
		isStale := latest-a.reachedAt > timeline.RecentFrames
		r, ok := l.locate(a, atEnd || isStale, urgent)
		switch {
		case ok:
			video.Add(r)
			p.compareStreams(a.stream, r, l.log)
			if at := r.Frame - frames[0].Index; at >= 0 && at < int64(len(frames)) {
				a.stream.order.add(r, &frames[at].Frame)
			}
		case isStale:
			l.log.Note(doubt.Unplaced, latest-timeline.RecentFrames, latest, doubt.Unbounded)
		default:
			kept = append(kept, *a)
		}
	}
	p.pending = kept
}

// open forgets the packets of an earlier recording, whose video had another PID, and reports whether it could tell.
// They lie before the first frame, their PTS runs on past that frame's, and then it falls back.
func (p *Placer) open(first *timeline.SeenFrame, mustDecide bool) bool {
	if p.opened {
		return true
	}
	last := -1
	for i := range p.pending {
		a := &p.pending[i]
		if a.hasPTS && a.position >= 0 && a.position < first.Position && a.since(first) > fit.ReorderReach {
			last = i
		}
	}
	if last >= 0 {
		old := &p.pending[last]
		later := p.pending[last+1:]
		next := slices.IndexFunc(later, func(a arrival) bool { return a.stream == old.stream && a.hasPTS })
		if next < 0 && !mustDecide {
			return false
		}
		if next >= 0 && old.since(first)-later[next].since(first) > fit.ReorderReach {
			p.pending = later
		}
	}
	p.opened = true
	return true
}

// Finish places what it can after the last frame. It logs the packets that have found no place, but for those that
// only follow the last frame, and a stream in decode order whose packets are too sparse to have been put right.
func (p *Placer) Finish(video Video) {
	p.Place(video, true, true)
	frames := video.Frames()
	noneIsPlaced := p.packets == int64(len(p.pending))
	for _, a := range p.pending {
		if a.position <= frames.Reached() || noneIsPlaced {
			video.Log().Note(doubt.Unplaced, 0, frames.Latest().Index, doubt.Unbounded)
		}
	}
	p.pending = nil
	for _, s := range p.streams {
		if size := s.order.size(); size > 0 {
			video.Log().NoteSparseDecodeOrder(frames.Latest().Index, size)
		}
	}
}
