package mpegts

import (
	"bytes"
	"encoding/binary"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Values of stream_id (Table 2-22).
const (
	paddingStreamID  = 0xBE
	videoStreamID    = 0xE0 // and the fifteen after it
	metadataStreamID = 0xFC
)

const (
	pesPrefix      = "\x00\x00\x01"
	pesFixedHeader = 9
	pesLengthEnd   = 6 // PES_packet_length counts the bytes from here on
)

// elementary is the state of one PID that carries PES packets.
type elementary struct {
	pid       int
	stream    *container.Stream
	kind      byte // stream_type
	announced bool // by a PMT
	guessing  bool // its kind has yet to be told from its content

	counter    byte
	hasCounter bool
	previous   []byte // the latest payload, to tell a repeated packet by
	kept       [maxPayload]byte
	faulty     bool // the latest packet had its error bit set

	inPES    bool
	header   []byte // of the current PES, as far as it has come
	inHeader bool
	position int64 // of the packet in which the current PES starts

	data     queue[byte] // the payload of its PES packets, end to end
	cut      int64       // how much of it has been given out
	marks    queue[mark]
	splitter *bitstream.Splitter
	lane     *lane // when rewriting
}

// isRead reports whether the PID's payload is gathered. The data of a lane is video alone, whatever else a later PMT
// puts on its PID.
func (e *elementary) isRead() bool {
	return e.splitter != nil || (e.stream.Kind == container.KLV && e.lane == nil)
}

// mark is where a PES begins in the data.
type mark struct {
	offset   int64
	position int64
	pts, dts int64
	length   int // of its payload, or zero if it does not say
	claimed  bool
}

// arrival is what a packet was to its stream.
type arrival struct {
	fate   fate
	skip   byte // the packets that were lost before it, modulo 16
	breaks bool // it does not continue the packet before it
	header int  // how many bytes of its payload are PES header
	opens  bool // it is the first of a run, when rewriting
}

type fate uint8

const (
	carries   fate = iota // part of a PES
	empty                 // no payload
	repeats               // the packet before it, sent again
	unrelated             // a payload that is of no PES that we can read
)

// add takes the stream's next packet.
func (d *Demuxer) add(e *elementary, p packet, position int64) (a arrival) {
	payload := p[p.payloadOffset():]
	if p[3]&payloadBit == 0 {
		e.hasCounter = e.hasCounter && p.flags()&discontinuityFlag == 0
		return arrival{fate: empty}
	}
	if e.hasCounter {
		if a.skip = (p.counter() - e.counter - 1) & counterBits; a.skip == counterBits && bytes.Equal(payload, e.previous) {
			return arrival{fate: repeats}
		}
	}
	faulty := p[1]&errorBit != 0
	if (a.skip != 0 && p.flags()&discontinuityFlag == 0) || faulty {
		d.damage.lose(position)
	}
	a.breaks = a.skip != 0 || faulty || e.faulty || !e.hasCounter
	e.counter, e.hasCounter, e.previous, e.faulty = p.counter(), true, payload, faulty

	if p[3]&scramblingBits != 0 {
		d.scrambled(e)
	} else if p.starts() && e.isRead() {
		d.endKLV(e)
		e.inPES, e.inHeader, e.header, e.position = true, true, e.header[:0], position
	}
	if e.inPES && e.inHeader {
		a.header = d.readHeader(e, payload)
	}
	if !e.inPES || len(payload) == 0 {
		a.fate = unrelated
		return a
	}
	e.data.push(payload[a.header:]...)
	if e.hasWholeKLV() {
		d.endKLV(e)
	}
	return a
}

func (e *elementary) hasWholeKLV() bool {
	if e.stream.Kind != container.KLV || e.marks.len() == 0 {
		return false
	}
	size := e.data.end() - e.cut
	return size == int64(e.marks.back().length) || size > maxKLV
}

// readHeader gathers the PES header, and returns how much of payload it took.
func (d *Demuxer) readHeader(e *elementary, payload []byte) (taken int) {
	fill := func(size int) bool {
		n := min(max(size-len(e.header), 0), len(payload)-taken)
		e.header, taken = append(e.header, payload[taken:taken+n]...), taken+n
		return len(e.header) >= size
	}
	if !fill(pesFixedHeader) {
		return taken
	}
	const marker, scrambling = 0x80, 0x30
	if h := e.header; string(h[:3]) != pesPrefix || h[3] == paddingStreamID || h[6]&0xC0 != marker {
		e.inPES = false
		return taken
	} else if h[6]&scrambling != 0 {
		d.scrambled(e)
		return taken
	}
	if !fill(pesFixedHeader + int(e.header[8])) {
		return taken
	}
	h := e.header
	m := mark{offset: e.data.end(), position: e.position, pts: track.NoTimestamp, dts: track.NoTimestamp}
	if length := int(binary.BigEndian.Uint16(h[4:])); length > 0 {
		m.length = length + pesLengthEnd - len(h)
	}
	if flags := h[7] >> 6; flags >= 2 && len(h) >= pesFixedHeader+5 {
		m.pts = d.timestamp(e, h[pesFixedHeader:])
		m.dts = m.pts
		if flags == 3 && len(h) >= pesFixedHeader+10 {
			m.dts = d.timestamp(e, h[pesFixedHeader+5:])
		}
	}
	e.inHeader = false
	e.marks.push(m)
	return taken
}

// timestamp reads a PTS or DTS. As in libavformat, a program that begins in the last minute before the clock wraps
// begins below zero.
func (d *Demuxer) timestamp(e *elementary, field []byte) int64 {
	const period, minute = 1 << 33, 60 * 90000
	t := int64(field[0]>>1&7)<<30 | int64(binary.BigEndian.Uint16(field[1:])>>1)<<15 | int64(binary.BigEndian.Uint16(field[3:])>>1)
	early, known := d.beginsEarly[e.stream.Program]
	if !known {
		early = t >= period-minute
		d.beginsEarly[e.stream.Program] = early
	}
	if early && t >= period/2 {
		return t - period
	}
	return t
}
