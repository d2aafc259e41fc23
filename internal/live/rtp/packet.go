package rtp

import (
	"encoding/binary"
	"time"

	pion "github.com/pion/rtp"
)

// version is the one of RTP.
const version = 2

// datagram is a packet of RTP or RTCP as it has come.
type datagram struct {
	track      int
	data       []byte
	arrived    time.Time
	isReliable bool
}

// Size implements [backlog.Item].
func (d datagram) Size() int { return len(d.data) }

// isRTCP tells it from RTP by its packet type (RFC 5761, 4).
func isRTCP(data []byte) bool {
	const firstType, lastType = 192, 223
	return len(data) >= 2 && data[1] >= firstType && data[1] <= lastType
}

// packet is one of RTP.
type packet struct {
	pion.Header
	payload    []byte
	arrived    time.Time
	isReliable bool

	// The sequencer sets these.
	lost        int  // how many are missing before it
	isNewSource bool // its number does not go on from those before
}

// recordingTime returns the NTP time in ONVIF's extension for replay (ONVIF Streaming Specification, 6.3), or zero.
func (p *packet) recordingTime() uint64 {
	const profile, size = 0xABAC, 8
	if extension := p.GetExtension(0); p.ExtensionProfile == profile && len(extension) >= size {
		return binary.BigEndian.Uint64(extension)
	}
	return 0
}

// report is a sender report (RFC 3550, 6.4.1): what the sender's wall clock and its clock of RTP read at one instant.
type report struct {
	source    uint32
	ntp       uint64
	timestamp uint32
}

// control is what a compound packet of RTCP says.
type control struct {
	report *report // nil also if the sender has no wall clock, and says so by a time of zero
	hasBye bool
}

// parseControl takes what it can from a packet. A library would refuse the whole for one odd part, and cameras send
// those.
func parseControl(data []byte) (c control) {
	const senderReport, bye = 200, 203
	const headerSize, reportSize = 4, 20
	for len(data) >= headerSize && data[0]>>6 == version {
		size := min(len(data), headerSize+4*int(binary.BigEndian.Uint16(data[2:])))
		switch {
		case data[1] == senderReport && size >= reportSize && binary.BigEndian.Uint64(data[8:]) != 0:
			c.report = &report{
				source:    binary.BigEndian.Uint32(data[4:]),
				ntp:       binary.BigEndian.Uint64(data[8:]),
				timestamp: binary.BigEndian.Uint32(data[16:]),
			}
		case data[1] == bye:
			c.hasBye = true
		}
		data = data[size:]
	}
	return c
}
