package mpegts

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
)

func (e *elementaryStream) beginVideo() {
	e.splitter = bitstream.NewSplitter(e.stream.Track.Codec)
	e.splitter.Aligned = func(offset int) bool {
		at := e.cut + int64(offset)
		headers := e.pesHeaders.all()
		i, _ := slices.BinarySearchFunc(headers, at-1, func(h pesHeader, offset int64) int { return cmp.Compare(h.offset, offset) })
		return i < len(headers) && headers[i].offset <= at // there may be a zero_byte
	}
}

// takeOver notes that a PES of video begins. If that stream takes the place of one that the tables have dropped, as
// where recordings with different PIDs are joined, the other's last picture ends here.
func (d *Demuxer) takeOver(e *elementaryStream, position int64) {
	var old *elementaryStream
	for _, other := range d.followed {
		if other.dropped && other != e && other.splitter != nil && other.began > e.began && (old == nil || other.began > old.began) {
			old = other
		}
	}
	if old != nil && !e.dropped {
		d.endData(e)
		d.endData(old)
		e.succeeds = old
	}
	e.began = position + 1
}

// split readies the pictures that have ended in a stream's data.
func (d *Demuxer) split(e *elementaryStream) {
	for e.splitter != nil {
		cut, ok := e.splitter.Next(e.data.from(e.cut))
		if !ok {
			return
		}
		d.readyPicture(e, cut)
	}
}

func (d *Demuxer) readyPicture(e *elementaryStream, cut bitstream.Cut) {
	d.ready.push(accessUnit{from: e, stream: e.stream, offset: e.cut, cut: cut, pesHeader: e.claimHeader(cut), succeeds: e.succeeds})
	e.cut, e.succeeds = e.cut+int64(cut.Size), nil
}

// claimHeader returns the PES whose times belong to the next picture. They are those of the first access unit that begins
// in the PES, or in MPEG-2 of the first picture start code (2.4.3.7). Multiplexers confuse the two, so a picture also
// takes the times of a PES with some of its headers, if no later picture begins there.
func (e *elementaryStream) claimHeader(cut bitstream.Cut) pesHeader {
	for e.pesHeaders.len() > 1 && e.pesHeaders.all()[1].offset <= e.cut {
		e.pesHeaders.pop(1)
	}
	const startCode = 3
	picture, pesHeaders := e.cut+int64(cut.Picture), e.pesHeaders.all()
	first, last := e.cut, e.cut+1 // a zero_byte may as well be the end of the picture before
	if e.stream.Track.Codec == bitstream.MPEG2 {
		first, last = picture, picture
	}
	found := pesHeader{position: -1, pts: track.NoTimestamp, dts: track.NoTimestamp}
	for i := 0; cut.Picture >= 0 && i < len(pesHeaders) && pesHeaders[i].offset <= picture+startCode; i++ {
		m, end := &pesHeaders[i], e.data.end()
		if i+1 < len(pesHeaders) {
			end = pesHeaders[i+1].offset
		}
		owned, timed := m.offset <= last && first < end, m.pts != track.NoTimestamp
		if m.claimed || (!owned && end > e.cut+int64(cut.Size)) {
			continue
		}
		if found.position < 0 || (timed && (owned || found.pts == track.NoTimestamp)) {
			found, m.claimed = *m, true
		}
		if owned && timed {
			break
		}
	}
	return found
}

// endData readies all that is left of a stream's data, as if the stream had ended.
func (d *Demuxer) endData(e *elementaryStream) {
	d.split(e)
	if e.splitter != nil && e.cut < e.data.end() {
		d.readyPicture(e, e.splitter.Rest(e.data.from(e.cut)))
	}
	d.endKLV(e)
}

// endKLV readies the KLV packet that is being gathered, if there is one.
func (d *Demuxer) endKLV(e *elementaryStream) {
	if !e.stream.Kind.IsMetadata() || !e.isRead() || e.pesHeaders.len() == 0 {
		return
	}
	u := accessUnit{from: e, stream: e.stream, offset: e.cut, pesHeader: *e.pesHeaders.back(), hasCells: e.header[3] == MetadataID}
	u.cut.Size, e.cut, e.inPES = int(e.data.end()-e.cut), e.data.end(), false
	e.pesHeaders.pop(e.pesHeaders.len())
	d.ready.push(u)
}

func (d *Demuxer) nextPacket() container.Packet {
	u := &d.ready.pop(1)[0]
	data := u.from.data.from(u.offset)[:u.cut.Size]
	if u.hasCells {
		data = JoinCells(data)
	}
	return container.Packet{Stream: u.stream, Packet: track.Packet{
		Data: data, PTS: u.pesHeader.pts, DTS: u.pesHeader.dts, Position: u.pesHeader.position, Searched: !u.cut.Late,
	}}
}

// JoinCells takes the headers out of metadata access unit cells (2.12.4), in place. Some multiplexers, FFmpeg's among
// them, write none, and then the data begins with a key.
func JoinCells(data []byte) []byte {
	const cellHeader = 5
	joined := data[:0]
	for len(data) >= cellHeader && string(data[:4]) != klv.KeyPrefix {
		end := cellHeader + int(binary.BigEndian.Uint16(data[3:]))
		if end == cellHeader || end > len(data) {
			end = len(data)
		}
		joined, data = append(joined, data[cellHeader:end]...), data[end:]
	}
	return append(joined, data...)
}
