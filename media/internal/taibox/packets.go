package taibox

import (
	"slices"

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

// recording is the times of a stream's packets, in decode order.
type recording struct {
	times   []measured
	failure error
}

func (r *recording) record(packet int64, reading clock.Reading) {
	for int64(len(r.times)) <= packet {
		r.times = append(r.times, measured{})
	}
	s, err := reading.In(stamp.Nano)
	r.times[packet] = measured{stamp: s, known: true}
	if err != nil {
		r.failure = errors.WithMessage(err, "TAI")
	}
}

// clockFor returns the clock to write beside some times.
func (e *Edit) clockFor(times []measured) tai.Clock {
	c := tai.UnknownClock()
	if e.Clock != nil {
		c = *e.Clock
	}
	if c.Type == tai.UnknownType && slices.ContainsFunc(times, func(m measured) bool {
		return m.known && m.stamp.Status.IsLocked()
	}) {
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
