package av

import (
	"bytes"
	"encoding/binary"

	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

const startCode = "\x00\x00\x01"

// Unbundle looks for slices that FFmpeg's filters miss, because they lie behind another unit in a
// [bitstream.Bundle]. It returns the edits that give each unit there a length of its own, of a size.
func Unbundle(codec bitstream.Codec, size int, packet []byte) (edits bitstream.Edits) {
	for at := 0; size > 0 && at+size < len(packet); {
		var length int64
		for _, b := range packet[at:][:size] {
			length = length<<8 | int64(b)
		}
		if length > int64(len(packet)-at-size) {
			break
		}
		body := packet[at+size:][:length]
		if hidesUnits(codec, body) {
			units := withLengths(size, body)
			edits = append(edits, bitstream.Edit{Offset: at, Delete: size + len(body), Insert: units})
		}
		at += size + len(body)
	}
	return edits
}

func hidesUnits(codec bitstream.Codec, body []byte) bool {
	if len(body) <= len(startCode) {
		return false
	}
	beginsWithSlice := isSlice(codec, body[0]) && (body[0] != 0 || body[1] != 0)
	return !beginsWithSlice && bytes.Contains(body, []byte(startCode))
}

func withLengths(size int, bundle []byte) (units []byte) {
	for unit := range bytes.SplitSeq(bundle, []byte(startCode)) {
		unit = bytes.TrimRight(unit, "\x00")
		if len(unit) == 0 {
			continue
		}
		length := binary.BigEndian.AppendUint32(nil, uint32(len(unit)))
		units = append(units, length[len(length)-size:]...)
		units = append(units, unit...)
	}
	return units
}

// isSlice reads the first byte of a NAL unit (H.264 Table 7-1, H.265 Table 7-1).
func isSlice(codec bitstream.Codec, header byte) bool {
	const h264IDR, h265LastSlice = 5, 21
	if codec == bitstream.H264 {
		kind := header & 0x1F
		return kind > 0 && kind <= h264IDR
	}
	return header>>1&0x3F <= h265LastSlice
}
