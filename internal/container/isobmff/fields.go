package isobmff

import (
	"encoding/binary"

	"github.com/Eyevinn/mp4ff/bits"
	"github.com/Eyevinn/mp4ff/mp4"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// Boxes of a few fields are decoded by mp4ff. Tables are read and changed where they lie, because decoding would
// double their memory, and encoding them again does not always give the same bytes.

// ErrUnsupported matches what makes a file unfit to be read or edited here. libavformat may still cope with it.
var ErrUnsupported = errors.New("it cannot be edited in place")

func unsupported(why string) error { return fault.Mark(errors.New(why), ErrUnsupported) }

func malformed(kind box.Type) error {
	return unsupported("its " + string(kind) + " box is missing or malformed")
}

// decode returns the child of a type as mp4ff reads it.
func decode[T mp4.Box](parent *box.Box, kind box.Type) (decoded T, err error) {
	b := parent.Find(kind)
	if b == nil {
		return decoded, malformed(kind)
	}
	return decodeBox[T](b)
}

func decodeBox[T mp4.Box](b *box.Box) (decoded T, err error) {
	read, err := mp4.DecodeBoxSR(0, bits.NewFixedSliceReader(box.New(b.Type, b.Data).Append(nil)))
	decoded, ok := read.(T)
	if err != nil || !ok {
		return decoded, malformed(b.Type)
	}
	return decoded, nil
}

// offsetMask keeps an offset or a size from a damaged file so small that sums of them cannot overflow.
const offsetMask = 1<<60 - 1

// number reads a big-endian number of any width.
func number(field []byte) (n int64) {
	for _, b := range field {
		n = n<<8 | int64(b)
	}
	return n
}

// setNumber writes one, and reports whether it fits.
func setNumber(field []byte, n int64) bool {
	for i := len(field) - 1; i >= 0; i-- {
		field[i] = byte(n)
		n >>= 8
	}
	return n == 0
}

func appendNumber(dst []byte, width int, n int64) []byte {
	dst = append(dst, make([]byte, width)...)
	setNumber(dst[len(dst)-width:], n)
	return dst
}

func uint32At(data []byte, at int) int64 { return int64(binary.BigEndian.Uint32(data[at:])) }

// fullFlags returns the flags of a full box, which has at least four bytes.
func fullFlags(b *box.Box) int64 { return uint32At(b.Data, 0) & 0xFFFFFF }

// rows is a table in a box: a count, and that many rows of one width.
type rows struct {
	data  []byte
	width int
}

// rowsOf finds the table whose count is at an offset in a box, and checks that the box holds it.
func rowsOf(b *box.Box, at, width int) (r rows, ok bool) {
	if b == nil || len(b.Data) < at+4 {
		return r, false
	}
	data := b.Data[at+4:]
	count := uint32At(b.Data, at)
	if count*int64(width) > int64(len(data)) {
		return r, false
	}
	return rows{data[:count*int64(width)], width}, true
}

func (r rows) len() int { return len(r.data) / max(r.width, 1) }

func (r rows) at(i int) []byte { return r.data[i*r.width:][:r.width] }

// offsetTable is a table of file offsets: stco, co64 or saio.
type offsetTable struct {
	box     *box.Box
	countAt int
	rows
}

func (o *offsetTable) get(i int) int64 { return number(o.at(i)) }

// set stores an offset, and moves to 64 bits if it must.
func (o *offsetTable) set(i int, offset int64) {
	o.makeRoomFor(offset)
	setNumber(o.at(i), offset)
}

func (o *offsetTable) makeRoomFor(offset int64) {
	if o.width == 4 && offset >= 1<<32 {
		o.widen()
	}
}

func (o *offsetTable) widen() {
	start := o.countAt + 4
	data := append(make([]byte, 0, start+2*len(o.data)), o.box.Data[:start]...)
	for i := range o.len() {
		data = appendNumber(data, 8, o.get(i))
	}
	if o.box.Type == "stco" {
		o.box.Type = "co64"
	} else {
		data[0] = 1 // the version
	}
	o.box.Data = data
	o.rows = rows{data[start:], 8}
}

// auxInfoOffsets reads a saio box (8.7.9).
func auxInfoOffsets(b *box.Box) (o offsetTable, err error) {
	if len(b.Data) < 4 {
		return o, malformed(b.Type)
	}
	o = offsetTable{box: b, countAt: 4 + 8*int(fullFlags(b)&1)}
	var ok bool
	o.rows, ok = rowsOf(b, o.countAt, 4<<min(b.Data[0], 1))
	if !ok {
		return o, malformed(b.Type)
	}
	return o, nil
}
