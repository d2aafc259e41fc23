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
	vacated         bool                  // a slot has been left without payload since, so that last may not be repeated
}

// writeSlots writes the slots before the one with the number gate.
func (r *rewriter) writeSlots(firstUnsettled int64) {
	for r.slots.len() > 0 && r.slots.taken < firstUnsettled {
		s := &r.slots.pop(1)[0]
		data := r.bytes.pop(int(s.size))
		if s.kind == videoSlot {
			r.held, r.sinceNull = r.held-int64(s.count)*int64(r.sync.size), r.sinceNull+int(s.count)
			r.writeVideo(s, data)
			continue
		}
		r.held, r.sinceNull = r.held-int64(s.size), r.sinceNull+int(s.size)/r.sync.size
		switch {
		case s.kind == nullSlot && r.useNull(data):
			continue
		case s.kind == klvSlot:
			r.startPending()
		case s.kind == unsyncedSlot: // after the half packet that ends a capture, no reader would find another
			for _, b := range r.buffers {
				r.finishParts(b)
			}
		}
		_, _ = r.out.Write(data) // the Writer keeps its error
	}
	for _, b := range r.buffers {
		if r.end != nil || b.silent {
			r.finishParts(b)
		}
	}
}

// useNull gives the slot of a null packet to a buffer that is short of room, or to a packet that was added.
func (r *rewriter) useNull(raw []byte) bool {
	r.sinceNull = 0
	if r.nullsToDrop > 0 {
		r.nullsToDrop--
		return true
	}
	for _, b := range r.buffers {
		if b.parts.taken == b.sized {
			continue
		}
		first := b.parts.front()
		startsNext := first.firstSlot == r.slots.taken && !first.fixed
		if b.pending > 1 || ((b.pending == 1 || startsNext) && first.left > first.capacity) {
			r.packetize(b, raw, nil)
			return true
		}
	}
	return false
}

// startPending starts every PES whose slot has passed, so that the KLV which comes next still follows it.
func (r *rewriter) startPending() {
	for _, b := range r.buffers {
		for b.pending > 1 || (b.pending == 1 && !b.parts.front().begun) {
			r.addPacket(b)
		}
	}
}

// finishParts adds packets for the parts whose own slots have all passed.
func (r *rewriter) finishParts(b *esBuffer) {
	for b.pending > 0 && b.parts.front().capacity == 0 {
		r.addPacket(b)
	}
}

func (r *rewriter) addPacket(b *esBuffer) {
	r.nullsToDrop = min(r.nullsToDrop+1, maxNullsToDrop)
	r.packetize(b, b.last[:r.sync.size], nil)
}

// writeVideo writes a slot of video. Its data is the source packet without the payload.
func (r *rewriter) writeVideo(s *slot, data []byte) {
	b, info := s.buffer, s.info
	if info.payload != pesPayload {
		r.writeOther(b, data, info)
		return
	}
	var raw [maxSourcePacket]byte
	end := r.sync.prefix + packetSize
	suffix := len(data) - (r.sync.size - end)
	copy(raw[:], data[:suffix])
	copy(raw[end:], data[suffix:])
	p := r.sync.packet(raw[:])

	if info.startsPart {
		r.beginPart(b, raw[:r.sync.size], info)
	}
	b.inputContinuity = (p.continuity() + byte(s.count) - 1) & continuityBits
	adaptation := p.adaptation()
	for count := int(s.count); count > 0; count-- {
		if b.pending == 0 { // the part has shrunk, and is all written
			r.writeVacant(b, raw[:r.sync.size], adaptation)
			continue
		}
		own := &b.parts.all()[b.pending-1]
		if n := min(count, own.left/maxPayload) - 1; n > 0 && b.pending == 1 && own.begun {
			r.writeFull(b, p, n)
			count -= n
		}
		own.capacity -= capacity(adaptation)
		if own.edited {
			r.packetize(b, raw[:r.sync.size], adaptation)
		} else {
			r.emit(b, raw[:r.sync.size], packetSize-p.payloadOffset())
		}
	}
	if !r.hasNulls || r.sinceNull > maxWaitForNull {
		r.finishParts(b)
	}
}

// beginPart notes that the first slot of a part has come. Unless the part begins just there, it must be packetized anew.
func (r *rewriter) beginPart(b *esBuffer, raw []byte, info packetInfo) {
	p := r.sync.packet(raw)
	if b.parts.all()[b.pending].fixed {
		r.finishParts(b)
		b.mirrorGap(p, info)
	}
	if at := b.parts.all()[b.pending].cutAt; !at.IsZero() {
		r.Cutter.cut(r.out.Offset(), at)
	}
	r.writeAdded(b.parts.all()[b.pending].added, raw)
	b.pending++
	isShifted := b.continuity&continuityBits != (p.continuity()-1)&continuityBits
	if own := &b.parts.all()[b.pending-1]; b.pending > 1 || own.begun || (r.isEnding(b) && isShifted) {
		own.edited = true
	}
}

// mirrorGap makes the next packet written show the same gap as a packet of the input.
func (b *esBuffer) mirrorGap(p packet, info packetInfo) {
	if !b.started {
		b.continuity, b.inputContinuity, b.started = p.continuity()-1, p.continuity()-1, true
	}
	if info.discontinuous {
		b.continuity += p.continuity() - b.inputContinuity - 1
	}
}

// writeFull writes n packets that have nothing but payload, and none of which ends the part. Most packets go this way.
func (r *rewriter) writeFull(b *esBuffer, like packet, n int) {
	b.parts.front().capacity -= n * maxPayload
	header := syncByte<<24 | uint32(like[1])<<16 | uint32(like[2])<<8 | payloadBit
	for n > 0 {
		count := min(n, r.out.Room()/packetSize)
		payloads := b.readUnedited(count)
		out := r.out.Reserve(max(len(payloads)/maxPayload, 1) * packetSize)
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
func (r *rewriter) packetize(b *esBuffer, around, adaptation []byte) {
	var raw [maxSourcePacket]byte
	copy(raw[:], around)
	p := r.sync.packet(raw[:])
	if p.pid() == nullPID {
		p[1], p[2], p[3] = byte(b.from.pid>>8), byte(b.from.pid), 0
	}
	payload := min(capacity(adaptation), b.parts.front().left)
	if r.isEnding(b) {
		payload = r.evenOut(b, payload)
	}
	p.setAdaptation(adaptation, payload)
	r.emit(b, raw[:r.sync.size], payload)
}

// emit fills the payload of a source packet from the first part, and writes it.
func (r *rewriter) emit(b *esBuffer, raw []byte, payload int) {
	p, first := r.sync.packet(raw), b.parts.front()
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
	r.write(raw)
	if b.vacated = payload == 0; !b.vacated {
		copy(b.last[:], raw)
	}
	if first.left == 0 && b.pending > 0 {
		b.parts.pop(1)
		b.pending--
	}
}

// writeVacant deals with a slot that has no bytes left to carry.
func (r *rewriter) writeVacant(b *esBuffer, around, adaptation []byte) {
	var raw [maxSourcePacket]byte
	copy(raw[:], around)
	b.vacated = true
	switch p := r.sync.packet(raw[:]); {
	case len(adaptation) > 0:
		p[1], p[3] = p[1]&^payloadUnitStartBit, b.continuity&continuityBits
		p.setAdaptation(adaptation, 0)
	case r.hasNulls:
		p.setAdaptation(nil, 0) // for its stuffing
		p[1], p[2], p[3], p[4], p[5] = nullPID>>8, nullPID&0xFF, payloadBit, 0xFF, 0xFF
	default:
		return
	}
	r.write(raw[:r.sync.size])
}

// writeOther writes a packet of a buffer's PID that carries none of its bytes.
func (r *rewriter) writeOther(b *esBuffer, raw []byte, info packetInfo) {
	p := r.sync.packet(raw)
	switch last := r.sync.packet(b.last[:]); {
	case info.payload == unreadable:
		r.finishParts(b)
		b.mirrorGap(p, info)
		b.continuity, b.inputContinuity = b.continuity+1, p.continuity()
		p[3] = p[3]&^continuityBits | b.continuity&continuityBits
		copy(b.last[:], raw)
		b.vacated = false
	case info.payload == noPayload && b.started:
		if p.continuity() != b.inputContinuity || p.flags()&discontinuityFlag != 0 {
			r.finishParts(b) // while the old count holds
		}
		p[3] = p[3]&^continuityBits | (p.continuity()+b.continuity-b.inputContinuity)&continuityBits
	case !b.started:
	case !b.vacated && bytes.Equal(p[p.payloadOffset():], last[last.payloadOffset():]):
		p[3] = p[3]&^continuityBits | last.continuity()
	case b.vacated || p.flags() != last.flags():
		r.writeVacant(b, raw, p.adaptation())
		return
	default: // A duplicate is the same in all but its PCR (2.4.3.3).
		const pcr, pcrEnd = 6, 12
		if p.flags()&pcrFlag != 0 {
			copy(last[pcr:pcrEnd], p[pcr:pcrEnd])
		}
		copy(p, last)
	}
	r.write(raw)
}

func (r *rewriter) write(raw []byte) {
	out := r.out.Reserve(len(raw))
	copy(out, raw)
	if r.parity {
		setParity(out)
	}
}
