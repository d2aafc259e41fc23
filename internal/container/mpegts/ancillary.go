package mpegts

import "bytes"

// addPacked takes the payload of a packet of ST 2038. That has a small PES for each line of video, and some encoders
// pack them end to end, with no regard to where transport packets begin. If it restarts, what was gathered ends.
func (d *Demuxer) addPacked(e *elementaryStream, payload []byte, position int64, restarts bool) {
	const start = pesPrefix + "\xBD"
	if restarts {
		d.endKLV(e)
		e.inPES, e.header = false, e.header[:0]
	}
	for len(payload) > 0 {
		if !e.inPES { // until then, the header is the last bytes, in which the next may have begun
			e.header = append(e.header[max(len(e.header)-len(start)+1, 0):], payload[0])
			if payload = payload[1:]; !bytes.Equal(e.header, []byte(start)) {
				continue
			}
			e.inPES, e.inHeader, e.position = true, true, position
		}
		if e.inHeader {
			payload = payload[d.readHeader(e, payload):]
		}
		if !e.inPES || e.inHeader {
			continue
		}
		n := len(payload)
		if length := e.pesHeaders.back().length; length > 0 {
			n = min(n, length-int(e.data.end()-e.cut))
		}
		if e.data.push(payload[:n]...); e.hasWholeKLV() {
			d.endKLV(e)
			e.header = e.header[:0]
		}
		payload = payload[n:]
	}
}
