package streamtest

import (
	"bytes"
	"encoding/binary"
)

// Unit is a NAL unit or, in MPEG-2, a start code's value and what follows it.
type Unit []byte

// nal joins a header and a payload, with emulation prevention.
func nal(payload []byte, header ...byte) Unit {
	u := Unit(header)
	for _, b := range payload {
		if b <= 3 && bytes.HasSuffix(u, []byte{0, 0}) {
			u = append(u, 3)
		}
		u = append(u, b)
	}
	return u
}

// Framing is how units are told apart in a packet.
type Framing int

// The framings. Those with lengths have the size of a length as their value.
const (
	LongCodes  Framing = -2 // four-byte start codes
	ShortCodes Framing = -1 // three-byte start codes, as in MPEG-2
	AnnexB     Framing = 0  // four bytes for the first unit, and three for the others
	Length1    Framing = 1
	Length2    Framing = 2
	Length4    Framing = 4
)

// Packet frames the units.
func (f Framing) Packet(units ...Unit) []byte {
	var packet []byte
	for i, u := range units {
		switch {
		case f > 0:
			packet = append(packet, new(Bits).U(8*int(f), int64(len(u))).Bytes()...)
		case f == LongCodes || (f == AnnexB && i == 0):
			packet = append(packet, 0, 0, 0, 1)
		default:
			packet = append(packet, 0, 0, 1)
		}
		packet = append(packet, u...)
	}
	return packet
}

// Message is a SEI message.
type Message struct {
	Type    int
	Payload []byte
}

// Unregistered returns a user_data_unregistered message. The payload begins with its UUID.
func Unregistered(payload []byte) Message { return Message{Type: 5, Payload: payload} }

func seiPayload(messages []Message) []byte {
	var raw []byte
	for _, m := range messages {
		for _, n := range []int{m.Type, len(m.Payload)} {
			raw = append(append(raw, bytes.Repeat([]byte{0xFF}, n/255)...), byte(n%255))
		}
		raw = append(raw, m.Payload...)
	}
	return append(raw, 0x80)
}

// The identifiers of ST 0604.6.
const (
	ASCII     = "MISPmicrosectime"
	H265Micro = "\xa8\x68\x7d\xd4\xd7\x59\x37\x58\xa5\xce\xf0\x33\x8b\x65\x45\xf1"
	H265Nano  = "\xcf\x84\x82\x78\xee\x23\x30\x6c\x92\x65\xe8\xfe\xf2\x2f\xb8\xb8"
)

// Stamp returns the 28 bytes of a time stamp (ST 0604.6, Table 2).
func Stamp(identifier string, status byte, count uint64) []byte {
	pairs := binary.BigEndian.AppendUint64(nil, count)
	modified := bytes.Join([][]byte{pairs[:2], pairs[2:4], pairs[4:6], pairs[6:]}, []byte{0xFF})
	return append(append([]byte(identifier), status), modified...)
}
