package mpegts

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// This file adds streams of KLV in place (MISB ST 1402). Each gets a PID and an entry in the PMT, and its packets go
// just before those of the frames. In a stream of constant rate they take the place of null packets, as stamps do.

// firstAddedPID is where the search for free ones begins. Many encoders put KLV there.
const firstAddedPID = 0x1F1

type adder struct {
	container.Additions
	streams  []addedStream
	replaced []int // PIDs
	schedule schedule
	// mayNeedLeader says that the first frame must wait for the second: see [timing.NeedsLeader].
	mayNeedLeader bool

	table      sectionBuffer // of the PMT's PID, whose sections are all packetized anew
	continuity byte
}

type addedStream struct {
	*Carriage
	continuity, cells byte
	begun             bool
}

// addedPES waits for its frame.
type addedPES struct {
	stream *addedStream
	data   []byte
	pts    int64
}

func newAdder(additions container.Additions, t *streamTable) (*adder, error) {
	a := &adder{Additions: additions}
	tables := t.pidsOf[additions.Video().Program]
	if tables.pmt == 0 {
		return nil, errors.New("its video is in no PMT, so KLV cannot be added in place; use --engine libav")
	}
	a.schedule = schedule{pcrPID: tables.pcr, pcr: track.NoTimestamp}
	a.mayNeedLeader = slices.Contains(additions.Asynchronous(), true)
	for _, e := range t.followed {
		if additions.Replaces(e.stream) {
			a.replaced = append(a.replaced, e.pid)
		}
	}
	if slices.Contains(a.replaced, tables.pcr) {
		return nil, errors.New("its KLV carries the PCR, and cannot be replaced in place; use --engine libav")
	}
	free := slices.Clone(a.replaced)
	for pid := firstAddedPID; pid < nullPID && len(free) < len(additions.Asynchronous()); pid++ {
		if t.byPID[pid] == nil && t.sections[pid] == nil && pid != tables.pcr {
			free = append(free, pid)
		}
	}
	for i, asynchronous := range additions.Asynchronous()[:min(len(free), len(additions.Asynchronous()))] {
		a.streams = append(a.streams, addedStream{Carriage: UsualCarriage(!asynchronous)})
		a.streams[i].PID = free[i]
	}
	return a, nil
}

// divert takes a packet of the input that the added streams change, and reports whether it is one.
func (a *adder) divert(m *multiplexer, raw []byte, pmtPID int) (isTaken bool, err error) {
	pid := m.layout.packet(raw).pid()
	switch {
	case slices.Contains(a.replaced, pid):
		if m.hasNulls {
			m.queueNull(raw)
		}
		return true, nil
	case slices.ContainsFunc(a.streams, func(s addedStream) bool { return s.PID == pid }):
		return true, errors.Errorf("PID %#x, which the added KLV has, turns out to be in use; use --engine libav", pid)
	case pid == pmtPID:
		return true, a.requeueTable(m, raw)
	}
	return false, nil
}

// queueNull queues a null packet in the likeness of a source packet.
func (m *multiplexer) queueNull(around []byte) {
	raw := bytes.Clone(around)
	p := m.layout.packet(raw)
	copy(p, []byte{syncByte, nullPID >> 8, nullPID & 0xFF, payloadBit})
	copy(p[headerSize:], bytes.Repeat([]byte{0xFF}, maxPayload))
	m.queueOther(m.withParity(raw), nullSlot)
}

func (m *multiplexer) withParity(raw []byte) []byte {
	if m.parity {
		setParity(raw)
	}
	return raw
}

// amend returns a PMT with the added streams, and without those that they replace.
func (a *adder) amend(section []byte) []byte {
	return editPMT(section, func(program []byte, entries []listedStream) ([]byte, []listedStream) {
		entries = slices.DeleteFunc(entries, func(e listedStream) bool { return slices.Contains(a.replaced, e.pid) })
		for _, s := range a.streams {
			entries = append(entries, listedStream{s.StreamType, s.PID, s.Descriptors})
		}
		return program, entries
	})
}

// packetizeUnit makes the packets of a unit, each in the likeness of a source packet.
func (m *multiplexer) packetizeUnit(around []byte, pid int, continuity *byte, payload []byte, made func(raw []byte)) {
	start := byte(payloadUnitStartBit)
	for part := range slices.Chunk(payload, maxPayload) {
		raw := bytes.Clone(around)
		p := m.layout.packet(raw)
		p[0] = syncByte
		p[1] = start | byte(pid>>8)
		p[2] = byte(pid)
		p[3] = *continuity & continuityBits
		p.setAdaptation(nil, len(part))
		copy(p[packetSize-len(part):], part)
		made(raw)
		start = 0
		*continuity++
	}
}

// before returns the PES packets that go before a picture.
func (a *adder) before(video *container.Stream, number int64) (all []addedPES, err error) {
	packets, err := a.Before(video, number)
	for _, k := range packets {
		s := &a.streams[k.Stream]
		if !s.IsSynchronous() && !s.begun && timing.NeedsLeader(number) {
			a.schedule.leaders = append(a.schedule.leaders, s.pes([]byte(timing.Leader), 0))
		}
		all = append(all, s.pes(k.Data, k.PTS))
		s.begun = true
	}
	if video == a.Video() && timing.NeedsLeader(number) {
		a.mayNeedLeader = false
	}
	return all, err
}

// pes makes the stream's next PES packet. Only a synchronous one has the time.
func (s *addedStream) pes(data []byte, at time.Duration) addedPES {
	const synchronousFlags, asynchronousFlags, hasPTS = 0x80, 0x84, 0x80
	pts := int64(math.Round(float64(at) * 90 / float64(time.Millisecond)))
	header := []byte{0, 0, 1, s.StreamID, 0, 0, asynchronousFlags, 0, 0}
	if s.IsSynchronous() {
		header = append(header[:pesLengthEnd], synchronousFlags, hasPTS, 5, 0x21, 0, 0, 0, 0)
		writeTimestamp(header[pesFixedHeader:], pts)
		header = append(header, CellHeader(s.cells, len(data))...)
		s.cells++
	}
	binary.BigEndian.PutUint16(header[4:], uint16(len(header)+len(data)-pesLengthEnd))
	return addedPES{stream: s, data: append(header, data...), pts: pts}
}

// requeueTable takes a packet of the PMT's PID, and queues the sections that end in it.
func (a *adder) requeueTable(m *multiplexer, raw []byte) (err error) {
	p := m.layout.packet(raw)
	program := a.Video().Program
	count := 0
	if adaptation := p.adaptation(); len(adaptation) > 0 { // it may have the PCR
		alone := bytes.Clone(raw)
		q := m.layout.packet(alone)
		q[1] &^= payloadUnitStartBit
		q[3] = (a.continuity - 1) & continuityBits
		q.setAdaptation(adaptation, 0)
		m.queueOther(m.withParity(alone), otherSlot)
		count++
	}
	a.table.add(p, func(section []byte) {
		if section[0] == tablePMT && int(binary.BigEndian.Uint16(section[3:])) == program && len(section) >= 16 {
			section = a.amend(section)
			if len(section) > maxPMT {
				err = errors.New("its PMT has no room for the added KLV")
			}
		}
		payload := append([]byte{0}, section...)
		payload = append(payload, bytes.Repeat([]byte{0xFF}, (maxPayload-len(payload)%maxPayload)%maxPayload)...)
		m.packetizeUnit(raw, p.pid(), &a.continuity, payload, func(made []byte) {
			m.queueOther(m.withParity(made), otherSlot)
			count++
		})
	})
	m.nullsToDrop = min(max(m.nullsToDrop+count-1, 0), maxNullsToDrop)
	return err
}
