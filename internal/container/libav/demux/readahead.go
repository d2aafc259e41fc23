package demux

import (
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
)

// maxCatchUp bounds the packets that are read to catch up. Probing reads a second or so, which is far fewer.
const maxCatchUp = 1024

// frameReader is FFmpeg's demuxer.
type frameReader interface {
	ReadFrame(*astiav.Packet) error
	Streams() []*astiav.Stream
}

// ioCounter tells whether FFmpeg has gone to its protocols. See [shim.Watch.IOCount].
type ioCounter interface{ IOCount() uint64 }

// readAhead is the packets that were read before they were asked for.
type readAhead struct {
	packets []earlyPacket
}

type earlyPacket struct {
	packet  *astiav.Packet
	arrived time.Time
}

// readOne reads another, and reports whether it could. If not, the next read will tell why.
func (r *readAhead) readOne(from frameReader) bool {
	p := astiav.AllocPacket()
	if from.ReadFrame(p) != nil {
		p.Free()
		return false
	}
	r.packets = append(r.packets, earlyPacket{p, time.Now()})
	return true
}

// catchUp reads the packets that wait in a demuxer which speaks a live protocol, and works out when they arrived.
//
// There, a packet has arrived when it is read. That does not hold for those which probing has read. Nor has the first
// come with the server's answer, since many wait for a key frame. So they are timed back, by their PTS, from the first
// packet for which FFmpeg has to go to the network.
func (r *readAhead) catchUp(from frameReader, io ioCounter, opened time.Time) {
	before := io.IOCount()
	for len(r.packets) < maxCatchUp && io.IOCount() == before {
		if !r.readOne(from) {
			break
		}
	}
	times := r.presentationTimes(from.Streams())
	now := time.Now()
	for i := range r.packets {
		age := max(times[len(times)-1]-times[i], 0)
		r.packets[i].arrived = now.Add(-min(age, now.Sub(opened)))
	}
}

// presentationTimes returns the PTS of each packet. One that has none gets the next, or at the end the one before.
func (r *readAhead) presentationTimes(streams []*astiav.Stream) []time.Duration {
	times := make([]time.Duration, 0, len(r.packets))
	var latest time.Duration
	for i, early := range r.packets {
		if p := early.packet; p.Pts() != astiav.NoPtsValue {
			latest = av.ToDuration(p.Pts(), streams[p.StreamIndex()].TimeBase())
			for len(times) <= i {
				times = append(times, latest)
			}
		}
	}
	for len(times) < len(r.packets) {
		times = append(times, latest)
	}
	return times
}

// take moves the first into an empty packet, if there is any.
func (r *readAhead) take(p *astiav.Packet) (arrived time.Time, ok bool) {
	if len(r.packets) == 0 {
		return time.Time{}, false
	}
	first := r.packets[0]
	r.packets = r.packets[1:]
	p.MoveRef(first.packet)
	first.packet.Free()
	return first.arrived, true
}

func (r *readAhead) free() {
	for _, early := range r.packets {
		early.packet.Free()
	}
	r.packets = nil
}
