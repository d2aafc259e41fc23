package box

import (
	"encoding/binary"
)

// ProducerTime is a prft box (8.16.5).
type ProducerTime struct {
	Track uint32
	NTP   uint64
	Media int64 // the same moment, in the track's own time
}

// maxProducerTime is the size of its payload in version 1.
const maxProducerTime = 24

// ParseProducerTime reads the payload of one.
func ParseProducerTime(data []byte) (p ProducerTime, ok bool) {
	if len(data) < maxProducerTime-4 || data[0] > 1 || (data[0] == 1 && len(data) < maxProducerTime) {
		return p, false
	}
	p = ProducerTime{
		Track: binary.BigEndian.Uint32(data[4:]),
		NTP:   binary.BigEndian.Uint64(data[8:]),
		Media: int64(binary.BigEndian.Uint32(data[16:])),
	}
	if data[0] == 1 {
		p.Media = int64(binary.BigEndian.Uint64(data[16:]) & (1<<62 - 1))
	}
	return p, true
}
