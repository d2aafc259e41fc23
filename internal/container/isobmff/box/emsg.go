package box

import (
	"bytes"
	"encoding/binary"
	"strconv"
	"strings"
	"time"
)

// MaxEvent is the limit for an emsg box that is read as KLV: an item of the greatest length, and room for the rest.
const MaxEvent = 1<<20 + 4096

// KLVScheme is that of the boxes which are written.
const KLVScheme = klvSchemes + "1910.1"

const (
	klvSchemes = "urn:misb:KLV:bin:" // and the edition of ST 1910, or the year of a draft
	// A value ends in the stream_id that a transport stream would have.
	synchronousID, asynchronousID = ":01FC", ":01BD"
)

// KLVEvent is an emsg box of version 1 that holds KLV (MISB ST 1910).
type KLVEvent struct {
	Stream string // its value, which names one
	Ticks  int64  // its presentation time
	Scale  uint32 // in a second
	ID     uint32
	Data   []byte
}

// KLVStream returns the value for the stream with a number.
func KLVStream(number int, synchronous bool) string {
	id := asynchronousID
	if synchronous {
		id = synchronousID
	}
	return "KLV" + strconv.Itoa(number) + id
}

// IsSynchronous reports whether the KLV had a time of its own, and not only that of a frame.
func (e *KLVEvent) IsSynchronous() bool {
	return !strings.HasSuffix(strings.ToUpper(e.Stream), asynchronousID)
}

// Time returns its presentation time.
func (e *KLVEvent) Time() time.Duration {
	scale := int64(e.Scale)
	return time.Duration(e.Ticks/scale)*time.Second + time.Duration(e.Ticks%scale)*time.Second/time.Duration(scale)
}

// ParseKLVEvent reads the payload of an emsg box, and reports whether it is one of these.
func ParseKLVEvent(payload []byte) (e KLVEvent, ok bool) {
	const fields = 24
	const longest = 1 << 33 // seconds, about as many as a time.Duration holds
	if len(payload) < fields || payload[0] != 1 {
		return e, false
	}
	parts := bytes.SplitN(payload[fields:], []byte{0}, 3)
	e = KLVEvent{
		Scale: binary.BigEndian.Uint32(payload[4:]),
		Ticks: int64(binary.BigEndian.Uint64(payload[8:])),
		ID:    binary.BigEndian.Uint32(payload[20:]),
	}
	isKLV := len(parts) == 3 && bytes.HasPrefix(bytes.ToLower(parts[0]), bytes.ToLower([]byte(klvSchemes)))
	if !isKLV || e.Scale == 0 || e.Ticks < 0 || e.Ticks/int64(e.Scale) > longest {
		return e, false
	}
	e.Stream = string(parts[1])
	e.Data = parts[2]
	return e, true
}

// Append appends the box.
func (e *KLVEvent) Append(dst []byte) []byte {
	const unknownDuration = 1<<32 - 1
	order := binary.BigEndian
	payload := order.AppendUint64(order.AppendUint32([]byte{1, 0, 0, 0}, e.Scale), uint64(e.Ticks))
	payload = order.AppendUint32(order.AppendUint32(payload, unknownDuration), e.ID)
	payload = append(payload, KLVScheme+"\x00"+e.Stream+"\x00"...)
	payload = append(payload, e.Data...)
	return New("emsg", payload).Append(dst)
}

// Every reader finds the same streams of KLV in a file's emsg boxes, because all keep to these limits.
const (
	// MaxEventStreams bounds the values that the boxes may have. A damaged file could have another in each.
	MaxEventStreams = 16
	// EventsSearched is how many of the first boxes are searched for values. It trades the reads that opening a file
	// costs against missing a stream that starts late.
	EventsSearched = 256
)
