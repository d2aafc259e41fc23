package mpegts

import "bytes"

// addPacked takes the payload of a packet of ST 2038. That has a small PES for each line of video, and some encoders
// pack them end to end, with no regard to where transport packets begin. If it restarts, what was gathered ends.
func (a *assembler) addPacked(e *elementaryStream, payload []byte, position int64, restarts bool) {
	const start = pesPrefix + "\xBD"
	if restarts {
		a.endKLV(e)
		e.inPES = false
		e.header = e.header[:0]
	}
	for len(payload) > 0 {
		if !e.inPES { // until then, the header is the last bytes, in which the next may have begun
			e.header = append(e.header[max(len(e.header)-len(start)+1, 0):], payload[0])
			payload = payload[1:]
			if !bytes.Equal(e.header, []byte(start)) {
				continue
			}
			e.inPES = true
			e.inHeader = true
			e.position = position
		}
		if e.inHeader {
			payload = payload[a.readHeader(e, payload):]
		}
		if !e.inPES || e.inHeader {
			continue
		}
		n := len(payload)
		if length := e.pesHeaders.back().length; length > 0 {
			n = min(n, length-int(e.data.end()-e.cut))
		}
		e.data.push(payload[:n]...)
		if e.hasWholeKLV() {
			a.endKLV(e)
			e.header = e.header[:0]
		}
		payload = payload[n:]
	}
}
