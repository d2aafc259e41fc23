package mpegts

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// libavformat takes each new PID for a new stream, for which a muxer has no place, and keeps the last frames of the old
// one to itself until the input ends. So where recordings with different PIDs are joined, a [Tap] shows it the later
// ones on the PIDs of the first.

// Joiner is what a Tap keeps of one transport stream, also from one segment of it to the next. The zero value is ready.
type Joiner struct {
	// Fails says that the video has changed in a way that cannot be shown as one stream.
	Fails bool

	shown  []*shownStream
	byPID  map[int]*shownStream // by that in the input
	tables map[int]programMap   // by program
}

// programMap is the latest PMT of a program.
type programMap struct {
	section string
	entries []pmtEntry
}

// shownStream is an elementary stream as the demuxer sees it.
type shownStream struct {
	pmtEntry
	program int  // that lists it in the input, or zero
	from    int  // the PID that its latest packet had there, or zero if its count is to go on from any
	begun   bool // it has had a packet

	continuity, shift byte // the latest continuity_counter shown, and what is added to the input's
}

// pmtEntry is one stream of a PMT.
type pmtEntry struct {
	pid     int
	kind    string // its stream_type, and for private data the tags of its descriptors
	isVideo bool
	at      int // of its PID in the section
}

func entriesOf(section []byte) (entries []pmtEntry) {
	const programInfo = 10
	if len(section) < programInfo+2+4 {
		return nil
	}
	_, body := cutLoop(section[programInfo : len(section)-4])
	for len(body) >= 5 {
		streamType := body[0]
		e := pmtEntry{pid: pidAt(body[1:]), kind: string(body[:1]), at: len(section) - 4 - len(body) + 1}
		e.isVideo = streamType == typeMPEG2 || streamType == typeH264 || streamType == typeH265
		var descriptors []byte
		descriptors, body = cutLoop(body[3:])
		for streamType == typePrivate && len(descriptors) >= 2 {
			e.kind += string(descriptors[:1])
			descriptors = descriptors[min(2+int(descriptors[1]), len(descriptors)):]
		}
		entries = append(entries, e)
	}
	return entries
}

// restart says that the continuity counters need not go on from those before.
func (j *Joiner) restart() {
	for _, s := range j.shown {
		s.from = 0
	}
}

func (j *Joiner) readPAT(programs []byte) {
	for program := range j.tables {
		if !listsProgram(programs, program) {
			j.drop(program)
		}
	}
}

func (j *Joiner) drop(program int) {
	delete(j.tables, program)
	for _, s := range j.shown {
		if s.program == program {
			s.program = 0
		}
	}
}

// readPMT takes a section and the packet that it ends in, and changes that to list the PIDs that are shown.
func (j *Joiner) readPMT(section []byte, p packet) {
	if current := section[5]&1 != 0; section[0] != tablePMT || !current {
		return
	}
	program := int(binary.BigEndian.Uint16(section[3:]))
	if j.tables[program].section != string(section) {
		j.assign(program, section)
	}
	entries := j.tables[program].entries
	if !slices.ContainsFunc(entries, func(e pmtEntry) bool { return j.byPID[e.pid].pid != e.pid }) {
		return
	}
	at := bytes.Index(p, section)
	if at < 0 { // its first packets have passed
		j.Fails = true
		return
	}
	const pcrPID = 8
	section = p[at:][:len(section)]
	if s := j.byPID[pidAt(section[pcrPID:])]; s != nil {
		setPID(section[pcrPID:], s.pid)
	}
	for _, e := range entries {
		setPID(section[e.at:], j.byPID[e.pid].pid)
	}
	binary.BigEndian.PutUint32(section[len(section)-4:], crc(section[:len(section)-4]))
}

func setPID(field []byte, pid int) {
	field[0] = field[0]&0xE0 | byte(pid>>8)
	field[1] = byte(pid)
}

// assign finds the stream to show for each entry. One takes the place of another only if the video moves too, because
// a broadcast may well drop one language and add the next.
func (j *Joiner) assign(program int, section []byte) {
	if j.byPID == nil {
		j.byPID = map[int]*shownStream{}
		j.tables = map[int]programMap{}
	}
	j.drop(program)
	j.tables[program] = programMap{string(section), entriesOf(section)}
	entries := slices.DeleteFunc(entriesOf(section), func(e pmtEntry) bool {
		s := j.byPID[e.pid]
		stays := s != nil && s.kind == e.kind
		if stays && s.program == 0 {
			s.program = program
		}
		return stays
	})
	moves := slices.ContainsFunc(entries, func(e pmtEntry) bool { return e.isVideo }) &&
		slices.ContainsFunc(j.shown, func(s *shownStream) bool { return s.isVideo && s.begun && s.program == 0 })
	for _, e := range entries {
		i := slices.IndexFunc(j.shown, func(s *shownStream) bool { return moves && s.program == 0 && s.kind == e.kind })
		if i < 0 {
			j.Fails = j.Fails || (moves && e.isVideo)
			fresh := &shownStream{pmtEntry: e}
			for moves && slices.ContainsFunc(j.shown, func(s *shownStream) bool { return s.pid == fresh.pid }) {
				fresh.pid++
			}
			i = len(j.shown)
			j.shown = append(j.shown, fresh)
		}
		j.byPID[e.pid] = j.shown[i]
		j.shown[i].program = program
	}
}

// show gives a packet the PID and the count of its stream.
func (j *Joiner) show(p packet) {
	s := j.byPID[p.pid()]
	if s == nil {
		return
	}
	if s.begun && s.from != p.pid() {
		s.shift = s.continuity - p.continuity()
		if p[3]&payloadBit != 0 {
			s.shift++
		}
	}
	s.from = p.pid()
	s.begun = true
	s.continuity = (p.continuity() + s.shift) & continuityBits
	setPID(p[1:], s.pid)
	p[3] = p[3]&^continuityBits | s.continuity
}
