package mpegts

import "bytes"

// This file plays the record back. A video packet's place, and the adaptation field that goes with the place, stay as
// they were; the edited bytes flow through those places. What does not fit in them, after their stuffing is used up,
// takes the place of a null packet. Only if none comes in time is a packet added, and then the next null packet is
// left out, so that a constant rate is soon met again.

// maxWaitForNull is how many packets may pass while bytes wait for a null packet. At 5 Mbit/s it is 0.6 s, in which
// the bytes are late by a few packets' time.
const maxWaitForNull = 2048

// maxOwed bounds the null packets that are left out in a row, in a stream that has had none for long.
const maxOwed = 1024

// maxFrame is the size of the largest layout.
const maxFrame = packetSize + paritySize

// playback is the state of a lane's output.
type playback struct {
	due       int // runs whose first packet's place has been passed, and that are not all written
	inserting int // bytes left of the edit in hand

	counter   byte // of the latest packet written
	inCounter byte // of the latest packet of the input that was played
	started   bool
	last      [maxFrame]byte // the latest frame written with a payload
	vacated   bool           // a place has been left without payload since, so that last may not be repeated
}

// play writes the items before the one with the number gate.
func (r *rewriter) play(gate int64) {
	for r.items.len() > 0 && r.items.taken < gate {
		it := &r.items.pop(1)[0]
		data := r.bytes.pop(int(it.size))
		if it.kind == video {
			r.held, r.sinceNull = r.held-int64(it.count)*int64(r.framer.size), r.sinceNull+int(it.count)
			r.playVideo(it, data)
			continue
		}
		r.held, r.sinceNull = r.held-int64(it.size), r.sinceNull+int(it.size)/r.framer.size
		switch {
		case it.kind == null && r.useNull(data):
			continue
		case it.kind == metadata:
			r.catchUp()
		case it.kind == junk: // after the half packet that ends a capture, no reader would find another
			for _, l := range r.lanes {
				r.addOverdue(l)
			}
		}
		_, _ = r.out.Write(data) // the Writer keeps its error
	}
	for _, l := range r.lanes {
		if r.end != nil || l.silent {
			r.addOverdue(l)
		}
	}
}

// useNull gives the place of a null packet to a lane that is short of room, or to a packet that was added.
func (r *rewriter) useNull(frame []byte) bool {
	r.sinceNull = 0
	if r.owed > 0 {
		r.owed--
		return true
	}
	for _, l := range r.lanes {
		if l.runs.taken == l.sized {
			continue
		}
		first := l.runs.front()
		startsNext := first.firstItem == r.items.taken && !first.fixed
		if l.due > 1 || ((l.due == 1 || startsNext) && first.left > first.room) {
			r.flow(l, frame, nil)
			return true
		}
	}
	return false
}

// catchUp starts every PES whose place has passed, so that the KLV which comes next still follows it.
func (r *rewriter) catchUp() {
	for _, l := range r.lanes {
		for l.due > 1 || (l.due == 1 && !l.runs.front().begun) {
			r.addPacket(l)
		}
	}
}

// addOverdue adds packets for the runs whose own places have all passed.
func (r *rewriter) addOverdue(l *lane) {
	for l.due > 0 && l.runs.front().room == 0 {
		r.addPacket(l)
	}
}

func (r *rewriter) addPacket(l *lane) {
	r.owed = min(r.owed+1, maxOwed)
	r.flow(l, l.last[:r.framer.size], nil)
}

// playVideo writes what takes the place of a video item. Its data is the frame without the payload.
func (r *rewriter) playVideo(it *item, data []byte) {
	l, a := it.lane, it.arrival
	if a.fate != carries {
		r.playOther(l, data, a)
		return
	}
	var frame [maxFrame]byte
	end := r.framer.prefix + packetSize
	suffix := len(data) - (r.framer.size - end)
	copy(frame[:], data[:suffix])
	copy(frame[end:], data[suffix:])
	p := r.framer.packet(frame[:])

	if a.opens {
		if l.runs.all()[l.due].fixed {
			r.addOverdue(l)
			l.count(p, a)
		}
		l.due++
		if own := &l.runs.all()[l.due-1]; l.due > 1 || own.begun {
			own.edited = true
		}
	}
	l.inCounter = (p.counter() + byte(it.count) - 1) & counterBits
	adaptation := p.adaptation()
	for count := int(it.count); count > 0; count-- {
		if l.due == 0 { // the run has shrunk, and is all written
			r.playVacant(l, frame[:r.framer.size], adaptation)
			continue
		}
		own := &l.runs.all()[l.due-1]
		if n := min(count, own.left/maxPayload) - 1; n > 0 && l.due == 1 && own.begun {
			r.playFull(l, p, n)
			count -= n
		}
		own.room -= room(adaptation)
		if own.edited {
			r.flow(l, frame[:r.framer.size], adaptation)
		} else {
			r.emit(l, frame[:r.framer.size], packetSize-p.payloadOffset())
		}
	}
	if !r.hasNulls || r.sinceNull > maxWaitForNull {
		r.addOverdue(l)
	}
}

// count makes the next packet written show the same gap as a packet of the input.
func (l *lane) count(p packet, a arrival) {
	if !l.started {
		l.counter, l.inCounter, l.started = p.counter()-1, p.counter()-1, true
	}
	if a.breaks {
		l.counter += p.counter() - l.inCounter - 1
	}
}

// playFull writes n packets that have nothing but payload, and none of which ends the run. Most packets go this way.
func (r *rewriter) playFull(l *lane, like packet, n int) {
	l.runs.front().room -= n * maxPayload
	for range n {
		l.counter++
		out := r.out.Reserve(packetSize)
		out[0], out[1], out[2], out[3] = syncByte, like[1], like[2], payloadBit|l.counter&counterBits
		l.read(out[headerSize:])
	}
}

// flow writes a packet with as many of the first run's bytes as fit, in the surroundings of a frame.
func (r *rewriter) flow(l *lane, around, adaptation []byte) {
	var frame [maxFrame]byte
	copy(frame[:], around)
	p := r.framer.packet(frame[:])
	if p.pid() == nullPID {
		p[1], p[2], p[3] = byte(l.from.pid>>8), byte(l.from.pid), 0
	}
	payload := min(room(adaptation), l.runs.front().left)
	p.setAdaptation(adaptation, payload)
	r.emit(l, frame[:r.framer.size], payload)
}

// emit fills the payload of a frame from the first run, and writes it.
func (r *rewriter) emit(l *lane, frame []byte, payload int) {
	p, first := r.framer.packet(frame), l.runs.front()
	p[1] &^= startBit
	if first.startsPES && !first.begun && payload > 0 {
		p[1] |= startBit
	}
	if payload > 0 {
		first.begun = true
		l.counter++
		l.read(p[packetSize-payload:])
	}
	p[3] = p[3]&^counterBits | l.counter&counterBits
	r.write(frame)
	if l.vacated = payload == 0; !l.vacated {
		copy(l.last[:], frame)
	}
	if first.left == 0 && l.due > 0 {
		l.runs.pop(1)
		l.due--
	}
}

// playVacant deals with a place that has no bytes left to carry.
func (r *rewriter) playVacant(l *lane, around, adaptation []byte) {
	var frame [maxFrame]byte
	copy(frame[:], around)
	l.vacated = true
	switch p := r.framer.packet(frame[:]); {
	case len(adaptation) > 0:
		p[1], p[3] = p[1]&^startBit, l.counter&counterBits
		p.setAdaptation(adaptation, 0)
	case r.hasNulls:
		p.setAdaptation(nil, 0) // for its stuffing
		p[1], p[2], p[3], p[4], p[5] = nullPID>>8, nullPID&0xFF, payloadBit, 0xFF, 0xFF
	default:
		return
	}
	r.write(frame[:r.framer.size])
}

// playOther writes a packet of a lane's PID that carries none of its bytes.
func (r *rewriter) playOther(l *lane, frame []byte, a arrival) {
	p := r.framer.packet(frame)
	switch last := r.framer.packet(l.last[:]); {
	case a.fate == unrelated:
		r.addOverdue(l)
		l.count(p, a)
		l.counter, l.inCounter = l.counter+1, p.counter()
		p[3] = p[3]&^counterBits | l.counter&counterBits
		copy(l.last[:], frame)
		l.vacated = false
	case a.fate == empty && l.started:
		if p.counter() != l.inCounter || p.flags()&discontinuityFlag != 0 {
			r.addOverdue(l) // while the old count holds
		}
		p[3] = p[3]&^counterBits | (p.counter()+l.counter-l.inCounter)&counterBits
	case !l.started:
	case !l.vacated && bytes.Equal(p[p.payloadOffset():], last[last.payloadOffset():]):
		p[3] = p[3]&^counterBits | last.counter()
	case l.vacated || p.flags() != last.flags():
		r.playVacant(l, frame, p.adaptation())
		return
	default: // A repeat is the same in all but its PCR (2.4.3.3).
		const pcr, pcrEnd = 6, 12
		if p.flags()&pcrFlag != 0 {
			copy(last[pcr:pcrEnd], p[pcr:pcrEnd])
		}
		copy(p, last)
	}
	r.write(frame)
}

func (r *rewriter) write(frame []byte) {
	out := r.out.Reserve(len(frame))
	copy(out, frame)
	if r.parity {
		setParity(out)
	}
}
