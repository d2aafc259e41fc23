package mpegts

import (
	"bytes"
	"slices"
)

// VideoStart is the beginning of a PES of video, which FFmpeg's parsers hide.
type VideoStart struct {
	Position int64
	PTS, DTS int64 // as they are written, or -1

	pid  int
	head [64]byte // of its payload
	size int      // of the head
}

// Begins reports whether the PES begins with a NAL unit, which is given without its start code and with what follows
// it.
func (v *VideoStart) Begins(unit []byte) bool {
	head, ok := bytes.CutPrefix(bytes.TrimLeft(v.head[:v.size], "\x00"), []byte{1})
	n := min(len(head), len(unit))
	return ok && n > 1 && bytes.Equal(head[:n], unit[:n])
}

// videoStart reads a packet in which a PES of video begins.
func videoStart(p packet) VideoStart {
	const fixed, timeSize = 9, 5
	v := VideoStart{PTS: -1, DTS: -1, pid: p.pid()}
	if pes := p[p.payloadOffset():]; len(pes) >= fixed && len(pes) >= fixed+int(pes[8]) {
		fields := pes[fixed : fixed+int(pes[8])]
		v.size = copy(v.head[:], pes[fixed+len(fields):])
		if pes[7]&0x80 != 0 && len(fields) >= timeSize {
			v.PTS = readTimestamp(fields)
		}
		v.DTS = v.PTS
		if pes[7]&0xC0 == 0xC0 && len(fields) >= 2*timeSize {
			v.DTS = readTimestamp(fields[timeSize:])
		}
	}
	return v
}

func (t *Tap) noteVideo(p packet, position int64) {
	const kept = 4096 // more than a demuxer reads ahead
	v := videoStart(p)
	v.Position = position
	if len(t.starts) < kept {
		t.starts = append(t.starts, v)
	}
	t.starts[t.count%kept] = v
	t.count++
}

// VideoAfter takes the demuxer's position of a PES of video, and returns the next PES of that PID. That is the zero
// value if none has been read. It reports whether it knows the first.
func (t *Tap) VideoAfter(position int64) (next VideoStart, known bool) {
	const parity = 16 // the demuxer counts that of a 204-byte packet as lying before it
	isIt := func(v VideoStart) bool { return v.Position >= position && v.Position <= position+parity }
	i := slices.IndexFunc(t.starts, isIt)
	if i < 0 {
		return next, false
	}
	this := &t.starts[i]
	for j := range t.starts {
		v := &t.starts[j]
		if v.pid == this.pid && v.Position > this.Position && (next.Position == 0 || v.Position < next.Position) {
			next = *v
		}
	}
	if next.Position > 0 {
		next.Position -= this.Position - position
	}
	return next, true
}
