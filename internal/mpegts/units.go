package mpegts

import (
	"encoding/binary"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// split readies the pictures that have ended in a stream's data.
func (d *Demuxer) split(e *elementary) {
	for e.splitter != nil {
		cut, ok := e.splitter.Next(e.data.from(e.cut))
		if !ok {
			return
		}
		d.readyPicture(e, cut)
	}
}

func (d *Demuxer) readyPicture(e *elementary, cut bitstream.Cut) {
	const unitHeader = 4 // is at most this far from the first byte of its start code
	u := unit{from: e, stream: e.stream, offset: e.cut, cut: cut, mark: mark{position: -1, pts: track.NoTimestamp, dts: track.NoTimestamp}}
	if cut.Picture >= 0 {
		picture := e.cut + int64(cut.Picture) + unitHeader - 1
		if m, ok := e.claim(e.cut, min(e.cut+unitHeader, picture), picture); ok {
			u.mark = m
		}
	}
	e.cut += int64(cut.Size)
	d.ready.push(u)
}

// endData readies all that is left of a stream's data, as if the stream had ended.
func (d *Demuxer) endData(e *elementary) {
	if d.split(e); e.splitter != nil && e.cut < e.data.end() {
		d.readyPicture(e, e.splitter.Rest(e.data.from(e.cut)))
	}
	d.endKLV(e)
}

// endKLV readies the KLV packet that is being gathered, if there is one.
func (d *Demuxer) endKLV(e *elementary) {
	if e.stream.Kind != container.KLV || e.marks.len() == 0 {
		return
	}
	u := unit{from: e, stream: e.stream, offset: e.cut, mark: *e.marks.back(), hasCells: e.header[3] == metadataStreamID}
	u.cut.Size, e.cut, e.inPES = int(e.data.end()-e.cut), e.data.end(), false
	e.marks.pop(e.marks.len())
	d.ready.push(u)
}

func (d *Demuxer) nextPacket() container.Packet {
	u := &d.ready.pop(1)[0]
	data := u.from.data.from(u.offset)[:u.cut.Size]
	if u.hasCells {
		data = joinCells(data)
	}
	return container.Packet{Stream: u.stream, Packet: track.Packet{
		Data: data, PTS: u.mark.pts, DTS: u.mark.dts, Position: u.mark.position, Searched: !u.cut.Late,
	}}
}

// joinCells takes the headers out of metadata access unit cells (2.12.4), in place. Some multiplexers, FFmpeg's among
// them, write none, and then the data begins with a key.
func joinCells(data []byte) []byte {
	const cellHeader, klvKey = 5, "\x06\x0e\x2b\x34"
	joined := data[:0]
	for len(data) >= cellHeader && string(data[:4]) != klvKey {
		end := cellHeader + int(binary.BigEndian.Uint16(data[3:]))
		if end == cellHeader || end > len(data) {
			end = len(data)
		}
		joined, data = append(joined, data[cellHeader:end]...), data[end:]
	}
	return append(joined, data...)
}
