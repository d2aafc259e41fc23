package oracle

import (
	"encoding/binary"
	"slices"
)

// PacketSize is the length of a transport stream packet.
const PacketSize = 188

// PID returns a packet's PID.
func PID(packet []byte) int { return int(packet[1]&0x1F)<<8 | int(packet[2]) }

// Payload returns what follows a packet's header and adaptation field.
func Payload(packet []byte) []byte {
	switch packet[3] >> 4 & 3 {
	case 1:
		return packet[4:]
	case 3:
		return packet[5+int(packet[4]):]
	}
	return nil
}

// PESTime returns the PTS of the PES that starts in a packet, if one does.
func PESTime(packet []byte) (pts int64, ok bool) {
	p := Payload(packet)
	if packet[1]&0x40 == 0 || len(p) < 14 || string(p[:3]) != "\x00\x00\x01" || p[7]&0x80 == 0 {
		return 0, false
	}
	return int64(p[9]>>1&7)<<30 | int64(binary.BigEndian.Uint16(p[10:])>>1)<<15 | int64(
		binary.BigEndian.Uint16(p[12:])>>1), true
}

// PES returns a PES packet that states its length. A negative PTS or DTS is left out.
func PES(streamID byte, pts, dts int64, payload []byte) []byte {
	var flags byte
	var times []byte
	add := func(prefix byte, t int64) {
		times = append(times, prefix<<4|byte(t>>29)&0x0E|1, byte(t>>22), byte(t>>14)|1, byte(t>>7), byte(t<<1)|1)
	}
	if dts >= 0 {
		flags = 0xC0
		add(3, pts)
		add(1, dts)
	} else if pts >= 0 {
		flags = 0x80
		add(2, pts)
	}
	length := 3 + len(times) + len(payload)
	return slices.Concat([]byte{
		0, 0, 1, streamID, byte(length >> 8), byte(length), 0x80, flags, byte(len(times)),
	}, times, payload)
}

// Packetize spreads a PES packet, or a section with its pointer, over packets, and stuffs the last.
func Packetize(pid int, counter *byte, data []byte) (packets []byte) {
	start := byte(0x40)
	for part := range slices.Chunk(data, PacketSize-4) {
		packet := []byte{0x47, start | byte(pid>>8), byte(pid), 0x10 | *counter&15}
		if gap := PacketSize - 4 - len(part); gap > 0 {
			packet[3] |= 0x20
			packet = append(packet, slices.Concat([]byte{byte(gap - 1), 0}, slices.Repeat([]byte{0xFF}, gap))[:gap]...)
		}
		packets = append(append(packets, packet...), part...)
		start = 0
		*counter++
	}
	return packets
}

// Section returns a PSI section with its CRC.
func Section(table byte, id int, version byte, body []byte) []byte {
	length := 5 + len(body) + 4
	section := append([]byte{
		table, 0xB0 | byte(length>>8), byte(length), byte(id >> 8), byte(id), 0xC1 | version<<1, 0, 0,
	}, body...)
	crc := ^uint32(0)
	for _, b := range section {
		crc ^= uint32(b) << 24
		for range 8 {
			crc = crc<<1 ^ 0x04C11DB7*(crc>>31)
		}
	}
	return binary.BigEndian.AppendUint32(section, crc)
}
