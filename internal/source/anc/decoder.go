package anc

import (
	"bytes"
	"encoding/binary"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// maxPieces bounds those of a frame's KLV that wait for others. A frame of SDI has room for fewer.
const maxPieces = 4096

// The identifiers of the packets that are read.
const (
	klvDID, klvInVANC, klvInHANC = 0x44, 0x04, 0x14 // RP 214
	timecodeDID, timecodeSDID    = 0x60, 0x60       // ST 12-2
)

// klvHeader is the words before a piece of KLV: the message's ID, and two for the piece's number.
const klvHeader = 3

// Decoder reads one stream of ancillary data. The zero value is ready.
type Decoder struct {
	// Bad counts the packets with a wrong parity, checksum or length, and the messages of KLV that lack a piece.
	Bad int64

	pts      int64
	messages map[byte]*message
	pieces   int
	followed timecodeFamily
}

// message is KLV in pieces (RP 214).
type message struct {
	next   uint16 // the number of the piece that joined lacks
	joined []byte
	early  map[uint16][]byte // pieces that have come before their turn
}

// Read takes a packet of a container, and returns the KLV that it completes, and its time code if it has one.
func (d *Decoder) Read(p *container.Packet) (items [][]byte, timecode *Timecode) {
	packets := InST2038
	if p.Stream.Kind == container.ST436 {
		packets = InST436
	}
	if p.PTS != d.pts || d.pieces > maxPieces {
		d.endFrame(p.PTS)
	}
	for packet := range packets(p.Data) {
		isKLV := packet.DID == klvDID && (packet.SDID == klvInVANC || packet.SDID == klvInHANC)
		isTimecode := packet.DID == timecodeDID && packet.SDID == timecodeSDID
		switch words := packet.Words; {
		case !packet.IsSound || ((isKLV || isTimecode) && !packet.HasParity):
			d.Bad++
		case isKLV && len(words) > klvHeader && d.pieces <= maxPieces:
			if whole := d.join(words[0], binary.BigEndian.Uint16(words[1:]), words[klvHeader:]); whole != nil {
				items = append(items, whole)
			}
		case isTimecode && timecode == nil:
			timecode = d.timecode(words)
		}
	}
	return items, timecode
}

func (d *Decoder) endFrame(pts int64) {
	for _, m := range d.messages {
		d.drop(m)
	}
	clear(d.messages)
	d.pts = pts
	d.pieces = 0
}

func (d *Decoder) drop(m *message) {
	if len(m.joined)+len(m.early) > 0 {
		d.Bad++
	}
}

// join takes a piece, and returns the items that are whole with it, or nil.
func (d *Decoder) join(id byte, number uint16, piece []byte) []byte {
	m := d.messageFor(id, number)
	m.early[number] = bytes.Clone(piece)
	d.pieces++
	for ; m.early[m.next] != nil; m.next++ {
		m.joined = append(m.joined, m.early[m.next]...)
		delete(m.early, m.next)
	}
	if klv.IsUnfinished(m.joined) {
		return nil
	}
	whole := m.joined
	m.joined = nil
	return whole
}

// messageFor returns the message that a piece belongs to. Pieces count from 1, or from 0 if the first that comes says
// so.
func (d *Decoder) messageFor(id byte, number uint16) *message {
	if m := d.messages[id]; m != nil {
		if number >= m.next {
			return m
		}
		d.drop(m) // another message has the same ID
	}
	if d.messages == nil {
		d.messages = map[byte]*message{}
	}
	d.messages[id] = &message{next: min(number, 1), early: map[uint16][]byte{}}
	return d.messages[id]
}

// timecode reads a packet of ST 12-2. A stream may have LTC and VITC that differ, so only the family that came first
// is read.
func (d *Decoder) timecode(words []byte) *Timecode {
	if len(words) != timecodeWords {
		return nil
	}
	family := payloadOf(words).family()
	if family == noFamily || (d.followed != noFamily && family != d.followed) {
		return nil
	}
	t := readTimecode(words)
	if t == nil {
		d.Bad++
		return nil
	}
	d.followed = family
	return t
}
