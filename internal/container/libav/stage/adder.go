package stage

import (
	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
)

// Adder writes the KLV that is added, each packet just before its frame.
type Adder struct {
	next      Stage
	additions container.Additions
	streams   []*av.Stream
	packet    *astiav.Packet
}

// NewAdder returns one, which must come after a [Stamper]. It needs a stream for each of those that are added.
func NewAdder(additions container.Additions, streams []*av.Stream, next Stage) *Adder {
	return &Adder{next: next, additions: additions, streams: streams, packet: astiav.AllocPacket()}
}

// Write implements [Stage].
func (a *Adder) Write(p av.Packet) error {
	if !p.IsStamped {
		return a.next.Write(p)
	}
	packets, err := a.additions.Before(&p.Stream.Stream, p.Number)
	if err != nil {
		return err
	}
	// KLV is placed by its position, and outside a transport stream positions need not rise. So frames get even
	// ones from 2 on, which leaves the odd one before each to its KLV.
	if !p.Stream.Track.Transport {
		p.AV.SetPos(2*p.Number + 2)
	}
	for _, added := range packets {
		if err := a.add(added, p); err != nil {
			return err
		}
	}
	return a.next.Write(p)
}

func (a *Adder) add(added container.Added, video av.Packet) error {
	defer a.packet.Unref()
	klv := av.AddedKLV{Data: added.Data, PTS: added.PTS, Before: video.AV, FramesBefore: video.Number}
	p, err := a.streams[added.Stream].Fill(a.packet, klv)
	if err != nil {
		return err
	}
	return a.next.Write(p)
}

// Flush implements [Stage].
func (a *Adder) Flush(why Reason) error { return a.next.Flush(why) }

// Free implements [Stage].
func (a *Adder) Free() {
	a.packet.Free()
	a.next.Free()
}
