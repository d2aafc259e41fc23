package mpegts

import "encoding/binary"

// Nine packets in ten are video that goes on from the packet before, with nothing but payload. This file deals with a
// row of those at once, and gives the same result as taking each by itself.

// takePayloads implements [packetSink].
func (d *Demuxer) takePayloads(data []byte, position int64) (used int) {
	e := d.continuing
	if e == nil || (d.rewriter != nil && !d.rewriter.mux.extends(e)) {
		return 0
	}
	if room := d.chain.nextPosition() - position; room < int64(len(data)) {
		data = data[:max(room+1, 0)] // with the sync byte that confirms the last packet
	}
	header := syncByte<<24 | uint32(e.pid)<<8 | payloadBit
	continuity := e.continuity
	for len(data)-used > packetSize && data[used+packetSize] == syncByte &&
		binary.BigEndian.Uint32(data[used:]) == header|uint32((continuity+1)&continuityBits) {
		used += packetSize
		continuity++
	}
	count := used / packetSize
	if count == 0 {
		return 0
	}
	if d.HeadersOnly && !e.statesLength() { // a stated length is checked against the data
		d.assembler.gatherHeaders(e, data[:used])
	} else {
		e.gather(data[:used])
	}
	e.continuity = continuity & continuityBits
	e.previous = data[used-maxPayload : used]
	if d.rewriter != nil {
		d.rewriter.mux.extend(e.buffer, count, position+int64(used-packetSize))
	}
	return used
}

// gather adds the payloads of a row of packets to the data.
func (e *elementaryStream) gather(row []byte) {
	count := len(row) / packetSize
	payloads := e.data.grow(count * maxPayload)
	for i := range count {
		*(*[maxPayload]byte)(payloads[i*maxPayload:]) = [maxPayload]byte(row[i*packetSize+headerSize:])
	}
}

// gatherHeaders gathers only those of a row of packets that a parser needs. It searches the rest where they lie.
func (a *assembler) gatherHeaders(e *elementaryStream, row []byte) {
	const step = 6 * packetSize // holds any slice header
	for len(row) > 0 {
		kept := min(len(row), step)
		e.gather(row[:kept])
		a.split(e)
		skipped := e.splitter.Skippable(e.data.from(e.cut), row[kept:]) / packetSize
		row = row[kept+max(skipped-1, 0)*packetSize:] // a start code may begin in the last byte of the last
	}
}

// extends reports whether the last slot is one that more such packets of a stream can join.
func (m *multiplexer) extends(e *elementaryStream) bool {
	if e.buffer == nil || !e.buffer.open || m.slots.len() == 0 {
		return false
	}
	last := m.slots.back()
	return last.buffer == e.buffer && last.size == headerSize && last.info == packetInfo{} &&
		m.bytes.all()[m.bytes.len()-headerSize+1] == byte(e.pid>>8)
}

func (m *multiplexer) extend(b *esBuffer, count int, lastPosition int64) {
	current := b.parts.back()
	current.end = b.from.data.end()
	current.capacity += count * maxPayload
	current.stuffed = false
	current.packets += count
	m.slots.back().count += int32(count)
	m.held += int64(count) * packetSize
	b.lastPosition = lastPosition
}
