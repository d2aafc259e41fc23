package bitstream

import "github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"

// Values of payloadType (H.264 D.1.1, H.265 D.2.1).
const (
	seiPictureTiming = 1
	seiUnregistered  = 5
	seiRecoveryPoint = 6
	seiTimecode      = 136 // H.265 only
)

// stopByte is rbsp_trailing_bits after a whole number of bytes.
const stopByte = 0x80

// seiMessage is one message of an unescaped SEI unit.
type seiMessage struct {
	kind    int
	payload []byte // as much of it as is there
	whole   []byte // type, size and payload
}

// cutSEI takes the first message from raw. It fails where only the trailing bits are left.
func cutSEI(raw []byte) (m seiMessage, rest []byte, ok bool) {
	at := 0
	number := func() (n int) {
		for ; at < len(raw) && raw[at] == 0xFF; at++ {
			n += 0xFF
		}
		at++
		if at <= len(raw) {
			n += int(raw[at-1])
		}
		return n
	}
	kind := number()
	size := number()
	if at > len(raw) || (kind == stopByte && allZero(raw[1:])) {
		return m, raw, false
	}
	end := min(at+size, len(raw))
	if end == len(raw) && end > at && raw[end-1] == stopByte { // the message is cut short, and this byte is not its own
		end--
	}
	return seiMessage{kind: kind, payload: raw[at:end], whole: raw[:end]}, raw[end:], true
}

// readSEI notes the stamps in a SEI unit, and keeps a picture timing message for the picture to come.
func (p *Parser) readSEI(u unit, faults Faults, temporalID byte) {
	payload := u.body + p.codec.headerSize()
	p.raw = rbsp.AppendUnescaped(p.raw[:0], p.data[payload:u.end])
	first := len(p.contents.Messages)
	kept := p.raw[:0]
	for m, rest, ok := cutSEI(p.raw); ok && !p.full(); m, rest, ok = cutSEI(rest) {
		if m.kind == seiPictureTiming && faults == 0 {
			p.timing = append(p.timing[:0], m.payload...)
		}
		p.recovers = p.recovers || (m.kind == seiRecoveryPoint && faults == 0)
		if m.kind == p.codec.timecodeMessage() && faults == 0 {
			p.keepTimecodeUnit(u, m)
		}
		if found, isStamp := recognise(p.codec, m.payload); m.kind == seiUnregistered && isStamp {
			found.Faults |= faults
			found.temporalID = temporalID
			found.Removal.Offset = u.end
			p.contents.Messages = append(p.contents.Messages, found)
		} else {
			kept = append(kept, m.whole...)
		}
	}
	if len(p.contents.Messages) == first {
		return
	}
	removal := p.framing.removal(p.data, u)
	if len(kept) > 0 {
		start := len(p.arena)
		p.arena = append(p.framing.open(p.arena), p.data[u.body:payload]...)
		p.arena = rbsp.AppendEscaped(p.arena, append(kept, stopByte))
		// Only a unit that lacked its escapes can outgrow its length, and then it goes whole.
		if p.framing.close(p.arena[start:]) {
			removal = Edit{Offset: u.start, Delete: u.end - u.start, Insert: p.arena[start:]}
		}
	}
	p.contents.Messages[first].Removal = removal
}

// keepTimecodeUnit notes the SEI unit whose message m is where the next picture's time code goes.
func (p *Parser) keepTimecodeUnit(u unit, m seiMessage) {
	start := len(p.arena)
	p.arena = rbsp.AppendUnescaped(p.arena, p.data[u.body+p.codec.headerSize():u.end])
	p.timecodeSite.old = Edit{Offset: u.start, Delete: u.end - u.start, Insert: p.arena[start:]}
	p.timecodeSite.removal = p.framing.removal(p.data, u)
	p.timecode = append(p.timecode[:0], m.payload...)
}

// shownFields returns for how many field periods a frame with this pic_struct is shown (H.264 Table D-1,
// H.265 Table D.2).
func shownFields(picStruct int) int {
	switch picStruct {
	case 5, 6: // the first field is repeated
		return 3
	case 7: // frame doubling
		return 4
	case 8: // frame tripling
		return 6
	}
	return 2
}
