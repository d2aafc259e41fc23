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
	counts   []uint64
	statuses []stamp.Status
	known    []bool
	isLocked bool // any of them
	failure  error
}

func (r *recording) record(packet int64, reading clock.Reading) {
	for int64(len(r.counts)) <= packet {
		r.counts = append(r.counts, 0)
		r.statuses = append(r.statuses, 0)
		r.known = append(r.known, false)
	}
	s, err := reading.In(stamp.Nano)
	r.counts[packet] = s.Count
	r.statuses[packet] = s.Status
	r.known[packet] = true
	r.isLocked = r.isLocked || s.Status.IsLocked()
	if err != nil {
		r.failure = errors.WithMessage(err, "TAI")
	}
}

func (r *recording) at(packet int) measured {
	if packet >= len(r.counts) {
		return measured{}
	}
	s := stamp.Stamp{Count: r.counts[packet], Unit: stamp.Nano, Status: r.statuses[packet]}
	return measured{stamp: s, known: r.known[packet]}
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
