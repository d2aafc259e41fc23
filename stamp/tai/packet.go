package tai

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

// PacketSize is the length of a packet in both layouts.
const PacketSize = 9

// NoTime is the count of a packet that has none.
const NoTime = math.MaxUint64

// Packet is the time of one sample or item.
type Packet struct {
	Nanos    uint64 // since 1958-01-01T00:00:00 TAI, before any correction
	InSync   bool   // the clock was following its source
	Failed   bool   // the count is not to be used
	Modified bool   // the count is not the one that was measured; the draft cannot say so
	Reserved byte   // the bits of the status that are set and must not be
}

// Bits of the status.
const (
	publishedInSync   = 0x80
	publishedFailed   = 0x40
	publishedModified = 0x20

	draftInSync = 0x01
	draftValid  = 0x02
)

// ParsePacket reads a packet.
func (l Layout) ParsePacket(data [PacketSize]byte) Packet {
	p := Packet{Nanos: binary.BigEndian.Uint64(data[:])}
	status := data[8]
	if l == Draft {
		p.InSync = status&draftInSync != 0
		p.Failed = status&draftValid == 0
		p.Reserved = status &^ (draftInSync | draftValid)
		return p
	}
	p.InSync = status&publishedInSync != 0
	p.Failed = status&publishedFailed != 0
	p.Modified = status&publishedModified != 0
	p.Reserved = status &^ (publishedInSync | publishedFailed | publishedModified)
	return p
}

// AppendPacket appends a packet.
func (l Layout) AppendPacket(dst []byte, p Packet) []byte {
	bit := func(set bool, mask byte) byte {
		if set {
			return mask
		}
		return 0
	}
	status := bit(p.InSync, publishedInSync) | bit(p.Failed, publishedFailed) | bit(p.Modified, publishedModified)
	if l == Draft {
		status = bit(p.InSync, draftInSync) | bit(!p.Failed, draftValid)
	}
	return append(binary.BigEndian.AppendUint64(dst, p.Nanos), status|p.Reserved)
}

// Usable reports whether the packet has a time.
func (p Packet) Usable() bool { return !p.Failed && p.Nanos != NoTime }

// Status describes the status in words without commas, such as "in-sync modified".
func (p Packet) Status() string {
	text := "unsynchronized"
	if p.InSync {
		text = "in-sync"
	}
	if !p.Usable() {
		text += " failed"
	}
	if p.Modified {
		text += " modified"
	}
	return text
}

// Stamp returns a packet's time, with the clock's correction, as a nanosecond stamp that is locked if the packet is
// in sync. It fails for a packet that is not usable, or is before 1970.
func (c Clock) Stamp(p Packet, converter stamp.Converter) (stamp.Stamp, error) {
	if !p.Usable() {
		return stamp.Stamp{}, errors.New("the TAI time stamp is marked as failed or missing")
	}
	t := stamp.FromTAI(p.Nanos)
	if c.Layout == Draft && c.Correction != UnknownCorrection {
		t = t.Add(time.Duration(c.Correction))
	}
	s, err := converter.Sample(t, stamp.Nano)
	if p.InSync {
		s.Status = stamp.Locked
	}
	return s, err
}

// Packet returns the packet that records a stamp. The clock's correction is not taken off: it describes the stamp too.
func (c Clock) Packet(s stamp.Stamp, converter stamp.Converter) (Packet, error) {
	nanos, err := converter.Instant(s).TAI()
	return Packet{Nanos: nanos, InSync: s.Status.IsLocked() && c.MaySync()}, err
}
