package mpegts

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"slices"

	"github.com/pkg/errors"
)

// Describer stands between libavformat's muxer and its outputs, and gives KLV the carriage that it should have.
type Describer struct {
	KLV  []*Carriage
	Grew bool // a PMT takes more packets than the muxer has counted

	added [nullPID + 1]byte // packets, modulo 256
}

// Writer returns one that writes to out. What is no transport stream passes as it is. Closing it does not close out.
func (d *Describer) Writer(out io.Writer) io.WriteCloser {
	return &describingWriter{Describer: d, out: out, tables: programTables{}}
}

func (d *Describer) carriage(pid int) *Carriage {
	if i := slices.IndexFunc(d.KLV, func(c *Carriage) bool { return c.PID == pid }); i >= 0 {
		return d.KLV[i]
	}
	return nil
}

type describingWriter struct {
	*Describer
	out           io.Writer
	tables        programTables
	isOther       bool
	pending, done []byte
	first         [packetSize]byte // of the section that is being gathered
	gathered      byte             // its packets
}

func (w *describingWriter) Write(data []byte) (int, error) {
	w.pending = append(w.pending, data...)
	w.done = w.done[:0]
	rest := w.pending
	for ; len(rest) >= packetSize && !w.isOther; rest = rest[packetSize:] {
		w.isOther = rest[0] != syncByte
		if w.isOther {
			break
		}
		w.take(rest[:packetSize])
	}
	if w.isOther {
		w.done = append(w.done, rest...)
		rest = nil
	}
	w.pending = w.pending[:copy(w.pending, rest)]
	_, err := w.out.Write(w.done)
	return len(data), errors.WithStack(err)
}

func (w *describingWriter) Close() error {
	w.isOther = true
	_, err := w.Write(nil)
	return err
}

func (w *describingWriter) take(p packet) {
	if w.tables[p.pid()] != nil && p.payloadUnitStart() { // the muxer starts each section in a packet of its own
		w.first = [packetSize]byte(p)
		w.gathered = 0
	}
	w.gathered++
	if w.tables.add(p, nil, w.writePMT) {
		return
	}
	if id := p.streamID(); id != nil {
		if c := w.carriage(p.pid()); c != nil {
			*id = cmp.Or(c.StreamID, *id)
			c.restorePTS(p[p.payloadOffset():])
		}
	}
	w.done = append(w.done, p...)
}

func (c *Carriage) restorePTS(pes []byte) {
	const hasPTS = 0x80
	c.written++
	if c.errors.len() == 0 || c.errors.front().number >= c.written {
		return
	}
	if late := c.errors.pop(1)[0].ticks; len(pes) >= pesFixedHeader+5 && pes[7]&hasPTS != 0 {
		field := pes[pesFixedHeader:]
		writeTimestamp(field, readTimestamp(field)-late)
	}
}

func (w *describingWriter) writePMT(section []byte) {
	like := packet(w.first[:])
	payload := append([]byte{0}, w.describe(section)...)
	adaptation := like.adaptation()
	count := byte(0)
	for ; len(payload) > 0 || count < w.gathered; count++ {
		p := packet(bytes.Repeat([]byte{0xFF}, packetSize))
		continuity := (like.continuity() + w.added[like.pid()] + count) & continuityBits
		copy(p, []byte{syncByte, like[1], like[2], continuity})
		p.setAdaptation(adaptation, capacity(adaptation))
		payload = payload[copy(p[p.payloadOffset():], payload):]
		adaptation = nil
		like[1] &^= payloadUnitStartBit
		w.done = append(w.done, p...)
	}
	w.added[like.pid()] += count - w.gathered
	w.Grew = w.Grew || count > w.gathered
}

// describe returns a PMT with the entries of the KLV replaced.
func (d *Describer) describe(section []byte) []byte {
	fresh := editPMT(section, func(program []byte, entries []listedStream) ([]byte, []listedStream) {
		for i := range entries {
			if c := d.carriage(entries[i].pid); c != nil {
				entries[i].streamType = c.StreamType
				entries[i].descriptors = c.Descriptors
				if !bytes.Contains(program, c.Pointers) {
					program = slices.Concat(program, c.Pointers)
				}
			}
		}
		return program, entries
	})
	if len(fresh) > maxPMT {
		return section
	}
	return fresh
}

// maxPMT is the size of the longest section (2.4.4.9).
const maxPMT = 1024

// listedStream is a stream in a PMT.
type listedStream struct {
	streamType  byte
	pid         int
	descriptors []byte
}

// editPMT returns a section with the program's descriptors and its streams as a function has changed them.
func editPMT(section []byte, edit func(program []byte, entries []listedStream) ([]byte, []listedStream)) []byte {
	const fixed = 10 // up to PCR_PID
	order := binary.BigEndian
	program, body := cutLoop(section[fixed : len(section)-4])
	var entries []listedStream
	for len(body) >= 5 {
		entry := listedStream{streamType: body[0], pid: pidAt(body[1:])}
		entry.descriptors, body = cutLoop(body[3:])
		entries = append(entries, entry)
	}
	program, entries = edit(program, entries)
	fresh := append(order.AppendUint16(bytes.Clone(section[:fixed]), 0xF000|uint16(len(program))), program...)
	for _, e := range entries {
		fresh = order.AppendUint16(append(fresh, e.streamType), 0xE000|uint16(e.pid))
		fresh = append(order.AppendUint16(fresh, 0xF000|uint16(len(e.descriptors))), e.descriptors...)
	}
	order.PutUint16(fresh[1:], 0xB000|uint16(len(fresh)+4-3))
	return order.AppendUint32(fresh, crc(fresh))
}
