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
		byOffset := func(h pesHeader, offset int64) int { return cmp.Compare(h.offset, offset) }
		i, _ := slices.BinarySearchFunc(headers, at-1, byOffset)
		return i < len(headers) && headers[i].offset <= at // there may be a zero_byte
	}
}

// takeOver notes that a PES of video begins. If that stream takes the place of one that the tables have dropped, as
// where recordings with different PIDs are joined, the other's last picture ends here.
func (a *assembler) takeOver(e *elementaryStream, position int64, followed []*elementaryStream) {
	var old *elementaryStream
	for _, other := range followed {
		isDroppedVideo := (other.dropped && other.splitter != nil) || (a.joinsPIDs && other.wasVideo != nil)
		if isDroppedVideo && other != e && other.began > e.began && (old == nil || other.began > old.began) {
			old = other
		}
	}
	if old != nil && !e.dropped {
		a.endData(e)
		a.endData(old)
		e.succeeds = old
		a.join(e, old)
	}
	e.began = position + 1
}

// join gives video that has taken over the number of the old and, if the codec is the same, makes them one stream.
func (a *assembler) join(e, old *elementaryStream) {
	if !a.joinsPIDs {
		return
	}
	before := cmp.Or(old.wasVideo, old.stream)
	e.stream.Index = before.Index
	if e.stream.Track.Codec == before.Track.Codec {
		e.stream = before
	}
}

// split readies the pictures that have ended in a stream's data.
func (a *assembler) split(e *elementaryStream) {
	for e.splitter != nil {
		cut, ok := e.splitter.Next(e.data.from(e.cut))
		if !ok {
			return
		}
		a.readyPicture(e, cut)
	}
}

func (a *assembler) readyPicture(e *elementaryStream, cut bitstream.Cut) {
	a.ready.push(accessUnit{
		from:      e,
		stream:    e.stream,
		offset:    e.cut,
		cut:       cut,
		pesHeader: e.claimHeader(cut),
		succeeds:  e.succeeds,
	})
	e.cut += int64(cut.Size)
	e.succeeds = nil
}

// claimHeader returns the PES whose times belong to the next picture. They are those of the first access unit that
// begins in the PES, or in MPEG-2 of the first picture start code (2.4.3.7). Multiplexers confuse the two, so a picture
// also takes the times of a PES with some of its headers, if no later picture begins there.
func (e *elementaryStream) claimHeader(cut bitstream.Cut) pesHeader {
	for e.pesHeaders.len() > 1 && e.pesHeaders.all()[1].offset <= e.cut {
		e.pesHeaders.pop(1)
	}
	const startCode = 3
	picture := e.cut + int64(cut.Picture)
	pesHeaders := e.pesHeaders.all()
	first, last := e.cut, e.cut+1 // a zero_byte may as well be the end of the picture before
	if e.stream.Track.Codec == bitstream.MPEG2 {
		first = picture
		last = picture
	}
	found := pesHeader{position: -1, pts: track.NoTimestamp, dts: track.NoTimestamp}
	for i := 0; cut.Picture >= 0 && i < len(pesHeaders) && pesHeaders[i].offset <= picture+startCode; i++ {
		m, end := &pesHeaders[i], e.data.end()
		if i+1 < len(pesHeaders) {
			end = pesHeaders[i+1].offset
		}
		owned := m.offset <= last && first < end
		timed := m.pts != track.NoTimestamp
		if m.claimed || (!owned && end > e.cut+int64(cut.Size)) {
			continue
		}
		if found.position < 0 || (timed && (owned || found.pts == track.NoTimestamp)) {
			found = *m
			m.claimed = true
		}
		if owned && timed {
			break
		}
	}
	return found
}

// endData readies all that is left of a stream's data, as if the stream had ended.
func (a *assembler) endData(e *elementaryStream) {
	a.split(e)
	if e.splitter != nil && e.cut < e.data.end() {
		a.readyPicture(e, e.splitter.Rest(e.data.from(e.cut)))
	}
	a.endKLV(e)
}

// endKLV readies the KLV packet that is being gathered, if there is one.
func (a *assembler) endKLV(e *elementaryStream) {
	if !e.stream.Kind.IsMetadata() || !e.isRead() || e.pesHeaders.len() == 0 {
		return
	}
	u := accessUnit{
		from:      e,
		stream:    e.stream,
		offset:    e.cut,
		pesHeader: *e.pesHeaders.back(),
		hasCells:  e.header[3] == MetadataID,
	}
	u.cut.Size = int(e.data.end() - e.cut)
	e.cut = e.data.end()
	e.inPES = false
	e.pesHeaders.pop(e.pesHeaders.len())
	a.ready.push(u)
}

func (a *assembler) nextPacket() container.Packet {
	u := &a.ready.pop(1)[0]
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
		joined = append(joined, data[cellHeader:end]...)
		data = data[end:]
	}
	return append(joined, data...)
}
