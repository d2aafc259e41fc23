// Package mpegts reads MPEG transport streams (ITU-T H.222.0), and rewrites their video in place.
//
// In a [Demuxer], a synchronizer divides the input into packets, a streamTable follows the tables, and an assembler
// gathers the video into pictures. To rewrite, a multiplexer also queues a slot for each packet. Once an access unit's
// edits are known, the slots are written out, those of the video with the edited bytes, and every other packet as it
// came.
//
// [Tap], [Joiner] and [Describer] stand beside libavformat in a remux. Of the containers, this package imports only
// package container and isobmff/box.
package mpegts

const (
	packetSize = 188
	headerSize = 4
	maxPayload = packetSize - headerSize
	syncByte   = 0x47
	nullPID    = 0x1FFF
)

// Bits of a packet's second and fourth bytes (2.4.3.2), and of its adaptation flags (2.4.3.4).
const (
	transportErrorBit   = 0x80
	payloadUnitStartBit = 0x40

	scramblingBits = 0xC0
	adaptationBit  = 0x20
	payloadBit     = 0x10
	continuityBits = 0x0F

	discontinuityFlag = 0x80
	pcrFlag           = 0x10
	opcrFlag          = 0x08
	spliceFlag        = 0x04
	privateFlag       = 0x02
	extensionFlag     = 0x01
)

// packet is a transport packet, or at least its header and adaptation field.
type packet []byte

func (p packet) pid() int { return int(p[1]&0x1F)<<8 | int(p[2]) }

func (p packet) payloadUnitStart() bool { return p[1]&payloadUnitStartBit != 0 }

func (p packet) continuity() byte { return p[3] & continuityBits }

// payloadOffset returns where the payload begins, or packetSize if there is none.
func (p packet) payloadOffset() int {
	switch {
	case p[3]&payloadBit == 0:
		return packetSize
	case p[3]&adaptationBit == 0:
		return headerSize
	}
	return min(headerSize+1+int(p[4]), packetSize)
}

func (p packet) flags() byte {
	if p[3]&adaptationBit == 0 || p[4] == 0 {
		return 0
	}
	return p[5]
}

// adaptation returns the flags of the adaptation field and the fields that they announce, without the stuffing.
func (p packet) adaptation() []byte {
	flags := p.flags()
	if flags == 0 {
		return nil
	}
	field := p[5:min(5+int(p[4]), packetSize)]
	size := 1
	for _, optional := range [...]struct {
		flag byte
		size int // zero if it states its own
	}{{pcrFlag, 6}, {opcrFlag, 6}, {spliceFlag, 1}, {privateFlag, 0}, {extensionFlag, 0}} {
		if flags&optional.flag == 0 {
			continue
		}
		if optional.size == 0 && size < len(field) {
			size += 1 + int(field[size])
		}
		size += optional.size
	}
	return field[:min(size, len(field))]
}

// capacity returns the most payload that fits beside an adaptation field.
func capacity(adaptation []byte) int {
	if len(adaptation) == 0 {
		return maxPayload
	}
	return maxPayload - 1 - len(adaptation)
}

// setAdaptation writes an adaptation field, with stuffing, that leaves just the given payload.
func (p packet) setAdaptation(adaptation []byte, payload int) {
	p[3] &^= adaptationBit | payloadBit
	if payload > 0 {
		p[3] |= payloadBit
	}
	if payload == maxPayload {
		return
	}
	p[3] |= adaptationBit
	p[4] = byte(maxPayload - 1 - payload)
	field := p[5 : packetSize-payload]
	for i := range field {
		field[i] = 0xFF
	}
	if len(field) > 0 {
		field[0] = 0
		copy(field, adaptation)
	}
}
