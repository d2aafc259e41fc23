// Package segment decides where an output is cut into files, whatever its container. The writers only carry that out,
// and know it as a [container.Segmenter].
//
// Of the containers it imports only package container.
package segment

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const (
	// maxSilence is after how many frames of other streams the leading one is taken to have stopped. Fewer would
	// mistake a stream that waits for its clock, and more would let the file grow past its time.
	maxSilence = 256
	// maxReordering is how many frames may be shown before a key frame that is decoded before them. It is four times
	// the pictures that a decoder of H.264 or H.265 can hold.
	maxReordering = 64
	// rounding is how early a key frame may be, because containers such as Matroska round to the millisecond.
	rounding = time.Millisecond
)

// Planner cuts at the first key frame after each multiple of a duration from the first stamp. It is shown the frames
// in display order, and a writer then asks it about the packets.
type Planner struct {
	every time.Duration

	lead    *container.Stream // whose key frames count
	silence int               // frames of other streams since its latest
	first   time.Time
	number  int64      // of the multiple that the current file began in
	shown   []frame    // the latest frames since a key frame
	keys    []keyFrame // that have yet to be asked about
}

type frame struct {
	packet int64
	at     time.Time
}

type keyFrame struct {
	frame
	first time.Time // of the frames that are decoded from it on, some of which may be shown before it
}

// NewPlanner returns one for files of about a duration.
func NewPlanner(every time.Duration) *Planner { return &Planner{every: every} }

// Watch takes a frame and the time of its stamp.
func (p *Planner) Watch(stream *container.Stream, f *track.Frame, at time.Time) {
	if p.lead == nil {
		p.lead = stream
		p.first = at
	}
	if stream != p.lead {
		p.silence++
		if p.silence < maxSilence {
			return
		}
		p.follow(stream)
	}
	p.silence = 0

	if f.Entry == bitstream.NoEntry && !f.Recovers {
		p.shown = slices.Delete(p.shown, 0, max(len(p.shown)-maxReordering, 0))
		p.shown = append(p.shown, frame{f.Packet, at})
		return
	}
	key := keyFrame{frame{f.Packet, at}, at}
	isDecodedLater := func(other frame) bool { return other.packet > f.Packet }
	if i := slices.IndexFunc(p.shown, isDecodedLater); i >= 0 {
		key.first = p.shown[i].at
	}
	p.shown = p.shown[:0]
	p.keys = append(p.keys, key)
}

func (p *Planner) follow(stream *container.Stream) {
	p.lead = stream
	p.shown = nil
	p.keys = nil
}

// Succeed says that a stream's frames go on from those of another. One of another codec begins a file.
func (p *Planner) Succeed(next, old *container.Stream) {
	if p.lead != old {
		return
	}
	p.follow(next)
	if next.Track.Codec != old.Track.Codec {
		p.number = -1
	}
}

// First implements [container.Segmenter].
func (p *Planner) First() (time.Time, bool) { return p.first, p.lead != nil }

// Cuts implements [container.Segmenter].
func (p *Planner) Cuts(stream *container.Stream, packet int64, can bool) (first time.Time, cuts bool) {
	for stream == p.lead && len(p.keys) > 0 && p.keys[0].packet <= packet {
		key := p.keys[0]
		p.keys = p.keys[1:]
		number := int64((key.at.Sub(p.first) + rounding) / p.every)
		if can && key.packet == packet && number != p.number {
			p.number = number
			first = key.first
			cuts = true
		}
	}
	return first, cuts
}
