package mpegts

import "encoding/binary"

// maxSection is the longest private section (2.4.4.11).
const maxSection = 4096

// sectionBuffer gathers the table sections of one PID.
type sectionBuffer struct {
	buffer    []byte
	gathering bool
}

// add takes a packet, and calls found with each whole section whose CRC is right.
func (s *sectionBuffer) add(p packet, found func(section []byte)) {
	payload := p[p.payloadOffset():]
	if p.payloadUnitStart() && len(payload) > 0 {
		pointer := min(1+int(payload[0]), len(payload))
		s.gather(payload[1:pointer], found)
		s.buffer = s.buffer[:0]
		s.gathering = true
		payload = payload[pointer:]
	}
	s.gather(payload, found)
}

func (s *sectionBuffer) gather(data []byte, found func([]byte)) {
	if !s.gathering {
		return
	}
	s.buffer = append(s.buffer, data...)
	const stuffing, shortest = 0xFF, 12
	rest := s.buffer
	for len(rest) >= 3 {
		size := 3 + int(binary.BigEndian.Uint16(rest[1:])&0xFFF)
		if rest[0] == stuffing || size > maxSection {
			s.gathering = false
			return
		}
		if size > len(rest) {
			break
		}
		if size >= shortest && crc(rest[:size]) == 0 {
			found(rest[:size])
		}
		rest = rest[size:]
	}
	s.buffer = append(s.buffer[:0], rest...)
}

// crcTable is for the CRC of Annex A, which unlike that of hash/crc32 takes the highest bit first.
var crcTable = func() (table [256]uint32) {
	for i := range table {
		c := uint32(i) << 24
		for range 8 {
			c = c<<1 ^ (c>>31)*0x04C11DB7
		}
		table[i] = c
	}
	return table
}()

func crc(data []byte) uint32 {
	c := ^uint32(0)
	for _, b := range data {
		c = c<<8 ^ crcTable[byte(c>>24)^b]
	}
	return c
}
