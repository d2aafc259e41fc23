package oracle

import (
	"encoding/binary"
	"math"
	"slices"
)

// Carriage is how a transport stream carries KLV (MISB ST 1402).
type Carriage int

// The carriages.
const (
	Synchronous  Carriage = iota // with a PTS and a cell header
	Asynchronous                 // with neither, before the frame that it belongs to
	Ancillary                    // inside ST 2038, for [Multiplex.Metadata]
)

// KLV is a packet for [AddKLV].
type KLV struct {
	Frame float64 // its time, in frames of a fixture from the first shown
	Data  []byte
}

// ST0601 returns a UAS Datalink Local Set with a time stamp, a version and a checksum.
func ST0601(count uint64) []byte {
	set := []byte("\x06\x0e\x2b\x34\x02\x0b\x01\x01\x0e\x01\x03\x01\x01\x00\x00\x00\x11\x02\x08")
	set = append(binary.BigEndian.AppendUint64(set, count), 65, 1, 17, 1, 2)
	var sum uint16
	for i, b := range set {
		sum += uint16(b) << (8 * ((i + 1) % 2))
	}
	return binary.BigEndian.AppendUint16(set, sum)
}

const frameTicks = 3003

// AddKLV adds a KLV stream, with the next free PID, to a transport stream that ffmpeg has made of a fixture's video.
func AddKLV(stream []byte, carriage Carriage, packets []KLV) []byte {
	var out []byte
	var pid int
	var counter byte
	first, decoded := int64(-1), 0
	packets = slices.Clone(packets)
	for packet := range slices.Chunk(stream, PacketSize) {
		if PID(packet) == 0x1000 {
			packet, pid = addToPMT(packet, carriage)
		}
		if pts, starts := PESTime(packet); starts && PID(packet) == 0x100 {
			if first < 0 {
				first = pts
			}
			// Synchronous KLV is sent in the order of its times, and asynchronous KLV with its frame.
			packets = slices.DeleteFunc(packets, func(k KLV) bool {
				at := first + int64(math.Round(k.Frame*frameTicks))
				due := at == pts
				if carriage == Synchronous {
					due = k.Frame < float64(decoded+1)
				}
				if due {
					out = append(out, Packetize(pid, &counter, klvPES(carriage, at, counter, k.Data))...)
				}
				return due
			})
			decoded++
		}
		out = append(out, packet...)
	}
	return out
}

func klvPES(carriage Carriage, pts int64, sequence byte, data []byte) []byte {
	if carriage == Asynchronous {
		return PES(0xBD, -1, -1, data)
	}
	return PES(0xFC, pts, -1, append([]byte{0, sequence, 0xDF, byte(len(data) >> 8), byte(len(data))}, data...))
}

func addToPMT(packet []byte, carriage Carriage) (changed []byte, pid int) {
	section := packet[5:]
	body := slices.Clone(section[8 : 3+int(section[2])-4])
	pid = 0x100
	for rest := body[4+body[3]:]; len(rest) > 0; rest = rest[5+rest[4]:] {
		pid++
	}
	changed = slices.Concat(packet[:5], Section(2, 1, 0, append(body, klvEntry(pid, carriage)...)))
	return append(changed, slices.Repeat([]byte{0xFF}, PacketSize-len(changed))...), pid
}

// klvEntry returns a stream's entry in a PMT.
func klvEntry(pid int, carriage Carriage) []byte {
	kind, descriptor := byte(0x06), ""
	switch carriage {
	case Asynchronous:
		descriptor = "\x05\x04KLVA"
	case Synchronous:
		kind = 0x15
		descriptor = "\x26\x09\x01\x00\xffKLVA\x00\x0f"
	case Ancillary:
		descriptor = "\x05\x04VANC"
	}
	return append([]byte{kind, 0xE0 | byte(pid>>8), byte(pid), 0xF0, byte(len(descriptor))}, descriptor...)
}
