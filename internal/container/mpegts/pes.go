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
	PrivateID       = 0xBD
	paddingStreamID = 0xBE
	videoStreamID   = 0xE0 // and the fifteen after it
	MetadataID      = 0xFC
)

const (
	pesPrefix      = "\x00\x00\x01"
	pesFixedHeader = 9
	pesLengthEnd   = 6 // PES_packet_length counts the bytes from here on
)

// elementaryStream is the state of one PID that carries PES packets.
type elementaryStream struct {
	pid        int
	stream     *container.Stream
	streamType byte
	inPMT      bool // by a PMT
	listedIn   int  // the program of the latest
	dropped    bool // a later table no longer lists it
	guessing   bool // its kind has yet to be told from its content

	continuity     byte
	hasContinuity  bool
	previous       []byte // the latest payload, to tell a repeated packet by
	kept           [maxPayload]byte
	transportError bool // the latest packet had its error bit set

	inPES    bool
	header   []byte // of the current PES, as far as it has come
	inHeader bool
	position int64 // of the packet in which the current PES starts

	began    int64             // just after the position of its latest PES of video, or zero
	succeeds *elementaryStream // see takeOver; until its next picture

	payloadStart int64 // of the current PES, in data
	lossy        bool  // some of it is lost

	data       queue[byte] // the payload of its PES packets, end to end
	cut        int64       // how much of it has been given out
	pesHeaders queue[pesHeader]
	splitter   *bitstream.Splitter
	buffer     *esBuffer // when rewriting
}

// isRead reports whether the PID's payload is gathered. The data of a buffer is video alone, whatever else a later PMT
// puts on its PID.
func (e *elementaryStream) isRead() bool {
	return e.splitter != nil || (e.stream.Kind.IsMetadata() && e.buffer == nil)
}

// pesHeader is what the header of a PES packet says, and where its payload begins in the data.
type pesHeader struct {
	offset   int64
	position int64
	pts, dts int64
	length   int // of its payload, or zero if it does not say
	claimed  bool
}

// packetInfo is what a packet was to its stream.
type packetInfo struct {
	payload       payloadKind
	discontinuous bool // it does not continue the packet before it
	header        int  // how many bytes of its payload are PES header
	startsPart    bool // it is the first of a part, when rewriting
}

type payloadKind uint8

const (
	pesPayload payloadKind = iota // part of a PES
	noPayload
	duplicate  // the packet before it, sent again (2.4.3.3)
	unreadable // a payload that is of no PES that we can read
)

// add takes the stream's next packet.
func (d *Demuxer) add(e *elementaryStream, p packet, position int64) (info packetInfo) {
	payload := p[p.payloadOffset():]
	if p[3]&payloadBit == 0 {
		e.hasContinuity = e.hasContinuity && p.flags()&discontinuityFlag == 0
		return packetInfo{payload: noPayload}
	}
	if e.hasContinuity && p.continuity() == e.continuity && bytes.Equal(payload, e.previous) {
		return packetInfo{payload: duplicate}
	}
	stuffed := len(e.previous) < maxPayload
	info.discontinuous, e.previous = d.checkContinuity(e, p, position), payload
	e.lossy = e.lossy || info.discontinuous
	switch {
	case p[3]&scramblingBits != 0:
		d.scrambled(e)
	case e.stream.Kind == container.ST2038 && e.isRead():
		d.addPacked(e, payload, position, info.discontinuous || (p.payloadUnitStart() && bytes.HasPrefix(payload, []byte(pesPrefix))))
		return info
	case p.payloadUnitStart() && e.isRead():
		d.checkLength(e, stuffed)
		if d.endKLV(e); e.splitter != nil {
			d.takeOver(e, position)
		}
		e.inPES, e.inHeader, e.header, e.position = true, true, e.header[:0], position
	}
	if e.inPES && e.inHeader {
		info.header = d.readHeader(e, payload)
	}
	if !e.inPES || len(payload) == 0 {
		info.payload = unreadable
		return info
	}
	e.data.push(payload[info.header:]...)
	if e.hasWholeKLV() {
		d.endKLV(e)
	}
	return info
}

// checkContinuity notes any loss, and reports whether a packet fails to continue the one before it.
func (d *Demuxer) checkContinuity(e *elementaryStream, p packet, position int64) (discontinuous bool) {
	gap, transportError := e.hasContinuity && p.continuity() != (e.continuity+1)&continuityBits, p[1]&transportErrorBit != 0
	if (gap && p.flags()&discontinuityFlag == 0) || transportError {
		d.damage.lose(position)
		if d.Lose != nil && !d.probing {
			d.Lose(max(int64((p.continuity()-e.continuity-1)&continuityBits), 1))
		}
	}
	discontinuous = gap || transportError || e.transportError || !e.hasContinuity
	e.continuity, e.hasContinuity, e.transportError = p.continuity(), true, transportError
	return discontinuous
}

// checkLength counts a PES of video that has just ended elsewhere than it says. Some multiplexers fill its
// last packet after its end, and then have no stuffing in the adaptation field.
func (d *Demuxer) checkLength(e *elementaryStream, stuffed bool) {
	if e.splitter == nil || !e.inPES || e.inHeader || !e.statesLength() || e.lossy {
		e.lossy = false
		return
	}
	excess := e.data.end() - e.payloadStart - int64(int(binary.BigEndian.Uint16(e.header[4:]))+pesLengthEnd-len(e.header))
	if excess < 0 || excess >= maxPayload || (excess > 0 && stuffed) {
		d.damage.misstated++
	}
}

// statesLength reports whether the current PES, whose header has come, has a PES_packet_length.
func (e *elementaryStream) statesLength() bool { return binary.BigEndian.Uint16(e.header[4:]) != 0 }

func (e *elementaryStream) hasWholeKLV() bool {
	if !e.stream.Kind.IsMetadata() || e.pesHeaders.len() == 0 {
		return false
	}
	size := e.data.end() - e.cut
	return size == int64(e.pesHeaders.back().length) || size > maxKLV
}

// readHeader gathers the PES header, and returns how much of payload it took.
func (d *Demuxer) readHeader(e *elementaryStream, payload []byte) (taken int) {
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
	e.inHeader, e.payloadStart = false, e.data.end()
	e.pesHeaders.push(d.parseHeader(e))
	return taken
}

// parseHeader reads a whole PES header (2.4.3.6).
func (d *Demuxer) parseHeader(e *elementaryStream) pesHeader {
	h := e.header
	m := pesHeader{offset: e.data.end(), position: e.position, pts: track.NoTimestamp, dts: track.NoTimestamp}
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
	return m
}

func readTimestamp(field []byte) int64 {
	return int64(field[0]>>1&7)<<30 | int64(binary.BigEndian.Uint16(field[1:])>>1)<<15 | int64(binary.BigEndian.Uint16(field[3:])>>1)
}

// writeTimestamp keeps the four bits that say which one it is.
func writeTimestamp(field []byte, t int64) {
	field[0], field[1], field[2], field[3], field[4] = field[0]&0xF1|byte(t>>29)&0x0E, byte(t>>22), byte(t>>14)|1, byte(t>>7), byte(t<<1)|1
}

// timestamp reads a PTS or DTS. As in libavformat, a program that begins in the last minute before the clock wraps
// begins below zero.
func (d *Demuxer) timestamp(e *elementaryStream, field []byte) int64 {
	const period, minute = 1 << 33, 60 * 90000
	t := readTimestamp(field)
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
