package mpegts

import (
	"fmt"

	"github.com/mispstamp/mispstamp/internal/container"
)

// damage sums up what was wrong with a stream, to be told once at its end.
type damage struct {
	gaps, firstGap       int64
	junkBytes, firstJunk int64
	lastJunk, junkEnd    int64 // the latest run of junk
	cut                  bool
}

func (d *damage) lose(position int64) {
	d.gaps++
	if d.gaps == 1 {
		d.firstGap = position
	}
}

// junk notes bytes that are in no packet. Less than a packet at the start is only how a capture began.
func (d *damage) junk(position int64, size, frameSize int) {
	if position != d.junkEnd {
		d.lastJunk = position
	}
	if d.junkEnd = position + int64(size); d.junkEnd < int64(frameSize) {
		return
	}
	if d.junkBytes == 0 {
		d.firstJunk = position
	}
	d.junkBytes += int64(size)
}

// report tells of the damage. Only a stream that should be whole can be cut short.
func (d *damage) report(events container.Events, size int64, shouldBeWhole bool) {
	if tail := d.junkEnd - d.lastJunk; d.junkEnd == size && tail > 0 && tail < packetSize {
		d.cut, d.junkBytes = true, d.junkBytes-tail
	}
	if d.gaps > 0 {
		events.Damage(fmt.Sprintf("packets of its video or KLV are lost or faulty in %d places, first at byte %d", d.gaps, d.firstGap))
	}
	if d.junkBytes > 0 {
		events.Damage(fmt.Sprintf("it loses sync: %d bytes are in no packet, first at byte %d", d.junkBytes, d.firstJunk))
	}
	if d.cut && shouldBeWhole {
		events.Damage("it is cut short in the middle of a packet")
	}
}
