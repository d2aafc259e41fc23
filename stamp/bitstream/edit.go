package bitstream

// Edit replaces Delete bytes of a packet, from Offset on, with Insert.
type Edit struct {
	Offset int
	Delete int
	Insert []byte
}

// Edits is a list of changes to one packet. They are in order, they do not overlap, and their offsets all refer to
// the packet as it was.
type Edits []Edit

// Growth returns by how many bytes the edits lengthen the packet.
func (edits Edits) Growth() int {
	growth := 0
	for _, e := range edits {
		growth += len(e.Insert) - e.Delete
	}
	return growth
}

// Apply appends the edited packet to dst, which must not overlap it.
func (edits Edits) Apply(dst, packet []byte) []byte {
	done := 0
	for _, e := range edits {
		dst = append(append(dst, packet[done:e.Offset]...), e.Insert...)
		done = e.Offset + e.Delete
	}
	return append(dst, packet[done:]...)
}
