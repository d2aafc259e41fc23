package mpegts

import (
	"encoding/binary"
	"slices"

	"github.com/mispstamp/mispstamp/stamp/track"
)

// This file says when added KLV is written. It goes just before its frame. But synchronous KLV may wait in a decoder
// for only a second (ST 1402-12), and video may be sent much earlier. Such KLV is held until the PCR has come near.

// Spans of the 90 kHz clock.
const (
	maxLead = 90000 // from the arrival of synchronous KLV to its PTS
	// maxVideoLead is the longest that H.264 and H.265 may wait in a decoder (2.4.2.6). A PCR that is further from the
	// PTS is on another clock, and nothing can be timed by it.
	maxVideoLead = 10 * 90000
	// addedPCRStep is well within the 100 ms that may lie between two PCRs (2.7.2).
	addedPCRStep = 3600
)

// schedule is the added KLV that has yet to be written, and the clock that it waits for.
type schedule struct {
	pcrPID     int
	pcr        int64 // the latest written, at 90 kHz, or [track.NoTimestamp]
	continuity byte  // of the latest packet on that PID, unless it is video that is rewritten

	early   []addedPES // synchronous, in the order of their times
	leaders []addedPES // that go before the first frame
	around  [maxSourcePacket]byte
}

// lead returns how long after the latest PCR a packet is due.
func (s *schedule) lead(pes addedPES) int64 { return track.Unwrap(pes.pts, s.pcr) - s.pcr }

func (s *schedule) isEarly(pes addedPES) bool {
	if s.pcr == track.NoTimestamp {
		return false
	}
	lead := s.lead(pes)
	return lead > maxLead && lead <= maxVideoLead
}

// pcrIn returns the base of the program's PCR, if a packet has one, and whether that begins another clock.
func (s *schedule) pcrIn(p packet) (pcr int64, jumps, ok bool) {
	const fieldWithPCR = 7 // bytes
	if p.pid() != s.pcrPID || p.flags()&pcrFlag == 0 || p[4] < fieldWithPCR {
		return 0, false, false
	}
	pcr = int64(binary.BigEndian.Uint64(p[4:]) >> 15 & (1<<33 - 1))
	if s.pcr == track.NoTimestamp || p.flags()&discontinuityFlag != 0 {
		return pcr, true, true
	}
	step := track.Unwrap(pcr, s.pcr) - s.pcr
	return pcr, step < 0 || step > maxVideoLead, true
}

// writeAdded takes the KLV of a frame, and writes what goes before the source packet with which that begins.
func (m *multiplexer) writeAdded(all []addedPES, around []byte) {
	s := m.schedule
	if s == nil {
		return
	}
	copy(s.around[:], around)
	if pcr, jumps, _ := s.pcrIn(m.layout.packet(around)); jumps {
		m.writeEarly(len(s.early))
		s.pcr = pcr
	}
	for _, pes := range s.leaders {
		m.writePES(pes)
	}
	s.leaders = nil
	for _, pes := range all {
		switch {
		case !pes.stream.IsSynchronous():
			m.writePES(pes)
		case s.isEarly(pes):
			s.early = append(s.early, pes)
		default:
			m.writeEarly(len(s.early))
			m.writePES(pes)
		}
	}
}

// followClock is shown the bytes of each slot that has been written.
func (m *multiplexer) followClock(kind slotKind, data []byte) {
	if m.schedule == nil || kind == unsyncedSlot {
		return
	}
	for raw := range slices.Chunk(data, m.layout.size) {
		m.followPCR(raw)
	}
}

// followPCR takes a source packet, which may lack its payload.
func (m *multiplexer) followPCR(raw []byte) {
	s := m.schedule
	var whole [maxSourcePacket]byte
	copy(whole[:], raw)
	p := m.layout.packet(whole[:])
	if p.pid() == s.pcrPID {
		s.continuity = p.continuity()
	}
	pcr, jumps, ok := s.pcrIn(p)
	if !ok {
		return
	}
	copy(s.around[:], raw[:m.layout.prefix])
	isNew := pcr != s.pcr // or writeAdded has seen it
	s.pcr = pcr
	if jumps && isNew {
		m.writeEarly(len(s.early))
	}
	m.writeDue()
}

func (m *multiplexer) writeDue() {
	s := m.schedule
	due := slices.IndexFunc(s.early, s.isEarly)
	if due < 0 {
		due = len(s.early)
	}
	m.writeEarly(due)
}

func (m *multiplexer) writeEarly(count int) {
	s := m.schedule
	for _, pes := range s.early[:count] {
		m.writePES(pes)
	}
	s.early = s.early[count:]
}

// endAddedFile writes all that waits, however early, because KLV must be in the same file as its frame.
func (m *multiplexer) endAddedFile() {
	if m.schedule != nil {
		m.writeEarly(len(m.schedule.early))
	}
}

// endAdded follows the last packet of the input. The clock has to run on until the last KLV is due.
func (m *multiplexer) endAdded() {
	s := m.schedule
	if s == nil {
		return
	}
	for _, b := range m.buffers {
		if b.from.pid == s.pcrPID {
			s.continuity = b.continuity
		}
	}
	for len(s.early) > 0 {
		s.pcr = (s.pcr + addedPCRStep) & (1<<33 - 1)
		m.writePCR()
		m.writeDue()
	}
}

// writePCR writes a packet that has nothing else.
func (m *multiplexer) writePCR() {
	const reserved = 0x7E00 // the bits between the base and the extension
	s := m.schedule
	raw := s.around
	p := m.layout.packet(raw[:])
	copy(p, []byte{syncByte, byte(s.pcrPID >> 8), byte(s.pcrPID), s.continuity & continuityBits})
	field := binary.BigEndian.AppendUint64(nil, pcrFlag<<48|uint64(s.pcr)<<15|reserved)
	p.setAdaptation(field[1:], 0)
	m.write(raw[:m.layout.size])
}

func (m *multiplexer) writePES(pes addedPES) {
	around := m.schedule.around[:m.layout.size]
	m.packetizeUnit(around, pes.stream.PID, &pes.stream.continuity, pes.data, func(raw []byte) {
		m.nullsToDrop = min(m.nullsToDrop+1, maxNullsToDrop)
		m.write(raw)
	})
}
