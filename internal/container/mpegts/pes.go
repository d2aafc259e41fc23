package mpegts

import (
	"bytes"
	"encoding/binary"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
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

// assembler gathers the PES packets of elementary streams into pictures and packets of KLV.
type assembler struct {
	warn warn.Func
	lose func(packets int64) // if set, it is told how many packets a continuity counter has skipped
	// joinsPIDs makes one stream of video that moves to another PID.
	joinsPIDs bool
	probing   bool // the stream will be read again, so nothing is told yet

	ready       queue[accessUnit]
	damage      damage
	beginsEarly map[int]bool // by program: see timestamp
	warned      map[int]bool // the PIDs that are known to be scrambled
}

// elementaryStream is the state of one PID that carries PES packets.
type elementaryStream struct {
	pid        int
	stream     *container.Stream
	streamType byte
	inPMT      bool // a PMT has listed it
	listedIn   int  // the program of the latest
	dropped    bool // a later table no longer lists it
	guessing   bool // its kind has yet to be told from its content

	continuity     byte
	hasContinuity  bool
	isAtJoint      bool   // it has had no payload since a segment ended
	previous       []byte // the latest payload, to tell a repeated packet by
	kept           [maxPayload]byte
	transportError bool // the latest packet had its error bit set

	inPES    bool
	isCutOff bool   // it is video, and no PES has begun since an outage
	header   []byte // of the current PES, as far as it has come
	inHeader bool
	position int64 // of the packet in which the current PES starts

	began    int64             // just after the position of its latest PES of video, or zero
	succeeds *elementaryStream // see takeOver; until its next picture
	wasVideo *container.Stream // that it carried, if a PMT has since given it something else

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

// add takes a stream's next packet. Its video may take over from that of another stream which is followed.
func (a *assembler) add(e *elementaryStream, p packet, position int64, followed []*elementaryStream) (info packetInfo) {
	payload := p[p.payloadOffset():]
	if p[3]&payloadBit == 0 {
		e.hasContinuity = e.hasContinuity && p.flags()&discontinuityFlag == 0
		return packetInfo{payload: noPayload}
	}
	if e.hasContinuity && p.continuity() == e.continuity && bytes.Equal(payload, e.previous) {
		return packetInfo{payload: duplicate}
	}
	stuffed := len(e.previous) < maxPayload
	info.discontinuous = a.checkContinuity(e, p, position)
	e.previous = payload
	e.lossy = e.lossy || info.discontinuous
	switch {
	case p[3]&scramblingBits != 0:
		a.scrambled(e)
	case e.stream.Kind == container.ST2038 && e.isRead():
		startsPES := p.payloadUnitStart() && bytes.HasPrefix(payload, []byte(pesPrefix))
		a.addPacked(e, payload, position, info.discontinuous || startsPES)
		return info
	case p.payloadUnitStart() && e.isRead():
		a.checkLength(e, stuffed)
		a.endKLV(e)
		if e.splitter != nil {
			a.takeOver(e, position, followed)
		}
		e.inPES = true
		e.inHeader = true
		e.header = e.header[:0]
		e.position = position
	}
	if e.inPES && e.inHeader {
		info.header = a.readHeader(e, payload)
	}
	if !e.inPES || len(payload) == 0 {
		info.payload = unreadable
		return info
	}
	e.data.push(payload[info.header:]...)
	if e.hasWholeKLV() {
		a.endKLV(e)
	}
	return info
}

// checkContinuity notes any loss, and reports whether a packet fails to continue the one before it.
func (a *assembler) checkContinuity(e *elementaryStream, p packet, position int64) (discontinuous bool) {
	gap := e.hasContinuity && p.continuity() != (e.continuity+1)&continuityBits
	transportError := p[1]&transportErrorBit != 0
	// Segments that were made one by one each count from the start, which some muxers take to be 1.
	restarts := p.flags()&discontinuityFlag != 0 || (e.isAtJoint && p.continuity() <= 1)
	e.isAtJoint = false
	if (gap && !restarts) || transportError {
		a.damage.lose(position)
		if a.lose != nil && !a.probing {
			a.lose(max(int64((p.continuity()-e.continuity-1)&continuityBits), 1))
		}
	}
	discontinuous = gap || transportError || e.transportError || !e.hasContinuity
	e.continuity = p.continuity()
	e.hasContinuity = true
	e.transportError = transportError
	return discontinuous
}

// checkLength counts a PES of video that has just ended elsewhere than it says. Some multiplexers fill its
// last packet after its end, and then have no stuffing in the adaptation field.
func (a *assembler) checkLength(e *elementaryStream, stuffed bool) {
	if e.splitter == nil || !e.inPES || e.inHeader || !e.statesLength() || e.lossy {
		e.lossy = false
		return
	}
	stated := int(binary.BigEndian.Uint16(e.header[4:])) + pesLengthEnd - len(e.header)
	excess := e.data.end() - e.payloadStart - int64(stated)
	if excess < 0 || excess >= maxPayload || (excess > 0 && stuffed) {
		a.damage.misstated++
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
func (a *assembler) readHeader(e *elementaryStream, payload []byte) (taken int) {
	fill := func(size int) bool {
		n := min(max(size-len(e.header), 0), len(payload)-taken)
		e.header = append(e.header, payload[taken:taken+n]...)
		taken += n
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
		a.scrambled(e)
		return taken
	}
	if !fill(pesFixedHeader + int(e.header[8])) {
		return taken
	}
	e.inHeader = false
	e.payloadStart = e.data.end()
	e.pesHeaders.push(a.parseHeader(e))
	return taken
}

// parseHeader reads a whole PES header (2.4.3.6).
func (a *assembler) parseHeader(e *elementaryStream) pesHeader {
	h := e.header
	m := pesHeader{offset: e.data.end(), position: e.position, pts: track.NoTimestamp, dts: track.NoTimestamp}
	if length := int(binary.BigEndian.Uint16(h[4:])); length > 0 {
		m.length = length + pesLengthEnd - len(h)
	}
	if flags := h[7] >> 6; flags >= 2 && len(h) >= pesFixedHeader+5 {
		m.pts = a.timestamp(e, h[pesFixedHeader:])
		m.dts = m.pts
		if flags == 3 && len(h) >= pesFixedHeader+10 {
			m.dts = a.timestamp(e, h[pesFixedHeader+5:])
		}
	}
	return m
}

func readTimestamp(field []byte) int64 {
	// Each of the three parts is followed by a marker bit.
	high := int64(field[0] >> 1 & 7)
	middle := int64(binary.BigEndian.Uint16(field[1:]) >> 1)
	low := int64(binary.BigEndian.Uint16(field[3:]) >> 1)
	return high<<30 | middle<<15 | low
}

// writeTimestamp keeps the four bits that say which one it is.
func writeTimestamp(field []byte, t int64) {
	field[0] = field[0]&0xF1 | byte(t>>29)&0x0E
	field[1] = byte(t >> 22)
	field[2] = byte(t>>14) | 1
	field[3] = byte(t >> 7)
	field[4] = byte(t<<1) | 1
}

// timestamp reads a PTS or DTS. As in libavformat, a program that begins in the last minute before the clock wraps
// begins below zero.
func (a *assembler) timestamp(e *elementaryStream, field []byte) int64 {
	const period, minute = 1 << 33, 60 * 90000
	t := readTimestamp(field)
	early, known := a.beginsEarly[e.stream.Program]
	if !known {
		early = t >= period-minute
		a.beginsEarly[e.stream.Program] = early
	}
	if early && t >= period/2 {
		return t - period
	}
	return t
}

func (a *assembler) scrambled(e *elementaryStream) {
	a.endData(e)
	e.inPES = false
	if !a.warned[e.pid] && !a.probing {
		a.warned[e.pid] = true
		const message = "stream %d is scrambled, and its scrambled packets are left as they are"
		a.warn.Stream(e.stream.Index).Printf(warning.VideoSkipped, message, e.stream.Index)
	}
}

// endsInPES reports whether the data is shorter than its last PES says.
func (e *elementaryStream) endsInPES() bool {
	if e.pesHeaders.len() == 0 {
		return false
	}
	last := e.pesHeaders.back()
	return e.data.end()-last.offset < int64(last.length)
}
