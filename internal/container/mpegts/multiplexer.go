package mpegts

import "github.com/mispstamp/mispstamp/internal/storage"

// longestPart bounds a part, so that a PES which never ends can still be written. It is more than most frames have.
const longestPart = 4 << 20

// longestOtherSlot is up to how many bytes of other PIDs share a slot. Fewer slots are faster, but each is written
// whole.
const longestOtherSlot = 1 << 16

// multiplexer queues a slot for each packet of the input, and writes the slots with the edited video in them.
type multiplexer struct {
	layout   layout
	out      *storage.Writer
	cutter   *Cutter   // nil unless the output is cut into files
	chain    *Chain    // nil unless the input is the segments of a playlist
	schedule *schedule // nil unless KLV is added
	live     bool
	isFile   bool
	hasNulls bool // the input has had a null packet
	ended    bool // it has no more

	buffers []*esBuffer
	slots   queue[slot]
	bytes   queue[byte] // of the slots; for video, all but the payload
	held    int64       // input bytes in the slots

	sinceNull   int // packets written
	nullsToDrop int // packets added, for which no null packet has yet been left out
	parity      bool
}

// slot is a place in the multiplex, and what the input had there.
type slot struct {
	kind   slotKind
	size   int32 // in bytes
	count  int32 // of video packets: several that follow each other with nothing but payload are one slot
	buffer *esBuffer
	info   packetInfo
}

type slotKind uint8

const (
	otherSlot    slotKind = iota // packets of other PIDs
	unsyncedSlot                 // bytes that are in no packet
	nullSlot                     // one null packet
	klvSlot                      // one packet that starts KLV, which a frame must not be moved past
	videoSlot
	markSlot // a mark of the chain, which has no bytes
)

// queueOther queues bytes that pass as they are.
func (m *multiplexer) queueOther(data []byte, kind slotKind) {
	m.bytes.push(data...)
	m.held += int64(len(data))
	if kind == otherSlot && m.slots.len() > 0 {
		if last := m.slots.back(); last.kind == otherSlot && last.size < longestOtherSlot {
			last.size += int32(len(data))
			return
		}
	}
	m.slots.push(slot{kind: kind, size: int32(len(data))})
}

// queueVideo queues a packet of a PID that is being rewritten.
func (m *multiplexer) queueVideo(b *esBuffer, raw []byte, info packetInfo, position int64) {
	p := m.layout.packet(raw)
	m.held += int64(len(raw))
	payload := 0
	switch info.payload {
	case pesPayload:
		// Only video ends a silence: a PID may go on with PCRs, or scrambled, and never end its last picture.
		payload = packetSize - p.payloadOffset()
		b.lastPosition = position
		b.silent = false
		if m.extendPart(b, p, &info, payload) {
			m.slots.back().count++
			return
		}
	case unreadable:
		b.open = false
	case noPayload, duplicate:
	}
	if m.layout.size == packetSize+paritySize && !m.parity && p.payloadUnitStart() {
		m.parity = hasParity(raw)
	}
	end := m.layout.prefix + packetSize
	m.bytes.push(raw[:end-payload]...)
	m.bytes.push(raw[end:]...)
	m.slots.push(slot{kind: videoSlot, size: int32(len(raw) - payload), count: 1, buffer: b, info: info})
}

// extendPart adds a packet to its part, and reports whether it is just like the one queued last.
func (m *multiplexer) extendPart(b *esBuffer, p packet, info *packetInfo, payload int) (same bool) {
	end := b.from.data.end()
	if b.open && (p.payloadUnitStart() || info.discontinuous || end-b.parts.back().start > longestPart) {
		b.open = false
	}
	if !b.open {
		info.startsPart = true
		b.open = true
		b.parts.push(pesPart{
			span:      span{start: end - int64(payload-info.header)},
			firstSlot: m.slots.end(),
			startsPES: p.payloadUnitStart(),
			afterLoss: info.discontinuous,
			fixed:     info.discontinuous || !p.payloadUnitStart() || p.flags()&^pcrFlag != 0 || b.parts.end() == 0,
		})
	}
	current := b.parts.back()
	current.end = end
	current.packets++
	current.stuffed = payload < maxPayload
	if payload == maxPayload && info.header == 0 && !info.startsPart && m.layout.size == packetSize {
		current.capacity += maxPayload
		if m.slots.len() == 0 {
			return false
		}
		last := m.slots.back()
		header := m.bytes.all()[max(m.bytes.len()-headerSize, 0):]
		return last.buffer == b && last.size == headerSize && last.info == *info && header[1] == p[1]
	}
	current.capacity += capacity(p.adaptation())
	current.header += info.header
	b.headers.push(p[p.payloadOffset():][:info.header]...)
	return false
}
