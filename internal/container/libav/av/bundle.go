package av

import (
	"bytes"
	"encoding/binary"

	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

const startCode = "\x00\x00\x01"

// Unbundle looks for slices that FFmpeg's parsers and filters miss, because they lie behind another unit in a
// [bitstream.Bundle]. It returns the edits that give each unit there a length of its own, of a size, and reports
// whether one is a slice of a key frame.
func Unbundle(codec bitstream.Codec, size int, packet []byte) (edits bitstream.Edits, isKey bool) {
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
			units, hasKey := withLengths(codec, size, body)
			edits = append(edits, bitstream.Edit{Offset: at, Delete: size + len(body), Insert: units})
			isKey = isKey || hasKey
		}
		at += size + len(body)
	}
	return edits, isKey
}

func hidesUnits(codec bitstream.Codec, body []byte) bool {
	if len(body) <= len(startCode) {
		return false
	}
	isSlice, _ := sliceKind(codec, body[0])
	beginsWithSlice := isSlice && (body[0] != 0 || body[1] != 0)
	return !beginsWithSlice && bytes.Contains(body, []byte(startCode))
}

func withLengths(codec bitstream.Codec, size int, bundle []byte) (units []byte, hasKey bool) {
	for unit := range bytes.SplitSeq(bundle, []byte(startCode)) {
		unit = bytes.TrimRight(unit, "\x00")
		if len(unit) == 0 {
			continue
		}
		_, isKey := sliceKind(codec, unit[0])
		hasKey = hasKey || isKey
		length := binary.BigEndian.AppendUint32(nil, uint32(len(unit)))
		units = append(units, length[len(length)-size:]...)
		units = append(units, unit...)
	}
	return units, hasKey
}

// sliceKind reads the first byte of a NAL unit (H.264 Table 7-1, H.265 Table 7-1).
func sliceKind(codec bitstream.Codec, header byte) (isSlice, isKey bool) {
	const h264IDR, h265FirstIRAP, h265LastIRAP = 5, 16, 21
	if codec == bitstream.H264 {
		kind := header & 0x1F
		return kind > 0 && kind <= h264IDR, kind == h264IDR
	}
	kind := header >> 1 & 0x3F
	return kind <= h265LastIRAP, kind >= h265FirstIRAP && kind <= h265LastIRAP
}
