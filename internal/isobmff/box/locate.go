package box

// Locate takes the offset that a byte had in the file when b was loaded, and returns how far into b it now lies.
// The boxes around it may have changed, but not the part of its own box before it.
func (b *Box) Locate(old int64) int64 {
	at := b.Current().HeaderSize()
	if old < b.Payload()+int64(len(b.Data)) || len(b.Children) == 0 {
		return at + old - b.Payload()
	}
	at += int64(len(b.Data))
	for _, child := range b.Children {
		if child.Holds(old) {
			return at + child.Locate(old)
		}
		at += child.Current().Size
	}
	return at
}

// Holds reports whether an offset of the file lies in the box.
func (h Header) Holds(offset int64) bool { return offset >= h.Offset && offset < h.End() }
