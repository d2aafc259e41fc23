package mpegts

import "encoding/binary"

// Nine packets in ten are video that goes on from the packet before, with nothing but payload. This file deals with a
// row of those at once, and gives the same result as taking each by itself.

// more implements [frameSink].
func (d *Demuxer) more(data []byte, position int64) (used int) {
	e := d.plain
	if e == nil || (d.recorder != nil && !d.recorder.extends(e)) {
		return 0
	}
	header, counter := syncByte<<24|uint32(e.pid)<<8|payloadBit, e.counter
	for len(data)-used > packetSize && data[used+packetSize] == syncByte &&
		binary.BigEndian.Uint32(data[used:]) == header|uint32((counter+1)&counterBits) {
		used, counter = used+packetSize, counter+1
	}
	count := used / packetSize
	if count == 0 {
		return 0
	}
	room := e.data.grow(count * maxPayload)
	for i := range count {
		*(*[maxPayload]byte)(room[i*maxPayload:]) = [maxPayload]byte(data[i*packetSize+headerSize:])
	}
	e.counter, e.previous = counter&counterBits, data[used-maxPayload:used]
	if d.recorder != nil {
		d.recorder.extend(e.lane, count, position+int64(used-packetSize))
	}
	return used
}

// extends reports whether the last item of the record is one that more such packets of a stream can join.
func (r *rewriter) extends(e *elementary) bool {
	if e.lane == nil || !e.lane.open || r.items.len() == 0 {
		return false
	}
	last := r.items.back()
	return last.lane == e.lane && last.size == headerSize && last.arrival == arrival{} &&
		r.bytes.all()[r.bytes.len()-headerSize+1] == byte(e.pid>>8)
}

func (r *rewriter) extend(l *lane, count int, lastPosition int64) {
	current := l.runs.back()
	current.end, current.room = l.from.data.end(), current.room+count*maxPayload
	r.items.back().count += int32(count)
	r.held, l.heard = r.held+int64(count)*packetSize, lastPosition
}
