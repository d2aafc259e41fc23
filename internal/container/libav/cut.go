package libav

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/mispstamp/mispstamp/internal/container"
)

// endsInMidPacket recognises a file that is cut short, in the formats whose demuxers may take that for a clean end.
func (in *Input) endsInMidPacket() bool {
	const sync = 0x47
	switch head := in.source.Head; {
	case in.source.File == nil:
	case len(head) > 2*188 && head[0] == sync && head[188] == sync && head[2*188] == sync:
		return in.source.Size%188 != 0
	case bytes.HasPrefix(head, []byte("FLV")):
		// A whole file ends in the size of its last tag, whose header states the size again.
		const tagHeader = 11
		last, ok := in.uint32At(in.source.Size - 4)
		stated, found := in.uint32At(in.source.Size - 4 - int64(last))
		return !ok || !found || stated&0xFFFFFF+tagHeader != last
	case bytes.HasPrefix(head, []byte("RIFF")):
		return in.endsInRIFF()
	case bytes.HasPrefix(head, []byte(packStart)):
		return in.endsInPack()
	}
	return false
}

// endsInRIFF reports whether an AVI file is shorter than its outermost chunks say. One that was written to a pipe
// could not say.
func (in *Input) endsInRIFF() bool {
	const riff, chunkHeader = 'R'<<24 | 'I'<<16 | 'F'<<8 | 'F', 8
	for at := int64(0); at < in.source.Size; {
		name, _ := in.uint32At(at)
		size, _ := in.uint32At(at + 4)
		if name != riff || size == 0 || size == math.MaxUint32 {
			return false
		}
		at += chunkHeader + int64(bits.ReverseBytes32(size))
		if at > in.source.Size {
			return true
		}
		at += at & 1
	}
	return false
}

// packStart begins each pack of a program stream (H.222.0 2.5.3.3).
const packStart = "\x00\x00\x01\xBA"

// endsInPack reports whether the packets of a program stream's last pack reach past its end.
func (in *Input) endsInPack() bool {
	tail := make([]byte, min(in.source.Size, 128<<10)) // two of the longest packets
	if _, err := in.source.File.ReadAt(tail, in.source.Size-int64(len(tail))); err != nil {
		return false
	}
	// A payload may hold what looks like a pack, so this goes from the first one that is seen.
	for at := bytes.Index(tail, []byte(packStart)); at >= 0 && at < len(tail); {
		var header [14]byte
		copy(header[:], tail[at:])
		switch code := header[3]; {
		case string(header[:3]) != packStart[:3] || code < packStart[3]: // the end code, or padding
			return false
		case code > packStart[3]:
			at += 6 + int(binary.BigEndian.Uint16(header[4:]))
		case header[4]>>6 == 1:
			at += 14 + int(header[13]&7)
		default: // MPEG-1
			at += 12
		}
		if at > len(tail) {
			return true
		}
	}
	return false
}

func (in *Input) uint32At(offset int64) (value uint32, ok bool) {
	var field [4]byte
	_, err := in.source.File.ReadAt(field[:], offset)
	return binary.BigEndian.Uint32(field[:]), err == nil
}

// KindOfProgramStream returns the muxer for a program stream like the one that begins with head, or "" if that is none.
func KindOfProgramStream(head []byte) string {
	const navigation = "\x00\x00\x01\xBF\x03\xD4\x00" // the first packet of a DVD's navigation pack
	switch {
	case !bytes.HasPrefix(head, []byte(packStart)) || len(head) <= len(packStart):
		return ""
	case head[len(packStart)]>>6 != 1:
		return container.ProgramStream
	case bytes.Contains(head, []byte(navigation)):
		return dvd
	}
	return "vob"
}
