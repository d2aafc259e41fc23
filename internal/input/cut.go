package input

import (
	"bytes"
	"encoding/binary"
)

// endsInMidPacket recognises a file that is cut short, in the two formats whose demuxers may take that for a clean end.
func (in *Input) endsInMidPacket() bool {
	const sync = 0x47
	switch head := in.head; {
	case in.file == nil:
	case len(head) > 2*188 && head[0] == sync && head[188] == sync && head[2*188] == sync:
		return in.Size%188 != 0
	case bytes.HasPrefix(head, []byte("FLV")):
		// A whole file ends in the size of its last tag, whose header states the size again.
		const tagHeader = 11
		last, ok := in.uint32At(in.Size - 4)
		stated, found := in.uint32At(in.Size - 4 - int64(last))
		return !ok || !found || stated&0xFFFFFF+tagHeader != last
	}
	return false
}

func (in *Input) uint32At(offset int64) (value uint32, ok bool) {
	var field [4]byte
	_, err := in.file.ReadAt(field[:], offset)
	return binary.BigEndian.Uint32(field[:]), err == nil
}
