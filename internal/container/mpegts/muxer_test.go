package mpegts_test

import (
	"bytes"
	"slices"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

const (
	videoPID = 0x100
	audioPID = 0x101
	klvPID   = 0x102
	pmtPID   = 0x1000
	origin   = 900000 // the PTS of the first frame shown
)

// muxer builds a transport stream packet by packet.
type muxer struct {
	packets  oracle.Transport
	counters [oracle.NullPID + 1]byte
}

// packet adds a packet, stuffed as needed. The adaptation field is given from its flags on.
func (m *muxer) packet(pid int, start bool, adaptation, payload []byte) {
	p := []byte{0x47, byte(pid >> 8), byte(pid), 0}
	if start {
		p[1] |= 0x40
	}
	if len(payload) > 0 {
		p[3] = 0x10
		m.counters[pid]++
	}
	p[3] |= m.counters[pid] & 15
	if size := 183 - len(payload); size >= 0 {
		p[3] |= 0x20
		if adaptation == nil {
			adaptation = []byte{0}
		}
		p = append(append(p, byte(size)), slices.Concat(adaptation, bytes.Repeat([]byte{0xFF}, size))[:size]...)
	}
	m.packets = append(m.packets, append(p, payload...))
}

// send adds a PES packet, or a section with its pointer, in full packets.
func (m *muxer) send(pid int, data []byte) {
	for at := 0; at < len(data); at += 184 {
		m.packet(pid, at == 0, nil, data[at:min(at+184, len(data))])
	}
}

// fill adds packets whose payload means nothing.
func (m *muxer) fill(pid, count int) {
	for range count {
		m.packet(pid, false, nil, bytes.Repeat([]byte{byte(len(m.packets)) | 0x80}, 184))
	}
}

// pcr returns an adaptation field with a PCR that tells the packet's place.
func (m *muxer) pcr() []byte {
	n := len(m.packets)
	return []byte{0x10, 0, byte(n >> 16), byte(n >> 8), byte(n), 0x7E, 0}
}

func entry(streamType byte, pid int, descriptors string) []byte {
	return append([]byte{
		streamType, 0xE0 | byte(pid>>8), byte(pid), 0xF0 | byte(len(descriptors)>>8), byte(len(descriptors)),
	}, descriptors...)
}

// pat announces programs from 1 on, with their PMTs from pmtPID on.
func (m *muxer) pat(version byte, programs int) {
	var body []byte
	for i := range programs {
		body = append(body, 0, byte(i+1), 0xE0|pmtPID>>8, byte(i))
	}
	m.send(0, append([]byte{0}, oracle.Section(0, 1, version, body)...))
}

func (m *muxer) pmt(program int, version byte, entries ...[]byte) {
	body := slices.Concat(entries[0][1:3], []byte{0xF0, 0}, slices.Concat(entries...))
	m.send(pmtPID+program-1, append([]byte{0}, oracle.Section(2, program, version, body)...))
}

// begin returns a muxer that has announced one program of video, audio and KLV.
func begin(c clip) *muxer {
	m := &muxer{}
	m.pat(0, 1)
	m.pmt(1, 0, entry(c.streamType, videoPID, ""), entry(0x0F, audioPID, ""), entry(0x06, klvPID, "\x05\x04KLVA"))
	return m
}

func (p picture) pes() []byte { return oracle.PES(0xE0, origin+p.pts, origin+p.dts, p.data) }

func unbounded(pes []byte) []byte {
	pes[4], pes[5] = 0, 0
	return pes
}

// play adds pictures, each in a PES of its own.
func (m *muxer) play(pid int, pictures []picture) {
	for _, p := range pictures {
		m.send(pid, p.pes())
	}
}

// framed returns the stream with 188, 192 or 204 bytes to a packet.
func (m *muxer) framed(size int) (stream []byte) {
	for i, p := range m.packets {
		if size == 192 {
			stream = append(stream, 0, byte(i>>12), byte(i>>6&63), byte(i&63))
		}
		stream = append(stream, p...)
		if size == 204 {
			stream = append(stream, bytes.Repeat([]byte{byte(i & 63)}, 16)...)
		}
	}
	return stream
}
