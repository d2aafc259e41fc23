package mpegts

import (
	"bytes"
	"encoding/binary"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/klv"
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

func (d *Demuxer) readTable(pid int, section []byte) {
	current, id, body := section[5]&1 != 0, int(binary.BigEndian.Uint16(section[3:])), section[8:len(section)-4]
	switch {
	case pid == eitPID && !d.hasEIT:
		d.hasEIT = true
		d.newStream(0)
	case pid == patPID && section[0] == tablePAT && current:
		d.readPAT(body, section[7] == 0)
	case pid != eitPID && pid != sdtPID && section[0] == tablePMT && current && len(body) >= 4:
		d.pidsOf[id] = programPIDs{pid, pidAt(body)}
		d.readPMT(id, body)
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
func (d *Demuxer) readPAT(body []byte, isWhole bool) {
	d.pats++
	for _, e := range d.followed {
		e.dropped = e.dropped || (isWhole && e.inPMT && !listsProgram(body, e.listedIn))
	}
	for ; len(body) >= 4; body = body[4:] {
		program, pid := int(binary.BigEndian.Uint16(body)), pidAt(body[2:])
		if program == 0 || pid == nullPID { // program 0 is the network table
			continue
		}
		if _, known := d.programs[program]; !known {
			d.programs[program] = false
		}
		if d.tables[pid] == nil {
			d.tables[pid] = &sectionBuffer{}
		}
	}
}

func (d *Demuxer) readPMT(program int, body []byte) {
	d.programs[program], d.hasPMT = true, true
	for _, e := range d.followed {
		e.dropped = e.dropped || (e.inPMT && e.listedIn == program)
	}
	descriptors, body := cutLoop(body[2:])
	bluray := identifier(descriptors) == "HDMV" || identifier(descriptors) == "HDPR"
	for len(body) >= 5 {
		streamType, pid := body[0], pidAt(body[1:])
		descriptors, body = cutLoop(body[3:])
		if pid == nullPID || pid == patPID {
			continue
		}
		e := d.streams[pid]
		if e == nil {
			e = d.newElementary(pid, program)
			if bluray && streamType == typeTrueHD { // libavformat shows its AC-3 core as a stream of its own
				d.newStream(program)
			}
		}
		if e.dropped, e.listedIn = false, program; !e.inPMT {
			e.stream.Program = program
		}
		if !e.inPMT || e.streamType != streamType {
			d.applyPMT(e, streamType, identifier(descriptors))
		}
	}
}

// identifier returns the format that a registration or metadata descriptor names (2.6.8, 2.6.60), or "".
func identifier(descriptors []byte) string {
	const registration, metadata = 0x05, 0x26
	for len(descriptors) >= 2 {
		end := min(2+int(descriptors[1]), len(descriptors))
		tag, body := descriptors[0], descriptors[2:end]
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
func (d *Demuxer) applyPMT(e *elementaryStream, streamType byte, format string) {
	changed := e.inPMT
	e.inPMT, e.streamType, e.guessing = true, streamType, false
	switch why, isVideo := otherVideo[streamType]; {
	case streamType == typeMPEG2:
		d.setKind(e, container.Video, bitstream.MPEG2)
	case streamType == typeH264:
		d.setKind(e, container.Video, bitstream.H264)
	case streamType == typeH265 || format == "HEVC":
		d.setKind(e, container.Video, bitstream.H265)
	case format == "KLVA":
		d.setKind(e, container.KLV, 0)
	case format == "VANC":
		d.setKind(e, container.ST2038, 0)
	case isVideo:
		d.setKind(e, container.OtherVideo, 0)
		e.stream.Why = why
	case streamType == typeMPEG1 || streamType == typePrivate || streamType == typeMetadata || streamType >= typeUser:
		if changed {
			d.setKind(e, container.Other, 0)
		}
		e.guessing = e.stream.Kind == container.Other
	default:
		d.setKind(e, container.Other, 0)
	}
}

// guess names a stream that the tables do not, from the first bytes of a PES.
func (d *Demuxer) guess(e *elementaryStream, streamID byte, data []byte) {
	const startCode = "\x00\x00\x01"
	if len(data) < 9 {
		return
	}
	if string(data[:4]) == klv.KeyPrefix || (streamID == MetadataID && string(data[5:9]) == klv.KeyPrefix) {
		d.setKind(e, container.KLV, 0)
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
			e.stream.Kind, e.stream.Why = container.OtherVideo, "mpeg1video"
			return
		}
		d.setKind(e, container.Video, bitstream.MPEG2)
	case (first == 0x40 || first == 0x46) && second == 1: // a VPS or a delimiter
		d.setKind(e, container.Video, bitstream.H265)
	case first == 0x09 || first&0x9F == 0x07: // a delimiter or an SPS
		d.setKind(e, container.Video, bitstream.H264)
	default:
		return
	}
	e.guessing = false
}
