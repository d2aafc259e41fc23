package outline

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/pkg/errors"
)

// defaultScale is the nanoseconds in a tick of a document that does not say (RFC 9559, 5.1.2.9).
const defaultScale = 1_000_000

// Chain is the documents of a Matroska input after the first, as Kinesis Video Streams delivers them (RFC 8794, 9).
//
// FFmpeg knows only one. It takes the start of another for damage, or passes over all of it in silence. So each start
// is made a Void element, after which FFmpeg reads the Clusters by the first document's Info and Tracks. This finds out
// whether that is right.
type Chain struct {
	// What later documents have, and FFmpeg does not show:
	HasTags                  bool
	HasAttachmentsOrChapters bool
	HasNewParameters         bool // for a codec

	scale   uint64
	tracks  map[uint64]track // of the first document, by their numbers
	refusal error

	starts []span // that are to be hidden, in order
	end    int64  // that the latest document states, if it is not the first
	isCut  bool   // one has begun before the end of another
}

type track struct{ codec, parameters string }

type span struct{ at, size int64 }

// IsCutShort reports whether a later document is shorter than it says, given the size of the whole input.
func (c *Chain) IsCutShort(size int64) bool { return c.isCut || c.end > size }

// begin takes the start of a document, up to the first child of its Segment, and the end of that, or zero.
func (c *Chain) begin(at, size, end int64) {
	if at == 0 { // FFmpeg sees the first as it is
		return
	}
	c.isCut = c.isCut || at < c.end
	c.end = end
	c.starts = append(c.starts, span{at, size})
}

func (c *Chain) noteInfo(info []byte, isLater bool) {
	scale := cmp.Or(bigEndian(child(info, idTimestampScale)), defaultScale)
	if !isLater {
		c.scale = scale
	} else if scale != cmp.Or(c.scale, defaultScale) {
		c.refuse("another unit of time")
	}
}

func (c *Chain) noteTracks(tracks []byte, isLater bool) {
	if !isLater {
		c.tracks = map[uint64]track{}
	}
	for id, entry := range children(tracks) {
		if id != idTrackEntry || c.tracks == nil {
			continue
		}
		number := bigEndian(child(entry, idTrackNumber))
		t := track{string(child(entry, idCodecID)), string(child(entry, idCodecPrivate))}
		switch first := c.tracks[number]; {
		case !isLater:
			c.tracks[number] = t
		case t.codec != first.codec:
			c.refuse("other tracks")
		case t.parameters != first.parameters:
			c.HasNewParameters = true
		}
	}
}

func (c *Chain) refuse(difference string) {
	c.refusal = errors.Errorf("a later Matroska document in it has %s than the first, and FFmpeg cannot follow that; "+
		"put each in a file of its own", difference)
}

// hideHeaders changes the starts of documents in some bytes of the input. It forgets those that are behind them, unless
// they may be read again.
func (c *Chain) hideHeaders(data []byte, position int64, mayReturn bool) {
	const voidHeader = 1 + maxSizeLength // the headers of an EBML element and a Segment have more
	first, _ := slices.BinarySearchFunc(c.starts, position, func(s span, position int64) int {
		return cmp.Compare(s.at+voidHeader, position)
	})
	for _, s := range c.starts[first:] {
		if s.at >= position+int64(len(data)) {
			break
		}
		const eightBytes = 1 << 56 // marks a size of that length
		void := binary.BigEndian.AppendUint64([]byte{idVoid}, eightBytes|uint64(s.size-voidHeader))
		copy(data[max(s.at-position, 0):], void[max(position-s.at, 0):])
	}
	if !mayReturn {
		c.starts = c.starts[first:]
	}
}
