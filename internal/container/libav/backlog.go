package libav

import (
	"github.com/asticode/go-astiav"
)

// maxUnaccompanied is how many other packets may come in a row before the video is taken to have fallen silent.
const maxUnaccompanied = 64

// backlog keeps the other streams of a live input behind its video, which may wait many seconds for its clock. A live
// muxer waits only one, and would write their packets that far ahead.
type backlog struct {
	waiting        []lateComer
	sent, received int64 // packets, into all the filters and out of them
	unaccompanied  int   // packets since the latest of video
}

type lateComer struct {
	stream *inputStream
	packet *astiav.Packet
	after  int64 // so many packets of video
}

// deliverInTurn is deliver for a packet that passes no filter.
func (r *remux) deliverInTurn(s *inputStream, p *astiav.Packet) error {
	b := &r.backlog
	// The data of a transport stream is placed by its position, for which the muxer must have it before the video.
	if !r.to.Live || (s.Track.Transport && s.av.CodecParameters().MediaType() != astiav.MediaTypeAudio) {
		return r.deliver(s, p)
	}
	held := lateComer{s, astiav.AllocPacket(), b.sent}
	held.packet.MoveRef(p)
	b.waiting, b.unaccompanied = append(b.waiting, held), b.unaccompanied+1
	return r.deliverBacklog(b.unaccompanied > maxUnaccompanied)
}

// deliverBacklog writes the packets whose turn has come, or all.
func (r *remux) deliverBacklog(all bool) (err error) {
	for b := &r.backlog; err == nil && len(b.waiting) > 0 && (all || b.waiting[0].after <= b.received); {
		next := b.waiting[0]
		b.waiting = b.waiting[1:]
		err = r.deliver(next.stream, next.packet)
		next.packet.Free()
	}
	return err
}

func (b *backlog) free() {
	for _, held := range b.waiting {
		held.packet.Free()
	}
	b.waiting = nil
}
