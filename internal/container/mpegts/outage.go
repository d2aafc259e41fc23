package mpegts

import (
	"bytes"

	"github.com/mispstamp/mispstamp/internal/container"
)

// After an outage the stream is another recording: nothing that was begun before it goes on.

// breakOff ends all that was begun.
func (d *Demuxer) breakOff() {
	drops := d.DropUnsynced
	d.DropUnsynced = true // the half packet at which a connection broke is no damage to keep
	before := d.assembler.damage
	d.sync.finish()
	d.DropUnsynced = drops
	d.assembler.damage = before
	d.sync.inSync = false
	d.continuing = nil
	for _, e := range d.table.followed {
		d.assembler.endData(e)
		e.inPES = false
		e.lossy = true
		e.isCutOff = e.stream.Kind == container.Video
	}
	d.table.dropSections()
	d.resumed = &[nullPID + 1]bool{}
	d.wasDown = true
}

// isRemnant reports whether a packet after an outage is the rest of a picture whose beginning is lost. In a recording
// it would pass for the end of the last picture before the outage.
func (d *Demuxer) isRemnant(p packet) bool {
	e := d.table.byPID[p.pid()]
	if e == nil || !e.isCutOff || p[3]&payloadBit == 0 {
		return false
	}
	e.isCutOff = !p.payloadUnitStart()
	return e.isCutOff
}

// resume is shown each packet after an outage, and reports whether it is to be kept. Before a PID's first it puts one
// that has the discontinuity_indicator, by which the continuity counter and the PCR may start anew (2.4.3.5).
func (d *Demuxer) resume(next []byte, position int64) (keep bool) {
	pid := d.sync.packet(next).pid()
	if d.isRemnant(d.sync.packet(next)) {
		return false
	}
	if d.resumed[pid] || pid == nullPID {
		return true
	}
	d.resumed[pid] = true
	raw := bytes.Clone(next)
	p := d.sync.packet(raw)
	if p[3]&payloadBit != 0 {
		p[3] = (p.continuity() - 1) & continuityBits
	}
	p[1] &^= payloadUnitStartBit
	p.setAdaptation([]byte{discontinuityFlag}, 0)
	d.takePacket(raw, position)
	return true
}
