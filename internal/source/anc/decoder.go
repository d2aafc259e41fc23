package anc

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// maxPieces bounds those of a frame's KLV that wait for others. A frame of SDI has room for fewer.
const maxPieces = 4096

// Timecode is an ancillary time code (ST 12-2).
type Timecode struct {
	stamp.Timecode
	// Above 30 frames a second, a label is that of a pair. One flag marks the second frame at 50, and another at 60.
	IsSecondAt50, IsSecondAt60 bool
}

// Decoder reads one stream of ancillary data. The zero value is ready.
type Decoder struct {
	// Bad counts the packets with a wrong parity, checksum or length, and the messages of KLV that lack a piece.
	Bad int64

	pts      int64
	messages map[byte]*message
	pieces   int
	kind     *bool // whether the time code that is followed is LTC
}

// message is KLV in pieces (RP 214).
type message struct {
	next   uint16
	joined []byte
	early  map[uint16][]byte
}

// Read takes a packet of a container, and returns the KLV that it completes, and its time code if it has one.
func (d *Decoder) Read(p *container.Packet) (items [][]byte, label *Timecode) {
	const klvDID, inVANC, inHANC, timecodeID = 0x44, 0x04, 0x14, 0x60
	packets := InST2038
	if p.Stream.Kind == container.ST436 {
		packets = InST436
	}
	if p.PTS != d.pts || d.pieces > maxPieces {
		d.endFrame(p.PTS)
	}
	for packet := range packets(p.Data) {
		isKLV, isLabel := packet.DID == klvDID && (packet.SDID == inVANC || packet.SDID == inHANC), packet.DID == timecodeID && packet.SDID == timecodeID
		switch {
		case !packet.IsSound || ((isKLV || isLabel) && !packet.HasParity):
			d.Bad++
		case isKLV && len(packet.Words) > 3 && d.pieces <= maxPieces:
			if whole := d.join(packet.Words[0], binary.BigEndian.Uint16(packet.Words[1:]), packet.Words[3:]); whole != nil {
				items = append(items, whole)
			}
		case isLabel && label == nil:
			label = d.timecode(packet.Words)
		}
	}
	return items, label
}

func (d *Decoder) endFrame(pts int64) {
	for _, m := range d.messages {
		d.drop(m)
	}
	clear(d.messages)
	d.pts, d.pieces = pts, 0
}

func (d *Decoder) drop(m *message) {
	if len(m.joined)+len(m.early) > 0 {
		d.Bad++
	}
}

// join takes a piece, and returns the items that are whole with it, or nil. Pieces count from 1.
func (d *Decoder) join(id byte, number uint16, piece []byte) (whole []byte) {
	m := d.messages[id]
	if m != nil && number < m.next { // another message has the same ID
		d.drop(m)
		m = nil
	}
	if m == nil {
		if m = (&message{next: min(number, 1), early: map[uint16][]byte{}}); d.messages == nil {
			d.messages = map[byte]*message{}
		}
		d.messages[id] = m
	}
	for m.early[number], d.pieces = bytes.Clone(piece), d.pieces+1; m.early[m.next] != nil; m.next++ {
		m.joined = append(m.joined, m.early[m.next]...)
		delete(m.early, m.next)
	}
	if !klv.IsUnfinished(m.joined) {
		whole, m.joined = m.joined, nil
	}
	return whole
}

// timecode reads the words of ST 12-2, of which each has a nibble of ST 12-1 at its top. A stream may have LTC and
// VITC that differ, so only the kind that came first is read.
func (d *Decoder) timecode(words []byte) *Timecode {
	const ltc, secondVITC = 0, 2
	if len(words) != 16 {
		return nil
	}
	kind := 0
	for i, word := range words[:8] {
		kind |= int(word>>3&1) << i
	}
	if kind > secondVITC || (d.kind != nil && *d.kind != (kind == ltc)) {
		return nil
	}
	number := func(at int, tens byte) int { return int(words[at]>>4 + 10*(words[at+2]>>4&tens)) }
	t := stamp.Timecode{Hours: number(12, 3), Minutes: number(8, 7), Seconds: number(4, 7), Frames: number(0, 3), Drop: words[2]&0x40 != 0}
	isDigits := !slices.ContainsFunc([]int{0, 4, 8, 12}, func(at int) bool { return words[at]>>4 > 9 })
	if _, err := stamp.ParseTimecode(t.String()); err != nil || !isDigits {
		d.Bad++
		return nil
	}
	d.kind = new(kind == ltc)
	return &Timecode{t, kind == secondVITC || words[14]&0x80 != 0, kind == secondVITC || words[6]&0x80 != 0}
}
