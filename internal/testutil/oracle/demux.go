package oracle

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// NullPID is the PID of the packets that only fill a constant rate.
const NullPID = 0x1FFF

// Transport is a transport stream as a list of packets of [PacketSize] bytes.
type Transport [][]byte

// Packets divides a stream whose packets take 188, 192 or 204 bytes each. It ignores a last one that is cut short.
func Packets(stream []byte, size int) (packets Transport) {
	for ; len(stream) >= size; stream = stream[size:] {
		if size == 192 {
			packets = append(packets, stream[4:size])
		} else {
			packets = append(packets, stream[:PacketSize])
		}
	}
	return packets
}

// Bytes joins the packets.
func (t Transport) Bytes() []byte { return slices.Concat(t...) }

// Without returns the packets of all but some PIDs.
func (t Transport) Without(pids ...int) Transport {
	return slices.DeleteFunc(slices.Clone(t), func(p []byte) bool { return slices.Contains(pids, PID(p)) })
}

// Adaptation returns a packet's adaptation field without its length and its trailing 0xFF, or nil if it sets no flag.
func Adaptation(packet []byte) []byte {
	if packet[3]&0x20 == 0 || packet[4] == 0 || packet[5] == 0 {
		return nil
	}
	field := packet[5 : 5+int(packet[4])]
	for len(field) > 1 && field[len(field)-1] == 0xFF {
		field = field[:len(field)-1]
	}
	return field
}

// Unit is a PES packet.
type Unit struct {
	First  int // the number of the transport packet that it starts in
	Header []byte
	Data   []byte
}

// Excess returns by how much the PES's stated length exceeds its real one. It is zero if none is stated.
func (u Unit) Excess() int {
	if stated := int(binary.BigEndian.Uint16(u.Header[4:])); stated > 0 {
		return stated + 6 - len(u.Header) - len(u.Data)
	}
	return 0
}

// Elementary is what one PID carries.
type Elementary struct {
	Units []Unit
	// Gaps has, for each break of continuity (H.222.0, 2.4.3.3), how many packets seem to be lost.
	Gaps []int
}

// Data returns the elementary stream.
func (e Elementary) Data() (data []byte) {
	for _, u := range e.Units {
		data = append(data, u.Data...)
	}
	return data
}

// Demux gathers the clear PES packets of a PID.
func (t Transport) Demux(pid int) (e Elementary) {
	var previous []byte
	var mayRepeat bool
	for i, p := range t {
		if PID(p) != pid {
			continue
		}
		payload, step := Payload(p), p[3]>>4&1
		if mayRepeat && step == 1 && p[1] == previous[1] && p[3] == previous[3] &&
			bytes.Equal(payload, Payload(previous)) {
			mayRepeat = false
			continue
		}
		if field := Adaptation(p); previous != nil && (field == nil || field[0]&0x80 == 0) {
			if lost := (p[3] - previous[3] - step) & 15; lost != 0 {
				e.Gaps = append(e.Gaps, int(lost))
			}
		}
		previous = p
		mayRepeat = step == 1
		if p[3]&0xC0 != 0 {
			continue
		}
		if p[1]&0x40 != 0 {
			e.Units = append(e.Units, Unit{First: i})
		}
		if last := len(e.Units) - 1; last >= 0 {
			e.Units[last].Data = append(e.Units[last].Data, payload...)
		}
	}
	for i, u := range e.Units {
		size := len(u.Data)
		if size >= 9 {
			size = min(size, 9+int(u.Data[8]))
		}
		e.Units[i].Header = u.Data[:size]
		e.Units[i].Data = u.Data[size:]
	}
	return e
}
