package mpegts

import (
	"fmt"

	"github.com/mispstamp/mispstamp/internal/container"
)

// damage sums up what was wrong with a stream, to be told once at its end.
type damage struct {
	misstated                    int // lengths of PES packets
	gaps, firstGap               int64
	unsyncedBytes, firstUnsynced int64
	lastUnsynced, unsyncedEnd    int64 // the latest run of them
	cut                          bool
}

func (d *damage) lose(position int64) {
	d.gaps++
	if d.gaps == 1 {
		d.firstGap = position
	}
}

// unsynced notes bytes that are in no packet. Less than a packet at the start is only how a capture began.
func (d *damage) unsynced(position int64, size, sourceSize int) {
	if position != d.unsyncedEnd {
		d.lastUnsynced = position
	}
	d.unsyncedEnd = position + int64(size)
	if d.unsyncedEnd < int64(sourceSize) {
		return
	}
	if d.unsyncedBytes == 0 {
		d.firstUnsynced = position
	}
	d.unsyncedBytes += int64(size)
}

// report tells of the damage. Only a stream that should be whole can be cut short.
func (d *damage) report(events container.Events, chain *Chain, size int64, shouldBeWhole bool) {
	if tail := d.unsyncedEnd - d.lastUnsynced; d.unsyncedEnd == size && tail > 0 && tail < packetSize {
		d.cut = true
		d.unsyncedBytes -= tail
	}
	if d.gaps > 0 {
		const message = "packets of its video or KLV are lost or faulty in %d places, first at %s"
		events.Damage(fmt.Sprintf(message, d.gaps, chain.locate(d.firstGap)))
	}
	if d.unsyncedBytes > 0 {
		const message = "it loses sync: %d bytes are in no packet, first at %s"
		events.Damage(fmt.Sprintf(message, d.unsyncedBytes, chain.locate(d.firstUnsynced)))
	}
	if d.cut && shouldBeWhole {
		events.Damage("it is cut short in the middle of a packet")
	}
}
