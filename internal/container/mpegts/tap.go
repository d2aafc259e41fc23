package mpegts

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/pkg/errors"
)

// libavformat's demuxer shows nothing of how KLV is carried, and cuts the first five bytes off each PES of a metadata
// stream, whatever they are. A Tap is what keeps both for a remux, and a [Describer] what puts them back.

// HiddenMetadataID is a reserved stream_id, which a [Tap] gives to the PES packets that have MetadataID.
const HiddenMetadataID = 0xFE

// Carriage is how a transport stream carries one stream of KLV (MISB ST 1402).
type Carriage struct {
	PID         int
	StreamType  byte
	Descriptors []byte
	Pointers    []byte // the metadata_pointer_descriptors of its program (2.6.58)
	StreamID    byte   // of its PES packets, or zero to leave the muxer's

	given, written int64
	errors         queue[ptsError]
}

// ptsError is by how much the PTS that a muxer was given for one PES is later than its own.
type ptsError struct{ number, ticks int64 }

// Expect takes each PES that goes to the muxer. That accepts no PTS which goes back, and so may have been given one
// that is so many ticks too late.
func (c *Carriage) Expect(late int64) {
	const most = 4096 // the muxer's bytes may never pass a Describer
	if late != 0 && c.errors.len() < most {
		c.errors.push(ptsError{c.given, late})
	}
	c.given++
}

// IsSynchronous reports whether the stream is one of metadata in PES packets.
func (c *Carriage) IsSynchronous() bool { return c.StreamType == typeMetadata }

// UsualCarriage returns that of KLV which has come from elsewhere.
func UsualCarriage(synchronous bool) *Carriage {
	if !synchronous {
		return &Carriage{StreamType: typePrivate, Descriptors: []byte("\x05\x04KLVA"), StreamID: PrivateID}
	}
	const (
		service = "\x26\x09\x01\x00\xFFKLVA\x00\x0F" // a metadata_descriptor for service 0

		// The fields of a metadata_STD_descriptor (2.6.62), which is written before the KLV is known.
		inputRate  = "\xFF\xFF\xFF" // the greatest, since the packets of a PES come in a row at the multiplex's rate
		bufferSize = "\xC0\x10\x00" // 4 MiB, which is a second of the largest packets at 60 frames a second
		outputRate = "\xC0\x00\x00" // none, since each packet leaves at its PTS

		descriptors = service + "\x27\x09" + inputRate + bufferSize + outputRate
	)
	return &Carriage{StreamType: typeMetadata, Descriptors: []byte(descriptors), StreamID: MetadataID}
}

// CellHeader returns that of a metadata access unit cell (2.12.4) which is whole, and can be decoded by itself.
func CellHeader(sequenceNumber byte, size int) []byte {
	return []byte{0, sequenceNumber, 0xDF, byte(size >> 8), byte(size)}
}

// programTables follows the PAT, and gathers the sections of the PMTs that it names.
type programTables map[int]*sectionBuffer

// add takes a packet, and reports whether it is of a PMT. If listed is set, it is shown the programs of each whole PAT.
func (t programTables) add(p packet, listed func(programs []byte), found func(pmt []byte)) bool {
	if t[patPID] == nil {
		t[patPID] = &sectionBuffer{}
	}
	table := t[p.pid()]
	switch {
	case table == nil:
	case p.pid() != patPID:
		table.add(p, found)
		return true
	default:
		table.add(p, func(section []byte) {
			for body := section[8 : len(section)-4]; len(body) >= 4; body = body[4:] {
				if pid := pidAt(body[2:]); binary.BigEndian.Uint16(body) != 0 && t[pid] == nil {
					t[pid] = &sectionBuffer{}
				}
			}
			if isWhole := section[7] == 0; listed != nil && isWhole {
				listed(section[8 : len(section)-4])
			}
		})
	}
	return false
}

// streamID returns the stream_id of a PES that starts in a packet, to be changed, or nil.
func (p packet) streamID() *byte {
	pes := p[p.payloadOffset():]
	if p.payloadUnitStart() && p[3]&scramblingBits == 0 && len(pes) > 3 && string(pes[:3]) == pesPrefix {
		return &pes[3]
	}
	return nil
}

// tapBlock is how much a Tap reads at once. It is the size of the buffer that FFmpeg reads into.
const tapBlock = 64 << 10

// Tap stands between transport streams and a demuxer. The zero value is ready.
type Tap struct {
	KLV []Carriage // in the order of the PMTs

	starts []VideoStart // of the latest PES packets of video, in a ring
	count  int
}

// Segment is where a transport stream stands in all that a demuxer reads.
type Segment struct {
	Position      int64
	Joiner        *Joiner // nil to leave the PIDs as they are
	Discontinuous bool    // its continuity counters need not go on from those before
}

// Reader returns the bytes for the demuxer, of a source that begins with head. It can seek if the source can.
func (t *Tap) Reader(source io.Reader, head []byte, segment Segment) io.Reader {
	r := &tapReader{
		tap:      t,
		source:   source,
		segment:  segment,
		original: programTables{},
		tables:   programTables{},
		block:    make([]byte, tapBlock),
	}
	shape, _ := detect(head)
	r.sync = synchronizer{layout: shape, sink: r, eager: true, position: segment.Position}
	if seeker, ok := source.(io.Seeker); ok {
		return seekingTapReader{r, seeker}
	}
	return r
}

func (t *Tap) readPMT(section []byte) {
	const pointerTag = 0x25
	body := section[8 : len(section)-4]
	if section[0] != tablePMT || len(body) < 4 {
		return
	}
	program, body := cutLoop(body[2:])
	for len(body) >= 5 {
		c := Carriage{StreamType: body[0], PID: pidAt(body[1:])}
		c.Descriptors, body = cutLoop(body[3:])
		isKnown := slices.ContainsFunc(t.KLV, func(old Carriage) bool { return old.PID == c.PID })
		if isKnown || identifier(c.Descriptors) != "KLVA" {
			continue
		}
		for rest := program; len(rest) >= 2 && len(rest) >= 2+int(rest[1]); rest = rest[2+int(rest[1]):] {
			if rest[0] == pointerTag {
				c.Pointers = append(c.Pointers, rest[:2+int(rest[1])]...)
			}
		}
		c.Descriptors = bytes.Clone(c.Descriptors)
		t.KLV = append(t.KLV, c)
	}
}

type tapReader struct {
	tap              *Tap
	source           io.Reader
	segment          Segment
	sync             synchronizer
	original, tables programTables // as they come, and as they are shown
	block            []byte
	ready            queue[byte]
	skip             int // bytes that lie before the place that was sought
	end              error
}

func (r *tapReader) Read(buffer []byte) (int, error) {
	for r.ready.len() <= r.skip {
		if r.end != nil {
			return 0, r.end
		}
		var n int
		n, r.end = r.source.Read(r.block)
		r.sync.feed(r.block[:n], func() {})
		if r.end != nil {
			r.sync.finish()
		}
	}
	r.ready.pop(r.skip)
	r.skip = 0
	return copy(buffer, r.ready.pop(min(len(buffer), r.ready.len()))), nil
}

func (r *tapReader) takePacket(raw []byte, position int64) {
	p := r.sync.packet(raw)
	if r.segment.Joiner != nil {
		r.join(p)
	}
	if id := p.streamID(); id != nil && *id == MetadataID {
		*id = HiddenMetadataID
	} else if id == nil {
		r.tables.add(p, nil, r.tap.readPMT)
	} else if *id&0xF0 == videoStreamID {
		r.tap.noteVideo(p, position)
	}
	r.ready.push(raw...)
}

func (r *tapReader) join(p packet) {
	j := r.segment.Joiner
	if r.segment.Discontinuous { // not before now, because a segment may be opened while the one before is read
		j.restart()
		r.segment.Discontinuous = false
	}
	if p.pid() == patPID || j.byPID[p.pid()] == nil {
		r.original.add(p, j.readPAT, func(pmt []byte) { j.readPMT(pmt, p) })
	}
	j.show(p)
}

func (r *tapReader) takePayloads([]byte, int64) int { return 0 }
func (r *tapReader) unsynced(data []byte, _ int64)  { r.ready.push(data...) }

type seekingTapReader struct {
	*tapReader
	seeker io.Seeker
}

// Seek goes back a little further, so that the packet which it lands in is seen whole. FFmpeg never seeks from where it
// is.
func (r seekingTapReader) Seek(offset int64, whence int) (int64, error) {
	position, err := r.seeker.Seek(offset, whence)
	if err != nil {
		return 0, errors.WithStack(err)
	}
	r.skip = int(min(position, maxSourcePacket))
	from := position - int64(r.skip)
	r.sync = synchronizer{layout: r.sync.layout, sink: r.tapReader, eager: true, position: from}
	r.end = nil
	r.ready.pop(r.ready.len())
	_, err = r.seeker.Seek(from, io.SeekStart)
	return position, errors.WithStack(err)
}
