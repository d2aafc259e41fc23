package box

import (
	"slices"

	"github.com/pkg/errors"
)

// Box is a box in memory. Its Header says where it was in the file, and is zero but for the type in a new one.
type Box struct {
	Header
	Data     []byte // the payload or, if the box is open, the part of it before the children
	Children []*Box
	tail     []byte // what follows the children and is no box, such as QuickTime's four zeros
}

// New returns a box that has no children.
func New(kind Type, data []byte) *Box { return &Box{Header: Header{Type: kind}, Data: data} }

// fieldsBeforeChildren says which boxes are opened on loading, and how many bytes precede their children.
func (b *Box) fieldsBeforeChildren() (n int, isContainer bool) {
	switch b.Type {
	case "moov", "trak", "edts", "mdia", "minf", "dinf", "stbl", "mvex", "moof", "traf", "mfra", "iprp", "ipco", "meco":
		return 0, true
	case "stsd", "dref":
		return 8, true
	case "meta": // a full box in ISO files, and a plain one in QuickTime's
		if len(b.Data) >= 8 && Type(b.Data[4:8]) == "hdlr" {
			return 0, true
		}
		return 4, true
	}
	return 0, false
}

func (b *Box) open(depth int) error {
	n, isContainer := b.fieldsBeforeChildren()
	if !isContainer {
		return nil
	}
	if depth >= MaxDepth {
		return errors.Errorf("its boxes nest deeper than the limit of %d", MaxDepth)
	}
	if err := b.Open(n); err != nil {
		return err
	}
	for _, child := range b.Children {
		// What a metadata box holds is often private. One that does not parse stays whole.
		if err := child.open(depth + 1); err != nil && (child.Type != "meta" || !errors.Is(err, ErrMalformed)) {
			return err
		}
	}
	return nil
}

// Open divides what follows the first n bytes of a box's payload into children. On failure the box stays as it was.
func (b *Box) Open(n int) error {
	if n > len(b.Data) {
		return errors.Wrapf(ErrMalformed, "%q is too short", b.Type)
	}
	var children []*Box
	rest := b.Data[n:]
	offset := b.Payload() + int64(n)
	for len(rest) >= 8 {
		h, ok := parseHeader(rest, offset, offset+int64(len(rest)))
		if ok && h.form == toEnd {
			break
		}
		if !ok || h.Size > int64(len(rest)) {
			return errors.Wrapf(ErrMalformed, "a box at offset %d does not fit in its %q", offset, b.Type)
		}
		children = append(children, &Box{Header: h, Data: rest[h.HeaderSize():h.Size:h.Size]})
		rest = rest[h.Size:]
		offset = h.End()
	}
	b.Data = b.Data[:n:n]
	b.Children = children
	b.tail = rest
	return nil
}

// Find returns the first box at a path of types below b, or nil. The receiver may be nil.
func (b *Box) Find(path ...Type) *Box {
	for _, kind := range path {
		all := b.All(kind)
		if len(all) == 0 {
			return nil
		}
		b = all[0]
	}
	return b
}

// All returns the children of a type. The receiver may be nil.
func (b *Box) All(kind Type) []*Box {
	if b == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(b.Children), func(child *Box) bool { return child.Type != kind })
}

// Remove takes out a child.
func (b *Box) Remove(child *Box) {
	b.Children = slices.DeleteFunc(b.Children, func(c *Box) bool { return c == child })
}

// Walk visits b and every box below it, parents first.
func (b *Box) Walk(visit func(*Box)) {
	visit(b)
	for _, child := range b.Children {
		child.Walk(visit)
	}
}

// Current returns the header that the box has as it now is.
func (b *Box) Current() Header {
	payload := int64(len(b.Data) + len(b.tail))
	for _, child := range b.Children {
		payload += child.Current().Size
	}
	return b.Resized(payload)
}

// Append appends the box as it now is.
func (b *Box) Append(dst []byte) []byte {
	b.Emit(func(part []byte) { dst = append(dst, part...) })
	return dst
}

// Emit hands over the box as it now is, part by part, so that a large one need not be copied.
func (b *Box) Emit(write func(part []byte)) {
	write(b.Current().Append(nil))
	write(b.Data)
	for _, child := range b.Children {
		child.Emit(write)
	}
	write(b.tail)
}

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
