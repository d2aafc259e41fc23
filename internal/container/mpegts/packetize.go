package mpegts

import (
	"bytes"
	"encoding/binary"
)

// This file writes the slots. A video packet's slot, and the adaptation field that goes with it, stay as they were,
// and the edited bytes are packetized into those slots. What does not fit in them, after their stuffing is used up,
// takes the slot of a null packet. Only if none comes in time is a packet added, and then the next null packet is
// left out, so that a constant rate is soon met again.

// maxWaitForNull is how many packets may pass while bytes wait for a null packet. At 5 Mbit/s it is 0.6 s, in which
// the bytes are late by a few packets' time.
const maxWaitForNull = 2048

// maxNullsToDrop bounds the null packets that are left out in a row, in a stream that has had none for long.
const maxNullsToDrop = 1024

// maxSourcePacket is the size of the largest layout.
const maxSourcePacket = packetSize + paritySize

// packetizer is the state of a buffer's output.
type packetizer struct {
	pending   int // parts whose first packet's slot has been passed, and that are not all written
	inserting int // bytes left of the edit in hand

	continuity      byte // of the latest packet written
	inputContinuity byte // of the latest packet of the input whose slot has passed
	started         bool
	last            [maxSourcePacket]byte // the latest source packet written with a payload
	// A slot has been left without payload since, so that last may not be repeated.
	vacated bool
}

// writeSlots writes the slots before the one with a number.
func (m *multiplexer) writeSlots(firstUnsettled int64) {
	for m.slots.len() > 0 && m.slots.taken < firstUnsettled {
		s := &m.slots.pop(1)[0]
		data := m.bytes.pop(int(s.size))
		if s.kind == videoSlot {
			m.held -= int64(s.count) * int64(m.layout.size)
			m.sinceNull += int(s.count)
			m.writeVideo(s, data)
			m.followClock(s.kind, data)
			continue
		}
		m.held -= int64(s.size)
		m.sinceNull += int(s.size) / m.layout.size
		switch {
		case s.kind == nullSlot && m.useNull(data):
			continue
		case s.kind == markSlot:
			m.writeMark()
		case s.kind == klvSlot:
			m.startPending()
		case s.kind == unsyncedSlot: // after the half packet that ends a capture, no reader would find another
			for _, b := range m.buffers {
				m.finishParts(b)
			}
			if m.ended && m.slots.len() == 0 {
				m.endAdded()
			}
		}
		_, _ = m.out.Write(data) // the Writer keeps its error
		m.followClock(s.kind, data)
	}
	for _, b := range m.buffers {
		if m.ended || b.silent {
			m.finishParts(b)
		}
	}
	if m.ended {
		m.endAdded()
	}
}

// useNull gives the slot of a null packet to a buffer that is short of room, or to a packet that was added.
func (m *multiplexer) useNull(raw []byte) bool {
	m.sinceNull = 0
	if m.nullsToDrop > 0 {
		m.nullsToDrop--
		return true
	}
	for _, b := range m.buffers {
		if b.parts.taken == b.sized {
			continue
		}
		first := b.parts.front()
		startsNext := first.firstSlot == m.slots.taken && !first.fixed
		if b.pending > 1 || ((b.pending == 1 || startsNext) && first.left > first.capacity) {
			m.packetize(b, raw, nil)
			return true
		}
	}
	return false
}

// startPending starts every PES whose slot has passed, so that the KLV which comes next still follows it.
func (m *multiplexer) startPending() {
	for _, b := range m.buffers {
		for b.pending > 1 || (b.pending == 1 && !b.parts.front().begun) {
			m.addPacket(b)
		}
	}
}

// finishParts adds packets for the parts whose own slots have all passed.
func (m *multiplexer) finishParts(b *esBuffer) {
	for b.pending > 0 && b.parts.front().capacity == 0 {
		m.addPacket(b)
	}
}

func (m *multiplexer) addPacket(b *esBuffer) {
	m.nullsToDrop = min(m.nullsToDrop+1, maxNullsToDrop)
	m.packetize(b, b.last[:m.layout.size], nil)
}

// writeVideo writes a slot of video. Its data is the source packet without the payload.
func (m *multiplexer) writeVideo(s *slot, data []byte) {
	b, info := s.buffer, s.info
	if info.payload != pesPayload {
		m.writeOther(b, data, info)
		return
	}
	var raw [maxSourcePacket]byte
	end := m.layout.prefix + packetSize
	suffix := len(data) - (m.layout.size - end)
	copy(raw[:], data[:suffix])
	copy(raw[end:], data[suffix:])
	p := m.layout.packet(raw[:])

	if info.startsPart {
		m.beginPart(b, raw[:m.layout.size], info)
	}
	b.inputContinuity = (p.continuity() + byte(s.count) - 1) & continuityBits
	adaptation := p.adaptation()
	for count := int(s.count); count > 0; count-- {
		if b.pending == 0 { // the part has shrunk, and is all written
			m.writeVacant(b, raw[:m.layout.size], adaptation)
			continue
		}
		own := &b.parts.all()[b.pending-1]
		if n := min(count, own.left/maxPayload) - 1; n > 0 && b.pending == 1 && own.begun {
			m.writeFull(b, p, n)
			count -= n
		}
		own.capacity -= capacity(adaptation)
		if own.edited {
			m.packetize(b, raw[:m.layout.size], adaptation)
		} else {
			m.emit(b, raw[:m.layout.size], packetSize-p.payloadOffset())
		}
	}
	if !m.hasNulls || m.sinceNull > maxWaitForNull {
		m.finishParts(b)
	}
}

// beginPart notes that the first slot of a part has come. Unless the part begins just there, it must be packetized
// anew.
func (m *multiplexer) beginPart(b *esBuffer, raw []byte, info packetInfo) {
	p := m.layout.packet(raw)
	if b.parts.all()[b.pending].fixed {
		m.finishParts(b)
		b.mirrorGap(p, info)
	}
	if at := b.parts.all()[b.pending].cutAt; !at.IsZero() {
		m.endAddedFile()
		m.cutter.cut(m.out.Offset(), at)
	}
	m.writeAdded(b.parts.all()[b.pending].added, raw)
	b.pending++
	isShifted := b.continuity&continuityBits != (p.continuity()-1)&continuityBits
	if own := &b.parts.all()[b.pending-1]; b.pending > 1 || own.begun || (m.isEnding(b) && isShifted) {
		own.edited = true
	}
}

// mirrorGap makes the next packet written show the same gap as a packet of the input.
func (b *esBuffer) mirrorGap(p packet, info packetInfo) {
	if !b.started {
		b.continuity = p.continuity() - 1
		b.inputContinuity = p.continuity() - 1
		b.started = true
	}
	if info.discontinuous {
		b.continuity += p.continuity() - b.inputContinuity - 1
	}
}

// writeFull writes n packets that have nothing but payload, and none of which ends the part. Most packets go this way.
func (m *multiplexer) writeFull(b *esBuffer, like packet, n int) {
	b.parts.front().capacity -= n * maxPayload
	header := syncByte<<24 | uint32(like[1])<<16 | uint32(like[2])<<8 | payloadBit
	for n > 0 {
		count := min(n, m.out.Room()/packetSize)
		payloads := b.readUnedited(count)
		out := m.out.Reserve(max(len(payloads)/maxPayload, 1) * packetSize)
		for ; len(out) > 0; out, n = out[packetSize:], n-1 {
			b.continuity++
			binary.BigEndian.PutUint32(out, header|uint32(b.continuity&continuityBits))
			if len(payloads) == 0 {
				b.read(out[headerSize:packetSize])
			} else {
				payloads = payloads[copy(out[headerSize:packetSize], payloads):]
			}
		}
	}
}

// packetize writes a packet with as many of the first part's bytes as fit, in the likeness of a source packet.
func (m *multiplexer) packetize(b *esBuffer, around, adaptation []byte) {
	var raw [maxSourcePacket]byte
	copy(raw[:], around)
	p := m.layout.packet(raw[:])
	if p.pid() == nullPID {
		p[1] = byte(b.from.pid >> 8)
		p[2] = byte(b.from.pid)
		p[3] = 0
	}
	payload := min(capacity(adaptation), b.parts.front().left)
	if m.isEnding(b) {
		payload = m.evenOut(b, payload)
	}
	p.setAdaptation(adaptation, payload)
	m.emit(b, raw[:m.layout.size], payload)
}

// emit fills the payload of a source packet from the first part, and writes it.
func (m *multiplexer) emit(b *esBuffer, raw []byte, payload int) {
	p := m.layout.packet(raw)
	first := b.parts.front()
	p[1] &^= payloadUnitStartBit
	if first.startsPES && !first.begun && payload > 0 {
		p[1] |= payloadUnitStartBit
	}
	if payload > 0 {
		first.begun = true
		b.continuity++
		b.read(p[packetSize-payload:])
	}
	p[3] = p[3]&^continuityBits | b.continuity&continuityBits
	m.write(raw)
	b.vacated = payload == 0
	if !b.vacated {
		copy(b.last[:], raw)
	}
	if first.left == 0 && b.pending > 0 {
		b.parts.pop(1)
		b.pending--
	}
}

// writeVacant deals with a slot that has no bytes left to carry.
func (m *multiplexer) writeVacant(b *esBuffer, around, adaptation []byte) {
	var raw [maxSourcePacket]byte
	copy(raw[:], around)
	b.vacated = true
	switch p := m.layout.packet(raw[:]); {
	case len(adaptation) > 0:
		p[1] &^= payloadUnitStartBit
		p[3] = b.continuity & continuityBits
		p.setAdaptation(adaptation, 0)
	case m.hasNulls:
		p.setAdaptation(nil, 0) // for its stuffing
		p[1] = nullPID >> 8
		p[2] = nullPID & 0xFF
		p[3] = payloadBit
		p[4] = 0xFF
		p[5] = 0xFF
	default:
		return
	}
	m.write(raw[:m.layout.size])
}

// writeOther writes a packet of a buffer's PID that carries none of its bytes.
func (m *multiplexer) writeOther(b *esBuffer, raw []byte, info packetInfo) {
	p := m.layout.packet(raw)
	switch last := m.layout.packet(b.last[:]); {
	case info.payload == unreadable:
		m.finishParts(b)
		b.mirrorGap(p, info)
		b.continuity++
		b.inputContinuity = p.continuity()
		p[3] = p[3]&^continuityBits | b.continuity&continuityBits
		copy(b.last[:], raw)
		b.vacated = false
	case info.payload == noPayload && b.started:
		if p.continuity() != b.inputContinuity || p.flags()&discontinuityFlag != 0 {
			m.finishParts(b) // while the old count holds
		}
		p[3] = p[3]&^continuityBits | (p.continuity()+b.continuity-b.inputContinuity)&continuityBits
	case !b.started:
	case !b.vacated && bytes.Equal(p[p.payloadOffset():], last[last.payloadOffset():]):
		p[3] = p[3]&^continuityBits | last.continuity()
	case b.vacated || p.flags() != last.flags():
		m.writeVacant(b, raw, p.adaptation())
		return
	default: // A duplicate is the same in all but its PCR (2.4.3.3).
		const pcr, pcrEnd = 6, 12
		if p.flags()&pcrFlag != 0 {
			copy(last[pcr:pcrEnd], p[pcr:pcrEnd])
		}
		copy(p, last)
	}
	m.write(raw)
}

func (m *multiplexer) write(raw []byte) {
	out := m.out.Reserve(len(raw))
	copy(out, raw)
	if m.parity {
		setParity(out)
	}
}
