package oracle

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
)

// Picture is one access unit of H.264, for a [Multiplex].
type Picture struct {
	Units   [][]byte // without start codes; the first is a delimiter
	Shown   int      // its number in display order
	IsKey   bool
	Reorder int // how many frames its stream's DTS must lead by
}

// Pictures returns so many tiny frames at 25 a second, of two slices each, in decode order.
func Pictures(tb testing.TB, frames, bFrames int) (pictures []Picture) {
	tb.Helper()
	const video, ticks = 0x100, 3600
	path := Make(tb, "pictures.ts", fmt.Sprintf("-f lavfi -i testsrc=s=64x48:r=25 -frames:v %d -pix_fmt yuv420p -c:v "+
		"libx264 -preset veryfast -threads 1 -g 25 -slices 2 -x264-params bframes=%d:b-adapt=0:scenecut=0",
		frames, bFrames))
	packets := Packets(Read(tb, path), PacketSize)
	units := packets.Demux(video).Units
	first, _ := PESTime(packets[units[0].First])
	for _, u := range units {
		pts, _ := PESTime(packets[u.First])
		p := Picture{Shown: int((pts - first) / ticks), Reorder: min(bFrames, 2)}
		for _, unit := range bytes.Split(u.Data, []byte("\x00\x00\x01"))[1:] {
			unit = bytes.TrimRight(unit, "\x00")
			if unit[0]&0x1F != 6 {
				p.Units = append(p.Units, unit)
				p.IsKey = p.IsKey || unit[0]&0x1F == 5
			}
		}
		pictures = append(pictures, p)
	}
	return pictures
}

// OtherSEI is a NAL unit of user data that is no stamp.
var OtherSEI = []byte("\x06\x05\x140123456789abcdefXYZW\x80")

// With returns the picture with another unit, after so many from its end.
func (p Picture) With(unit []byte, fromEnd int) Picture {
	p.Units = slices.Insert(slices.Clone(p.Units), len(p.Units)-fromEnd, unit)
	return p
}

// Multiplex writes a transport stream of H.264, and of KLV if HasKLV is set, with whatever times it is given.
type Multiplex struct {
	Bytes    []byte
	VideoPID int // 0x100 if it is zero
	Program  int // 1 if it is zero
	HasKLV   bool
	Carriage Carriage

	counters [0x2000]byte
	cells    byte
}

const tablePID, klvPID, ptsPeriod = 0x1000, 0x180, 1 << 33

func (m *Multiplex) put(pid int, data []byte) {
	m.Bytes = append(m.Bytes, Packetize(pid, &m.counters[pid], data)...)
}

// Tables writes a PAT and a PMT.
func (m *Multiplex) Tables() {
	m.VideoPID = max(m.VideoPID, 0x100)
	m.Program = max(m.Program, 1)
	pid := []byte{0xE0 | byte(m.VideoPID>>8), byte(m.VideoPID)}
	body := slices.Concat(pid, []byte{0xF0, 0, 0x1B}, pid, []byte{0xF0, 0})
	if m.HasKLV {
		body = append(body, klvEntry(klvPID, m.Carriage)...)
	}
	m.put(0, append([]byte{0}, Section(0, 1, byte(m.Program), []byte{0, byte(m.Program), 0xF0, 0})...))
	m.put(tablePID, append([]byte{0}, Section(2, m.Program, byte(m.VideoPID>>8), body)...))
}

// Video writes a picture, after the tables if it is a key frame. A negative PTS is left out.
func (m *Multiplex) Video(p Picture, pts, dts int64) {
	if p.IsKey {
		m.Tables()
	}
	if pts < 0 || pts == dts {
		dts = -1
	}
	m.put(m.VideoPID, PES(0xE0, pts%ptsPeriod, dts%ptsPeriod,
		append([]byte("\x00\x00\x00\x01"), bytes.Join(p.Units, []byte("\x00\x00\x00\x01"))...)))
}

// KLV writes a packet, whose PTS only the synchronous carriage has.
func (m *Multiplex) KLV(data []byte, pts int64) {
	m.put(klvPID, klvPES(m.Carriage, pts%ptsPeriod, m.cells, data))
	m.cells++
}

// Metadata writes bytes on the PID of the KLV, from the start of a packet.
func (m *Multiplex) Metadata(data []byte) { m.put(klvPID, data) }
