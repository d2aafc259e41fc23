package mpegts

import "math"

// A file may be a segment, whose continuity counters the next one goes on from. So the video's must end where they did
// in the input, however many packets it has gained or lost. The last bytes of a PES near the end get a packet each,
// until the difference is a multiple of 16.

// endingParts is how many parts before the end that begins in a constant-rate stream, so that null packets still
// follow.
const endingParts = 8

// isEnding reports whether the first part is one of those that even out the count.
func (m *multiplexer) isEnding(b *esBuffer) bool {
	if m.chain != nil {
		return b.parts.front().endsSegment
	}
	return m.ended && !m.live && (b.parts.len() == 1 || (m.hasNulls && b.parts.len() <= endingParts))
}

// firstHeld returns the number of the first slot that must wait because its part may turn out to be one of those.
func (m *multiplexer) firstHeld(b *esBuffer) int64 {
	canWait := m.isFile && !m.ended && !b.silent && m.held < hurryBytes/2
	if parts := b.parts.all(); canWait && m.hasNulls && len(parts) > 0 {
		return parts[max(len(parts)-endingParts, 0)].firstSlot
	}
	return math.MaxInt64
}

// evenOut shortens a payload of the first part, so that a byte is left for each packet that is to follow it in that
// part.
func (m *multiplexer) evenOut(b *esBuffer, payload int) int {
	last := b.from.continuity // for this part's last packet
	following := b.parts.all()[1:]
	if first := b.parts.front(); first.endsSegment {
		last = first.lastContinuity
		following = nil
	}
	for _, later := range following {
		last -= byte(later.packets + int(math.Ceil(float64(later.left-later.capacity)/maxPayload)))
	}
	left := b.parts.front().left
	packets := int((last - b.continuity - 1) & continuityBits)
	if packets == 0 && payload < left {
		packets = continuityBits + 1
	}
	if len(following) > 0 {
		packets = min(packets, m.nullsBefore(following[0].firstSlot))
	}
	if left <= packets {
		return payload
	}
	return min(payload, left-packets)
}

// nullsBefore counts the null packets that are yet to be written before the slot with a number.
func (m *multiplexer) nullsBefore(number int64) (nulls int) {
	for _, s := range m.slots.all()[:max(number-m.slots.taken, 0)] {
		if s.kind == nullSlot {
			nulls++
		}
	}
	return max(nulls-m.nullsToDrop, 0)
}
