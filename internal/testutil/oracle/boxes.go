package oracle

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

// Box returns a box of ISO/IEC 14496-12.
func Box(kind string, parts ...[]byte) []byte {
	payload := slices.Concat(parts...)
	return slices.Concat(U32(8+len(payload)), []byte(kind), payload)
}

// U16 returns big-endian fields of 16 bits.
func U16(numbers ...int) (data []byte) {
	for _, n := range numbers {
		data = binary.BigEndian.AppendUint16(data, uint16(n))
	}
	return data
}

// U32 returns big-endian fields of 32 bits.
func U32(numbers ...int) (data []byte) {
	for _, n := range numbers {
		data = binary.BigEndian.AppendUint32(data, uint32(n))
	}
	return data
}

// U64 returns a big-endian field of 64 bits.
func U64[T int | uint64](n T) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }

// Boxes returns the payloads of all the boxes at a path such as "moov/trak/tkhd". It knows only 32-bit sizes.
func Boxes(data []byte, path string) (payloads [][]byte) {
	kind, below, goesOn := strings.Cut(path, "/")
	fields := map[string]int{"meta": 4, "stsd": 8, "avc1": 78, "hvc1": 78, "hev1": 78, "av01": 78}[kind]
	for len(data) >= 8 {
		size := binary.BigEndian.Uint32(data)
		switch {
		case string(data[4:8]) != kind:
		case goesOn:
			payloads = append(payloads, Boxes(data[8+fields:size], below)...)
		default:
			payloads = append(payloads, data[8:size])
		}
		data = data[max(size, 8):]
	}
	return payloads
}

// At returns the offset of some bytes in the file that is being built.
type At func(content []byte) int

// Settle builds a file that holds its own offsets. A first pass, in which all are zero, finds them.
func Settle(build func(At) []byte) []byte {
	draft := build(func([]byte) int { return 0 })
	return build(func(content []byte) int { return bytes.Index(draft, content) })
}

// Track is one for [WithTrack].
type Track struct {
	Handler string
	Entry   []byte // its sample description
	Samples [][]byte
	Ticks   int // the length of each, at 90 kHz
}

// WithTrack returns an MP4 file, whose moov box is its last, with one more track.
func WithTrack(file []byte, t Track) []byte {
	moov := Boxes(file, "moov")[0]
	head := file[:len(file)-len(moov)-8]
	n := len(t.Samples)
	sizes := U32(0, 0, n)
	for _, sample := range t.Samples {
		sizes = append(sizes, U32(len(sample))...)
	}
	table := Box("stbl", Box("stsd", U32(0, 1), t.Entry), Box("stts", U32(0, 1, n, t.Ticks)),
		Box("stsc", U32(0, 1, 1, n, 1)),
		Box("stsz", sizes), Box("stco", U32(0, 1, len(head)+8)))
	media := Box("mdia", Box("mdhd", U32(0, 0, 0, 90000, n*t.Ticks, 0)),
		Box("hdlr", U32(0, 0), []byte(t.Handler), make([]byte, 13)),
		Box("minf", Box("nmhd", U32(0)), Box("dinf", Box("dref", U32(0, 1), Box("url ", U32(1)))), table))
	return slices.Concat(head, Box("mdat", t.Samples...),
		Box("moov", moov, Box("trak", Box("tkhd", U32(3, 0, 0, 99), make([]byte, 68)), media)))
}
