package stage

import (
	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
)

// maxWithoutVideo is how many other packets may come in a row before the video is taken to have fallen silent. That is
// between one and two seconds of AAC. More would keep sound from the output for longer when the camera stops.
const maxWithoutVideo = 64

// Backlog keeps the other streams of a live input behind its video, which may wait many seconds for its clock. A live
// muxer waits only one, and would write their packets that far ahead.
type Backlog struct {
	next         Stage
	waiting      []av.Packet
	written      int64 // packets of stamped video
	videoBefore  int64 // that of the latest other packet
	withoutVideo int   // packets in a row that have had the same
}

// NewBacklog returns one, which must come after a [Stamper].
func NewBacklog(next Stage) *Backlog { return &Backlog{next: next} }

// Write implements [Stage].
func (b *Backlog) Write(p av.Packet) error {
	if p.IsStamped {
		if err := b.next.Write(p); err != nil {
			return err
		}
		b.written++
		return b.release(false)
	}
	// The data of a transport stream is placed by its position, for which the muxer must have it before the video.
	if p.Stream.Track.Transport && p.Stream.MediaType() != astiav.MediaTypeAudio {
		return b.next.Write(p)
	}
	if p.VideoBefore != b.videoBefore {
		b.videoBefore = p.VideoBefore
		b.withoutVideo = 0
	}
	b.withoutVideo++
	b.waiting = append(b.waiting, p.Hold())
	return b.release(b.withoutVideo > maxWithoutVideo)
}

// release writes the packets whose turn has come, or all.
func (b *Backlog) release(all bool) error {
	for len(b.waiting) > 0 && (all || b.waiting[0].VideoBefore <= b.written) {
		p := b.waiting[0]
		b.waiting = b.waiting[1:]
		if err := writeHeld(b.next, p); err != nil {
			return err
		}
	}
	return nil
}

// Flush implements [Stage].
func (b *Backlog) Flush(why Reason) error {
	// After a failure the file is finished whatever else fails, because some formats cannot be read with no trailer.
	if err := b.release(why != Outage); err != nil && why != Failure {
		return err
	}
	return b.next.Flush(why)
}

// Free implements [Stage].
func (b *Backlog) Free() {
	av.FreeAll(b.waiting)
	b.next.Free()
}
