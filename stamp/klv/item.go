// Package klv reads and writes time in KLV metadata (SMPTE ST 336).
package klv

import (
	"encoding/binary"

	"github.com/mispstamp/mispstamp/stamp"
)

const keySize = 16

// The universal labels of ST 0603.5.
const (
	microKey  = "\x06\x0e\x2b\x34\x01\x01\x01\x03\x07\x02\x01\x01\x01\x05\x00\x00" // 7.1
	nanoKey   = "\x06\x0e\x2b\x34\x01\x01\x01\x01\x0e\x01\x01\x02\x0a\x08\x00\x00" // 7.2
	statusKey = "\x06\x0e\x2b\x34\x01\x01\x01\x01\x0e\x01\x01\x03\x10\x00\x00\x00" // 7.4
)

// AppendStamp appends the count of s as a Precision Time Stamp item or a Nano Precision Time Stamp item.
func AppendStamp(dst []byte, s stamp.Stamp) []byte {
	key := microKey
	if s.Unit == stamp.Nano {
		key = nanoKey
	}
	return binary.BigEndian.AppendUint64(append(append(dst, key...), 8), s.Count)
}

// AppendStatus appends a Time Status item.
func AppendStatus(dst []byte, status stamp.Status) []byte {
	return append(append(dst, statusKey...), 1, byte(status))
}
