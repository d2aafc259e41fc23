package demux

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"

	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
)

// The size of a transport stream's packets, and the first byte of each (H.222.0 2.4.3.2).
const (
	transportPacket = 188
	syncByte        = 0x47
)

// isTruncated recognises a file that is cut short, in the formats whose demuxers may take that for a clean end.
func isTruncated(file *io.SectionReader, head []byte) bool {
	const size = transportPacket
	switch {
	case len(head) > 2*size && head[0] == syncByte && head[size] == syncByte && head[2*size] == syncByte:
		return file.Size()%size != 0
	case bytes.HasPrefix(head, []byte("FLV")):
		return endsInTag(file)
	case bytes.HasPrefix(head, []byte("RIFF")):
		return endsInChunk(file)
	case bytes.HasPrefix(head, []byte(muxers.PackStart)):
		return endsInPack(file)
	}
	return false
}

// endsInTag is for FLV. A whole file ends in the size of its last tag, whose header states the size again.
func endsInTag(file *io.SectionReader) bool {
	const tagHeader = 11
	var field [4]byte
	end := file.Size() - int64(len(field))
	if _, err := file.ReadAt(field[:], end); err != nil {
		return true
	}
	size := binary.BigEndian.Uint32(field[:])
	if _, err := file.ReadAt(field[:], end-int64(size)); err != nil {
		return true
	}
	stated := binary.BigEndian.Uint32(field[:]) & 0xFFFFFF // after a byte of type
	return tagHeader+stated != size
}

// endsInChunk reports whether an AVI file is shorter than its outermost chunks say. One that was written to a pipe
// could not say.
func endsInChunk(file *io.SectionReader) bool {
	for at := int64(0); at < file.Size(); {
		var header [8]byte
		_, _ = file.ReadAt(header[:], at) // what is not there stays zero
		size := binary.LittleEndian.Uint32(header[4:])
		if string(header[:4]) != "RIFF" || size == 0 || size == math.MaxUint32 {
			return false
		}
		at += int64(len(header)) + int64(size)
		if at > file.Size() {
			return true
		}
		at += at & 1 // a chunk is padded to an even size
	}
	return false
}

// endsInPack reports whether the packets of a program stream's last pack reach past its end (H.222.0 2.5.3.3).
func endsInPack(file *io.SectionReader) bool {
	const (
		searched    = 128 << 10 // two of the longest packets
		packCode    = 0xBA
		pesHeader   = 6 // up to the end of its length
		packHeader  = 14
		mpeg1Header = 12
	)
	tail := make([]byte, min(file.Size(), searched))
	if _, err := file.ReadAt(tail, file.Size()-int64(len(tail))); err != nil {
		return false
	}
	// A payload may hold what looks like a pack, so this goes from the first one that is seen.
	for at := bytes.Index(tail, []byte(muxers.PackStart)); at >= 0 && at < len(tail); {
		var header [packHeader]byte
		copy(header[:], tail[at:])
		switch code := header[3]; {
		case string(header[:3]) != "\x00\x00\x01" || code < packCode: // the end code, or padding
			return false
		case code > packCode:
			at += pesHeader + int(binary.BigEndian.Uint16(header[4:]))
		case header[4]>>6 == 1:
			stuffing := int(header[13] & 7)
			at += packHeader + stuffing
		default:
			at += mpeg1Header
		}
		if at > len(tail) {
			return true
		}
	}
	return false
}
