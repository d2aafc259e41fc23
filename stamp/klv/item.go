// Package klv reads and writes time in KLV metadata (SMPTE ST 336).
package klv

import (
	"encoding/binary"
	"strings"

	"github.com/mispstamp/mispstamp/stamp"
)

const keySize = 16

// The universal labels of ST 0603.5.
const (
	microKey  = "\x06\x0e\x2b\x34\x01\x01\x01\x03\x07\x02\x01\x01\x01\x05\x00\x00" // 7.1
	nanoKey   = "\x06\x0e\x2b\x34\x01\x01\x01\x01\x0e\x01\x01\x02\x0a\x08\x00\x00" // 7.2
	statusKey = "\x06\x0e\x2b\x34\x01\x01\x01\x01\x0e\x01\x01\x03\x10\x00\x00\x00" // 7.4
)

// Tags of ST 0601.
const (
	checksumTag = 1
	timeTag     = 2
	versionTag  = 65
)

// AppendStamp appends the count of s as a Precision Time Stamp item or a Nano Precision Time Stamp item.
func AppendStamp(dst []byte, s stamp.Stamp) []byte {
	key := microKey
	if s.Unit == stamp.Nano {
		key = nanoKey
	}
	dst = append(dst, key...)
	dst = append(dst, 8) // the length
	return binary.BigEndian.AppendUint64(dst, s.Count)
}

// AppendStatus appends a Time Status item.
func AppendStatus(dst []byte, status stamp.Status) []byte {
	return append(append(dst, statusKey...), 1, byte(status))
}

// AppendLocalSet appends the least set that ST 0601.19 allows: a count of microseconds, the version and the checksum.
func AppendLocalSet(dst []byte, micros uint64) []byte {
	start := len(dst)
	dst = append(dst, localSetKey+"\x11"...) // the length of the set
	dst = append(dst, timeTag, 8)
	dst = binary.BigEndian.AppendUint64(dst, micros)
	dst = append(dst, versionTag, 1, 19)
	dst = append(dst, checksumTag, 2)
	return binary.BigEndian.AppendUint16(dst, checksum(dst[start:]))
}

// ItemSize returns the size of the item that data begins with, which may be more than is there, or zero if it begins
// with none.
func ItemSize(data []byte) int {
	if !strings.HasPrefix(KeyPrefix, string(data[:min(len(data), len(KeyPrefix))])) || len(data) == 0 {
		return 0
	}
	switch length, size := berLength(data[min(keySize, len(data)):]); {
	case size == 0:
		return len(data) + 1
	case length <= MaxLength:
		return keySize + size + length
	}
	return 0
}

// IsUnfinished reports whether data is whole items and then the start of another.
func IsUnfinished(data []byte) bool {
	for size := ItemSize(data); size > 0; size = ItemSize(data) {
		if size > len(data) {
			return true
		}
		data = data[size:]
	}
	return false
}
