package mpegts

import "bytes"

// After an outage the stream is another recording: nothing that was begun before it goes on.

// breakOff ends all that was begun.
func (d *Demuxer) breakOff() {
	drops := d.DropUnsynced
	d.DropUnsynced = true // the half packet at which a connection broke is no damage to keep
	before := d.damage
	d.sync.finish()
	d.DropUnsynced, d.damage, d.sync.inSync, d.continuing = drops, before, false, nil
	for _, e := range d.followed {
		d.endData(e)
		e.inPES, e.lossy = false, true
	}
	for _, table := range d.tables {
		if table != nil {
			table.gathering = false
		}
	}
	d.resumed, d.wasDown = &[nullPID + 1]bool{}, true
}

// resume is shown each packet after an outage. Before a PID's first it puts one that has the discontinuity_indicator,
// by which the continuity counter and the PCR may start anew (2.4.3.5).
func (d *Demuxer) resume(next []byte, position int64) {
	pid := d.sync.packet(next).pid()
	if d.resumed[pid] || pid == nullPID {
		return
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
}
