package klv

import (
	"bytes"
	"encoding/binary"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// KeyPrefix is how every key begins.
const KeyPrefix = "\x06\x0e\x2b\x34"

// MaxLength is the longest value that is waited for. Sets with time in them have some hundred bytes.
const MaxLength = 1 << 20

const (
	localSetKey = "\x06\x0e\x2b\x34\x02\x0b\x01\x01\x0e\x01\x03\x01\x01\x00\x00\x00" // ST 0601
	packKey     = "\x06\x0e\x2b\x34\x02\x05\x01\x01\x0e\x01\x01\x03\x11\x00\x00\x00" // ST 0605
	nanoPackKey = "\x06\x0e\x2b\x34\x02\x05\x01\x01\x0e\x01\x03\x02\x09\x00\x00\x00" // ST 1603

	maxDepth = 8 // of universal sets; ST 0104 nests two
)

// Time is a time stamp that was found in KLV.
type Time struct {
	Stamp     stamp.Stamp
	HasStatus bool // the KLV gave the status, which is otherwise zero
}

// Decoder finds the times in one stream of KLV: tag 2 of an ST 0601 set, the packs of ST 0605 and ST 1603, and the
// items of ST 0603, also inside a universal set. The zero value is ready.
type Decoder struct {
	// IgnoreChecksum takes ST 0601 sets whose checksum is wrong or missing.
	IgnoreChecksum bool

	partial []byte // the start of an item that has yet to end
	outer   scope  // the items that are in no set
	bad     int64
	badSums int64
}

// Bad returns the number of items that were skipped for a wrong checksum, length or structure.
func (d *Decoder) Bad() int64 { return d.bad }

// WrongChecksums returns how many of those were ST 0601 sets whose checksum is wrong or missing.
func (d *Decoder) WrongChecksums() int64 { return d.badSums }

// ErrChecksum is for a caller to return when [Decoder.WrongChecksums] is not zero and no time has been found.
var ErrChecksum = errors.New("every ST 0601 set in the KLV has a wrong checksum, or none")

// AppendPacket appends the times in a container's next packet. An item may go on in the packet after it, unless that
// begins with a key.
func (d *Decoder) AppendPacket(times []Time, packet []byte) []Time {
	if len(d.partial) > 0 && bytes.HasPrefix(packet, []byte(KeyPrefix)) {
		d.Flush(nil) // what a wrong length has hidden is not of this packet, and would pass for its time
	}
	return d.outer.end(d.Append(times, packet))
}

// Append appends the times in the next bytes of the stream, which may be cut anywhere. A stamp that a status may yet
// follow comes with a later call.
func (d *Decoder) Append(times []Time, data []byte) []Time {
	if len(d.partial) > 0 {
		data = append(d.partial, data...)
	}
	d.outer.times = times
	rest := d.scan(&d.outer, data, 0, false)
	d.partial = append(d.partial[:0], rest...)
	return d.outer.times
}

// Flush ends the stream, and appends the times that are left, also those that an item with a wrong length has hidden.
func (d *Decoder) Flush(times []Time) []Time {
	d.outer.times = times
	d.scan(&d.outer, d.partial, 0, true)
	d.partial = d.partial[:0]
	return d.outer.end(d.outer.times)
}

// scope gathers the times of one stream, packet or set. A status item goes with the stamp before it, or else with the
// next.
type scope struct {
	times    []Time
	half     Time // a count or a status that waits for the other
	hasCount bool
}

// end appends a count for which no status has come, and forgets a status for which no count has.
func (s *scope) end(times []Time) []Time {
	if s.hasCount {
		times = append(times, s.half)
	}
	s.half = Time{}
	s.hasCount = false
	return times
}

func (s *scope) add(t Time) { s.times = append(s.end(s.times), t) }

func (s *scope) addCount(value []byte, unit stamp.Unit) {
	if s.hasCount {
		s.times = s.end(s.times)
	}
	s.half.Stamp.Count = binary.BigEndian.Uint64(value)
	s.half.Stamp.Unit = unit
	s.hasCount = true
	if s.half.HasStatus {
		s.times = s.end(s.times)
	}
}

func (s *scope) addStatus(status stamp.Status) {
	s.half.Stamp.Status = status
	s.half.HasStatus = true
	if s.hasCount {
		s.times = s.end(s.times)
	}
}

// scan reads items until the data ends, and returns the start of an unfinished one. After damage it looks for a key.
func (d *Decoder) scan(s *scope, data []byte, depth int, whole bool) (rest []byte) {
	for {
		at := bytes.Index(data, []byte(KeyPrefix))
		if at < 0 {
			for keep := len(KeyPrefix) - 1; keep > 0; keep-- {
				if bytes.HasSuffix(data, []byte(KeyPrefix[:keep])) {
					return data[len(data)-keep:]
				}
			}
			return nil
		}
		data = data[at:]
		length, size := berLength(data[min(keySize, len(data)):])
		end := keySize + size + length
		switch {
		case !whole && length <= MaxLength && (size == 0 || end > len(data)):
			return data
		case size > 0 && length <= MaxLength && end <= len(data) && d.item(s, data[:end], data[end-length:end], depth):
			data = data[end:]
		default:
			d.bad++
			data = data[len(KeyPrefix):]
		}
	}
}

// berLength reads a length. The size of its encoding is zero if data ends first. A length past MaxLength is clamped.
func berLength(data []byte) (length, size int) {
	switch {
	case len(data) == 0:
		return 0, 0
	case data[0] < 0x80:
		return int(data[0]), 1
	}
	size = 1 + int(data[0]&0x7F)
	if size > len(data) {
		return 0, 0
	}
	for _, b := range data[1:size] {
		length = min(length<<8|int(b), MaxLength+1)
	}
	return length, size
}

// is compares keys, but for the version of the registry (SMPTE ST 336, 4.1).
func is(item []byte, key string) bool {
	const version = 7
	return string(item[:version]) == key[:version] && string(item[version+1:keySize]) == key[version+1:]
}

// item takes one whole item, and reports whether it is sound.
func (d *Decoder) item(s *scope, item, value []byte, depth int) (ok bool) {
	switch isUniversalSet := item[4] == 2 && item[5] == 1; {
	case is(item, localSetKey):
		if !d.IgnoreChecksum && !hasRightSum(item, value) {
			d.badSums++
			return false
		}
		return localSet(s, value)
	case is(item, packKey) && len(value) == 9:
		s.add(Time{stamp.Stamp{Count: binary.BigEndian.Uint64(value[1:]), Status: stamp.Status(value[0])}, true})
	case is(item, nanoPackKey) && len(value) >= 8: // a local set may follow, which has no status byte
		s.add(Time{Stamp: stamp.Stamp{Count: binary.BigEndian.Uint64(value), Unit: stamp.Nano}})
	case is(item, microKey) && len(value) == 8:
		s.addCount(value, stamp.Micro)
	case is(item, nanoKey) && len(value) == 8:
		s.addCount(value, stamp.Nano)
	case is(item, statusKey) && len(value) == 1:
		s.addStatus(stamp.Status(value[0]))
	case is(item, packKey), is(item, nanoPackKey), is(item, microKey), is(item, nanoKey), is(item, statusKey):
		return false
	case isUniversalSet && depth < maxDepth:
		inner := scope{times: s.end(s.times)}
		d.scan(&inner, value, depth+1, true)
		s.times = inner.end(inner.times)
	}
	return true
}

// hasRightSum checks the last tag of an ST 0601 set, which is a 16-bit sum of every byte before that tag's value.
func hasRightSum(item, value []byte) bool {
	if n := len(value); n < 4 || value[n-4] != checksumTag || value[n-3] != 2 {
		return false
	}
	return checksum(item[:len(item)-2]) == binary.BigEndian.Uint16(item[len(item)-2:])
}

func checksum(data []byte) (sum uint16) {
	for i, b := range data {
		sum += uint16(b) << (8 * (1 - i%2))
	}
	return sum
}

// localSet reads ST 0601.
func localSet(s *scope, value []byte) (ok bool) {
	for len(value) > 0 {
		tagSize := 1
		for tagSize < len(value) && value[tagSize-1] >= 0x80 {
			tagSize++
		}
		length, size := berLength(value[tagSize:])
		start := tagSize + size
		if size == 0 || start+length > len(value) {
			return false
		}
		if value[0] == timeTag {
			if length == 8 {
				s.add(Time{Stamp: stamp.Stamp{Count: binary.BigEndian.Uint64(value[start:])}})
			}
			return length == 8
		}
		value = value[start+length:]
	}
	return true
}
