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
)

// This file adds streams of KLV in place (MISB ST 1402). Each gets a PID and an entry in the PMT, and its packets go
// just before those of the frames. In a stream of constant rate they take the place of null packets, as stamps do.

// firstAddedPID is where the search for free ones begins. Many encoders put KLV there.
const firstAddedPID = 0x1F1

type adder struct {
	container.Additions
	streams  []addedStream
	replaced []int // PIDs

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
}

func (r *rewriter) newAdder(additions container.Additions) (*adder, error) {
	a, tables := &adder{Additions: additions}, r.pidsOf[additions.Video().Program]
	if tables.pmt == 0 {
		return nil, errors.New("its video is in no PMT, so KLV cannot be added in place; use --engine libav")
	}
	for _, e := range r.followed {
		if additions.Replaces(e.stream) {
			a.replaced = append(a.replaced, e.pid)
		}
	}
	if slices.Contains(a.replaced, tables.pcr) {
		return nil, errors.New("its KLV carries the PCR, and cannot be replaced in place; use --engine libav")
	}
	free := slices.Clone(a.replaced)
	for pid := firstAddedPID; pid < nullPID && len(free) < len(additions.Asynchronous()); pid++ {
		if r.streams[pid] == nil && r.tables[pid] == nil && pid != tables.pcr {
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
func (r *rewriter) divert(raw []byte) bool {
	a, p := r.adder, r.sync.packet(raw)
	switch program := a.Video().Program; {
	case slices.Contains(a.replaced, p.pid()):
		if r.hasNulls {
			null := bytes.Clone(raw)
			copy(r.sync.packet(null), append([]byte{syncByte, nullPID >> 8, nullPID & 0xFF, payloadBit}, bytes.Repeat([]byte{0xFF}, maxPayload)...))
			r.queueOther(r.withParity(null), nullSlot)
		}
	case slices.ContainsFunc(a.streams, func(s addedStream) bool { return s.PID == p.pid() }):
		r.failure = errors.Errorf("PID %#x, which the added KLV has, turns out to be in use; use --engine libav", p.pid())
	case p.pid() == r.pidsOf[program].pmt:
		r.requeueTable(raw, program)
	default:
		return false
	}
	return true
}

func (r *rewriter) withParity(raw []byte) []byte {
	if r.parity {
		setParity(raw)
	}
	return raw
}

// requeueTable takes a packet of the PMT's PID, and queues the sections that end in it.
func (r *rewriter) requeueTable(raw []byte, program int) {
	a, p, count := r.adder, r.sync.packet(raw), 0
	if adaptation := p.adaptation(); len(adaptation) > 0 { // it may have the PCR
		alone := bytes.Clone(raw)
		q := r.sync.packet(alone)
		q[1], q[3] = q[1]&^payloadUnitStartBit, (a.continuity-1)&continuityBits
		q.setAdaptation(adaptation, 0)
		r.queueOther(r.withParity(alone), otherSlot)
		count++
	}
	a.table.add(p, func(section []byte) {
		if section[0] == tablePMT && int(binary.BigEndian.Uint16(section[3:])) == program && len(section) >= 16 {
			if section = a.amend(section); len(section) > maxPMT {
				r.failure = errors.New("its PMT has no room for the added KLV")
			}
		}
		payload := append([]byte{0}, section...)
		payload = append(payload, bytes.Repeat([]byte{0xFF}, (maxPayload-len(payload)%maxPayload)%maxPayload)...)
		r.packetizeUnit(raw, p.pid(), &a.continuity, payload, func(made []byte) {
			r.queueOther(r.withParity(made), otherSlot)
			count++
		})
	})
	r.nullsToDrop = min(max(r.nullsToDrop+count-1, 0), maxNullsToDrop)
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
func (r *rewriter) packetizeUnit(around []byte, pid int, continuity *byte, payload []byte, made func(raw []byte)) {
	start := byte(payloadUnitStartBit)
	for part := range slices.Chunk(payload, maxPayload) {
		raw := bytes.Clone(around)
		p := r.sync.packet(raw)
		p[0], p[1], p[2], p[3] = syncByte, start|byte(pid>>8), byte(pid), *continuity&continuityBits
		p.setAdaptation(nil, len(part))
		copy(p[packetSize-len(part):], part)
		made(raw)
		start, *continuity = 0, *continuity+1
	}
}

// before returns the PES packets that go before a picture.
func (a *adder) before(video *container.Stream, number int64) (all []addedPES, err error) {
	const synchronousFlags, asynchronousFlags, hasPTS = 0x80, 0x84, 0x80
	packets, err := a.Before(video, number)
	for _, k := range packets {
		s := &a.streams[k.Stream]
		header, data := []byte{0, 0, 1, s.StreamID, 0, 0, asynchronousFlags, 0, 0}, k.Data
		if s.IsSynchronous() {
			header[6], data = synchronousFlags, append(CellHeader(s.cells, len(data)), data...)
			s.cells++
		}
		if s.IsSynchronous() || (!s.begun && timing.NeedsPTS(number)) {
			header = append(header, 0x21, 0, 0, 0, 0)
			header[7], header[8] = hasPTS, 5
			writeTimestamp(header[pesFixedHeader:], int64(math.Round(float64(k.PTS)*90/float64(time.Millisecond))))
		}
		binary.BigEndian.PutUint16(header[4:], uint16(len(header)+len(data)-pesLengthEnd))
		all, s.begun = append(all, addedPES{s, append(header, data...)}), true
	}
	return all, err
}

// writeAdded writes those that go before a source packet of video.
func (r *rewriter) writeAdded(all []addedPES, around []byte) {
	for _, pes := range all {
		r.packetizeUnit(around, pes.stream.PID, &pes.stream.continuity, pes.data, func(raw []byte) {
			r.nullsToDrop = min(r.nullsToDrop+1, maxNullsToDrop)
			r.write(raw)
		})
	}
}
