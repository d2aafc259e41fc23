package demux

import (
	"math"
	"slices"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
)

// eventReach is how many of the waiting events are looked at for each packet. It is far more than the reordering of
// frames can put between the first and a frame's own.
const eventReach = 256

// packetSource is a [reader].
type packetSource interface {
	next(*astiav.Packet) (*stream, error)
	boxes() *boxNotes
}

// merger gives out the KLV of emsg boxes as packets, each just before its frame.
type merger struct {
	// What FFmpeg has given, while events go before it. With neither a stream nor an error, there is nothing.
	packet *astiav.Packet
	stream *stream
	err    error
}

// read fills an empty packet with an event that is due, or else with the source's next.
func (m *merger) read(from packetSource, streams *streamTable, p *astiav.Packet) (av.Packet, error) {
	isHolding := m.stream != nil || m.err != nil
	if notes := from.boxes(); !isHolding && len(streams.byEvent)+len(notes.events)+len(notes.unread) == 0 {
		s, err := from.next(p)
		return packetOf(s, p, err)
	}
	if !isHolding {
		m.readNext(from)
	}
	if event, found, err := m.takeEvent(from.boxes(), streams, p); found {
		return event, err
	}
	s, err := m.stream, m.err
	m.stream = nil
	m.err = nil
	p.MoveRef(m.packet)
	return packetOf(s, p, err)
}

func packetOf(s *stream, p *astiav.Packet, err error) (av.Packet, error) {
	if err != nil {
		return av.Packet{}, err
	}
	return av.Packet{Stream: &s.Stream, AV: p}, nil
}

func (m *merger) readNext(from packetSource) {
	if m.packet == nil {
		m.packet = astiav.AllocPacket()
	}
	m.stream, m.err = from.next(m.packet)
	if m.err == nil {
		from.boxes().readUpTo(m.packet.Pos())
	} else {
		from.boxes().readUpTo(math.MaxInt64)
	}
}

// takeEvent fills an empty packet with the next event that is due, if there is one. At the end, all are.
func (m *merger) takeEvent(notes *boxNotes, streams *streamTable, p *astiav.Packet) (_ av.Packet, found bool, _ error) {
	for i := 0; i < min(len(notes.events), eventReach); {
		e := notes.events[i]
		s := streams.byEvent[e.Stream]
		if s == nil {
			notes.source.AddUnsupported("the KLV in its emsg boxes, which starts too late")
			notes.events = slices.Delete(notes.events, i, i+1)
			continue
		}
		at := e.Time() + s.Duration(notes.videoDelay)
		if m.err == nil && (&m.stream.Stream != s.Beside || !isDue(s.Ticks(at), m.packet, s.IsAsynchronous)) {
			i++
			continue
		}
		notes.events = slices.Delete(notes.events, i, i+1)
		framesBefore := streams.all[s.Beside.Index].given
		event, err := s.Fill(p, av.AddedKLV{Data: e.Data, PTS: at, Before: m.packet, FramesBefore: framesBefore})
		return event, true, err
	}
	return av.Packet{}, false, nil
}

// isDue reports whether KLV goes before a packet of video. If it is asynchronous, that must be its own frame's, unless
// the frames that are still to come are all too late for it.
func isDue(pts int64, video *astiav.Packet, asynchronous bool) bool {
	if !asynchronous {
		return pts <= video.Pts()
	}
	distance := max(pts-video.Pts(), video.Pts()-pts)
	isOwn := 2*distance <= video.Duration()
	isOverdue := pts+video.Duration()/2 < video.Dts()
	return isOwn || isOverdue
}

func (m *merger) free() {
	if m.packet != nil {
		m.packet.Free()
	}
}
