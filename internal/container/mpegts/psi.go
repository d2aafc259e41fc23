package mpegts

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Streams are numbered as libavformat numbers them, so that --stream and the rows of extract do not depend on the
// reader: in the order in which they turn up, in a PMT, as a PES that no PMT has announced, or as the programme guide.

// Fixed PIDs.
const (
	patPID = 0x00
	sdtPID = 0x11
	eitPID = 0x12
)

// Values of table_id (Table 2-31).
const tablePAT, tablePMT = 0, 2

// Values of stream_type (Table 2-34).
const (
	typeMPEG1    = 0x01
	typeMPEG2    = 0x02
	typePrivate  = 0x06
	typeMetadata = 0x15
	typeH264     = 0x1B
	typeH265     = 0x24
	typeTrueHD   = 0x83
	typeUser     = 0x80 // from here on, each system has its own
)

var otherVideo = map[byte]string{
	0x10: "mpeg4", 0x20: "an H.264 stereo view", 0x21: "jpeg2000", 0x32: "jpegxs", 0x33: "vvc",
	0x42: "cavs", 0xD1: "dirac", 0xD2: "avs2", 0xD4: "avs3", 0xEA: "vc1",
}

// streamTable follows the PAT and the PMTs, and says what each PID carries.
type streamTable struct {
	assembler *assembler // it ends a stream's data when the stream changes its kind
	live      bool
	chain     *Chain // that numbers the streams, or nil

	sections [nullPID + 1]*sectionBuffer // by PID
	byPID    [nullPID + 1]*elementaryStream
	all      []*container.Stream
	followed []*elementaryStream // those that are or were video or metadata
	programs map[int]bool        // whether each has had its PMT
	pidsOf   map[int]programPIDs // by program
	pats     int
	hasPMT   bool
	hasEIT   bool
}

// programPIDs are those of a program's PMT and PCR.
type programPIDs struct{ pmt, pcr int }

func newStreamTable(assembler *assembler, live bool) streamTable {
	t := streamTable{assembler: assembler, live: live, programs: map[int]bool{}, pidsOf: map[int]programPIDs{}}
	for _, pid := range []int{patPID, sdtPID, eitPID} {
		t.sections[pid] = &sectionBuffer{}
	}
	return t
}

// dropSections forgets those that have been begun.
func (t *streamTable) dropSections() {
	for _, buffer := range t.sections {
		if buffer != nil {
			buffer.gathering = false
		}
	}
}

func (t *streamTable) readTable(pid int, section []byte) {
	current := section[5]&1 != 0
	id := int(binary.BigEndian.Uint16(section[3:]))
	body := section[8 : len(section)-4]
	switch {
	case pid == eitPID && !t.hasEIT:
		t.hasEIT = true
		t.newStream(0)
	case pid == patPID && section[0] == tablePAT && current:
		t.readPAT(body, section[7] == 0)
	case pid != eitPID && pid != sdtPID && section[0] == tablePMT && current && len(body) >= 4:
		t.pidsOf[id] = programPIDs{pid, pidAt(body)}
		t.readPMT(id, body)
	}
}

func pidAt(data []byte) int { return int(binary.BigEndian.Uint16(data) & 0x1FFF) }

// cutLoop takes a loop of descriptors, with its 12-bit length, from the start of data.
func cutLoop(data []byte) (loop, rest []byte) {
	end := min(2+int(binary.BigEndian.Uint16(data)&0xFFF), len(data))
	return data[2:end], data[end:]
}

// listsProgram takes the loop of a PAT.
func listsProgram(loop []byte, program int) bool {
	for len(loop) >= 4 && int(binary.BigEndian.Uint16(loop)) != program {
		loop = loop[4:]
	}
	return len(loop) >= 4
}

// readPAT takes a section, which is the whole table unless that is very long.
func (t *streamTable) readPAT(body []byte, isWhole bool) {
	t.pats++
	for _, e := range t.followed {
		e.dropped = e.dropped || (isWhole && e.inPMT && !listsProgram(body, e.listedIn))
	}
	for ; len(body) >= 4; body = body[4:] {
		program := int(binary.BigEndian.Uint16(body))
		pid := pidAt(body[2:])
		if program == 0 || pid == nullPID { // program 0 is the network table
			continue
		}
		if _, known := t.programs[program]; !known {
			t.programs[program] = false
		}
		if t.sections[pid] == nil {
			t.sections[pid] = &sectionBuffer{}
		}
	}
}

func (t *streamTable) readPMT(program int, body []byte) {
	t.programs[program] = true
	t.hasPMT = true
	for _, e := range t.followed {
		e.dropped = e.dropped || (e.inPMT && e.listedIn == program)
	}
	descriptors, body := cutLoop(body[2:])
	bluray := identifier(descriptors) == "HDMV" || identifier(descriptors) == "HDPR"
	for len(body) >= 5 {
		streamType := body[0]
		pid := pidAt(body[1:])
		descriptors, body = cutLoop(body[3:])
		if pid == nullPID || pid == patPID {
			continue
		}
		e := t.byPID[pid]
		if e == nil {
			e = t.newElementary(pid, program)
			if bluray && streamType == typeTrueHD { // libavformat shows its AC-3 core as a stream of its own
				t.newStream(program)
			}
		}
		e.dropped = false
		e.listedIn = program
		if !e.inPMT {
			e.stream.Program = program
		}
		if !e.inPMT || e.streamType != streamType {
			t.applyPMT(e, streamType, identifier(descriptors))
		}
	}
}

// identifier returns the format that a registration or metadata descriptor names (2.6.8, 2.6.60), or "".
func identifier(descriptors []byte) string {
	const registration, metadata = 0x05, 0x26
	for len(descriptors) >= 2 {
		end := min(2+int(descriptors[1]), len(descriptors))
		tag := descriptors[0]
		body := descriptors[2:end]
		descriptors = descriptors[end:]
		if tag == metadata && len(body) >= 7 {
			if body[0] == 0xFF && body[1] == 0xFF { // an application format identifier follows
				body = body[4:]
			}
			body = body[3:]
		} else if tag != registration {
			continue
		}
		for _, known := range [...]string{"KLVA", "VANC", "HEVC", "HDMV", "HDPR"} {
			if len(body) >= 4 && string(body[:4]) == known {
				return known
			}
		}
	}
	return ""
}

// applyPMT applies what a PMT says of a stream.
func (t *streamTable) applyPMT(e *elementaryStream, streamType byte, format string) {
	changed := e.inPMT
	e.inPMT = true
	e.streamType = streamType
	e.guessing = false
	switch why, isVideo := otherVideo[streamType]; {
	case streamType == typeMPEG2:
		t.setKind(e, container.Video, bitstream.MPEG2)
	case streamType == typeH264:
		t.setKind(e, container.Video, bitstream.H264)
	case streamType == typeH265 || format == "HEVC":
		t.setKind(e, container.Video, bitstream.H265)
	case format == "KLVA":
		t.setKind(e, container.KLV, 0)
	case format == "VANC":
		t.setKind(e, container.ST2038, 0)
	case isVideo:
		t.setKind(e, container.OtherVideo, 0)
		e.stream.Why = why
	case streamType == typeMPEG1 || streamType == typePrivate || streamType == typeMetadata || streamType >= typeUser:
		if changed {
			t.setKind(e, container.Other, 0)
		}
		e.guessing = e.stream.Kind == container.Other
	default:
		t.setKind(e, container.Other, 0)
	}
}

// guess names a stream that the tables do not, from the first bytes of a PES.
func (t *streamTable) guess(e *elementaryStream, streamID byte, data []byte) {
	const startCode = "\x00\x00\x01"
	if len(data) < 9 {
		return
	}
	if string(data[:4]) == klv.KeyPrefix || (streamID == MetadataID && string(data[5:9]) == klv.KeyPrefix) {
		t.setKind(e, container.KLV, 0)
		e.guessing = false
	}
	if data[2] == 0 {
		data = data[1:] // the zero_byte
	}
	if streamID&0xF0 != videoStreamID || string(data[:3]) != startCode {
		return
	}
	switch first, second := data[3], data[4]; {
	case first == 0xB3 || first == 0x00:
		// MPEG-1 has no extensions, and MPEG-2 has one after each of these headers.
		if !bytes.Contains(data, []byte(startCode+"\xB5")) {
			e.stream.Kind = container.OtherVideo
			e.stream.Why = "mpeg1video"
			return
		}
		t.setKind(e, container.Video, bitstream.MPEG2)
	case (first == 0x40 || first == 0x46) && second == 1: // a VPS or a delimiter
		t.setKind(e, container.Video, bitstream.H265)
	case first == 0x09 || first&0x9F == 0x07: // a delimiter or an SPS
		t.setKind(e, container.Video, bitstream.H264)
	default:
		return
	}
	e.guessing = false
}

// inspect looks at the start of a PES on a PID that the tables have not explained.
func (t *streamTable) inspect(e *elementaryStream, p packet) *elementaryStream {
	pes := p[p.payloadOffset():]
	isScrambled := p[3]&scramblingBits != 0
	if isScrambled || len(pes) < pesFixedHeader || string(pes[:3]) != pesPrefix || pes[3] == paddingStreamID {
		return e
	}
	if e == nil {
		e = t.newElementary(p.pid(), 0)
		e.guessing = true
	}
	t.guess(e, pes[3], pes[min(pesFixedHeader+int(pes[8]), len(pes)):])
	return e
}

func (t *streamTable) newStream(program int) *container.Stream {
	s := &container.Stream{Index: len(t.all), Program: program, Track: track.Stream{
		TimeBase: stamp.Rational{Num: 1, Den: 90000}, Transport: true, Live: t.live,
	}}
	if t.chain != nil {
		t.chain.Adopt(s)
	}
	t.all = append(t.all, s)
	return s
}

func (t *streamTable) newElementary(pid, program int) *elementaryStream {
	t.byPID[pid] = &elementaryStream{pid: pid, stream: t.newStream(program)}
	return t.byPID[pid]
}

// setKind makes a stream one of a kind. If it was another that we follow, that ends, and a new one takes its number.
func (t *streamTable) setKind(e *elementaryStream, kind container.Kind, codec bitstream.Codec) {
	old := e.stream
	if old.Kind == kind && old.Track.Codec == codec {
		return
	}
	if kind == container.Video {
		e.wasVideo = nil
	} else if old.Kind == container.Video && !t.assembler.probing {
		e.wasVideo = old
	}
	if old.Kind == container.Video || old.Kind.IsMetadata() {
		if t.assembler.probing { // the stream is to be read from its start again, as what it first was
			e.streamType = 0
			e.inPMT = false
			return
		}
		t.assembler.endData(e)
		e.pesHeaders.pop(e.pesHeaders.len())
		fresh := *old
		fresh.Track.Extradata = nil
		e.stream = &fresh
		if i := slices.Index(t.all, old); i >= 0 { // else it has joined another, and that has changed too
			t.all[i] = &fresh
		}
	}
	e.stream.Kind = kind
	e.stream.Track.Codec = codec
	e.splitter = nil
	e.inPES = false
	if kind == container.Video {
		e.beginVideo()
	}
	if (kind == container.Video || kind.IsMetadata()) && !slices.Contains(t.followed, e) {
		t.followed = append(t.followed, e)
	}
}
