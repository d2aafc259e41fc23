package box

import (
	"encoding/binary"
	"io"
)

// ProducerTime is a prft box (8.16.5).
type ProducerTime struct {
	Track uint32
	NTP   uint64
	Media int64 // the same moment, in the track's own time
}

// maxProducerTime is the size of its payload in version 1.
const maxProducerTime = 24

// parseProducerTime reads the payload of one.
func parseProducerTime(data []byte) (p ProducerTime, ok bool) {
	if len(data) < maxProducerTime-4 || data[0] > 1 || (data[0] == 1 && len(data) < maxProducerTime) {
		return p, false
	}
	p = ProducerTime{binary.BigEndian.Uint32(data[4:]), binary.BigEndian.Uint64(data[8:]), int64(binary.BigEndian.Uint32(data[16:]))}
	if data[0] == 1 {
		p.Media = int64(binary.BigEndian.Uint64(data[16:]) & (1<<62 - 1))
	}
	return p, true
}

// ReadProducerTime reads a top-level box of a file, and reports whether it is a sound prft box.
func ReadProducerTime(file io.ReaderAt, h Header) (ProducerTime, bool) {
	if h.Type != "prft" {
		return ProducerTime{}, false
	}
	data := make([]byte, min(h.End()-h.Payload(), maxProducerTime))
	n, _ := file.ReadAt(data, h.Payload()) // whoever reads the media will meet the same failure
	return parseProducerTime(data[:n])
}
