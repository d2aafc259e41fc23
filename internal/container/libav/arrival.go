package libav

import (
	"time"

	"github.com/asticode/go-astiav"
)

// Where the demuxer speaks the protocol, a packet has arrived when it is read. That does not hold for those which
// probing has read, nor has the first come with the server's answer: many wait for a key frame. So those are timed
// back from the first that has to be waited for.

// earlyPacket is one that was read before it was asked for.
type earlyPacket struct {
	packet *astiav.Packet
	at     time.Time
}

// catchUp reads the packets that are waiting in the demuxer.
func (in *Input) catchUp() {
	const waited, most = 2 * time.Millisecond, 1024
	var times []time.Duration // by their PTS, or a neighbour's
	for began := time.Now(); time.Since(began) < waited && len(in.early) < most; {
		p := astiav.AllocPacket()
		if began = time.Now(); in.context.ReadFrame(p) != nil { // the next read will tell why
			p.Free()
			break
		}
		in.early, times = append(in.early, earlyPacket{packet: p}), append(times, 0)
		if n := len(times) - 1; p.Pts() != astiav.NoPtsValue {
			times[n] = time.Duration(astiav.RescaleQ(p.Pts(), in.context.Streams()[p.StreamIndex()].TimeBase(), microseconds)) * time.Microsecond
			for i := n - 1; i >= 0 && in.early[i].packet.Pts() == astiav.NoPtsValue; i-- {
				times[i] = times[n]
			}
		} else if n > 0 {
			times[n] = times[n-1]
		}
	}
	now := time.Now()
	for i := range in.early {
		in.early[i].at = now.Add(-min(max(times[len(times)-1]-times[i], 0), now.Sub(in.opened)))
	}
	if len(in.early) > 0 && in.kept == nil {
		in.source.Arrived = in.early[0].at
	}
}

// readFrame is the demuxer's, and also returns when the packet arrived, if that was not just now.
func (in *Input) readFrame(p *astiav.Packet) (at time.Time, err error) {
	if len(in.early) == 0 {
		return at, in.context.ReadFrame(p)
	}
	first := in.early[0]
	p.MoveRef(first.packet)
	first.packet.Free()
	in.early = in.early[1:]
	return first.at, nil
}

// noteArrival takes a packet of a session.
func (in *Input) noteArrival(p *astiav.Packet, at time.Time) {
	if at.IsZero() {
		at = time.Now()
	}
	in.latest = max(in.latest, p.Pos())
	in.source.Arrivals.Note(p.Pos(), at)
	in.source.Link.Up()
	if missed := in.watch.TakeMissed(); missed > 0 {
		in.source.Link.Lose(missed)
	}
}
