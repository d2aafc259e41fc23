package taibox

import (
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// measured is the time that was found for one packet.
type measured struct {
	stamp stamp.Stamp // in nanoseconds
	known bool
}

// recording is the times of a stream's packets, in decode order. A slice of measured would take over twice the memory.
type recording struct {
	blocks   []*recordedBlock
	packets  int
	isLocked bool // any of them
	failure  error
}

// blockPackets is how many a block holds. One list that grows would leave several times its size behind.
const blockPackets = 1024

type recordedBlock struct {
	counts   [blockPackets]uint64
	statuses [blockPackets]stamp.Status
	known    [blockPackets]bool
}

func (r *recording) record(packet int64, reading clock.Reading) {
	r.packets = max(r.packets, int(packet)+1)
	for len(r.blocks)*blockPackets < r.packets {
		r.blocks = append(r.blocks, new(recordedBlock))
	}
	s, err := reading.In(stamp.Nano)
	block, i := r.blocks[packet/blockPackets], packet%blockPackets
	block.counts[i] = s.Count
	block.statuses[i] = s.Status
	block.known[i] = true
	r.isLocked = r.isLocked || s.Status.IsLocked()
	if err != nil {
		r.failure = errors.WithMessage(err, "TAI")
	}
}

func (r *recording) at(packet int) measured {
	if packet >= r.packets {
		return measured{}
	}
	block, i := r.blocks[packet/blockPackets], packet%blockPackets
	s := stamp.Stamp{Count: block.counts[i], Unit: stamp.Nano, Status: block.statuses[i]}
	return measured{stamp: s, known: block.known[i]}
}

// clockFor returns the clock to write beside some times, of which one may have been locked.
func (e *Edit) clockFor(wasLocked bool) tai.Clock {
	c := tai.UnknownClock()
	if e.Clock != nil {
		c = *e.Clock
	}
	if c.Type == tai.UnknownType && wasLocked {
		c.Type = tai.CanSync
	}
	return c
}

// packetFor returns the packet for a sample or item, which may have an old one.
func (e *Edit) packetFor(c tai.Clock, m measured, old tai.Packet, hasOld bool) (tai.Packet, error) {
	switch {
	case hasOld && e.Existing == track.Keep:
		return old, nil
	case !m.known:
		return tai.Packet{Nanos: tai.NoTime, Failed: true, Modified: hasOld}, nil
	}
	packet, err := c.Packet(m.stamp, e.Converter)
	packet.Modified = hasOld
	return packet, errors.WithMessage(err, "TAI")
}
