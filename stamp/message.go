package stamp

import "github.com/pkg/errors"

// MessageSize is the length of a stamp in video: identifier, status and modified count (ST 0604.6, 7).
const MessageSize = identifierSize + 1 + 11

const (
	identifierSize = 16
	guard          = 0xFF // follows every second byte of the count, so that it cannot look like a start code
)

// Identifier is the first 16 bytes of a message, which tell it from other user data.
type Identifier uint8

// The identifiers of ST 0604.6.
const (
	ASCII     Identifier = iota // "MISPmicrosectime", for MPEG-2 and H.264 (7.1)
	H265Micro                   // 7.2
	H265Nano                    // 8.1
)

var identifiers = [...]string{
	ASCII:     "MISPmicrosectime",
	H265Micro: "\xa8\x68\x7d\xd4\xd7\x59\x37\x58\xa5\xce\xf0\x33\x8b\x65\x45\xf1",
	H265Nano:  "\xcf\x84\x82\x78\xee\x23\x30\x6c\x92\x65\xe8\xfe\xf2\x2f\xb8\xb8",
}

// Unit returns the unit of the count that follows id.
func (id Identifier) Unit() Unit {
	if id == H265Nano {
		return Nano
	}
	return Micro
}

// Identify reports which identifier, if any, user data begins with.
func Identify(data []byte) (Identifier, bool) {
	if len(data) >= identifierSize {
		for id, text := range identifiers {
			if string(data[:identifierSize]) == text {
				return Identifier(id), true
			}
		}
	}
	return 0, false
}

// AppendMessage appends the [MessageSize] bytes that carry s, whose unit must be that of id.
func AppendMessage(dst []byte, id Identifier, s Stamp) []byte {
	c := s.Count
	return append(append(dst, identifiers[id]...), byte(s.Status),
		byte(c>>56), byte(c>>48), guard,
		byte(c>>40), byte(c>>32), guard,
		byte(c>>24), byte(c>>16), guard,
		byte(c>>8), byte(c))
}

// ErrMalformed reports a message with an unknown identifier, or with the wrong length or guard bytes.
var ErrMalformed = errors.New("malformed time stamp message")

// ParseMessage reads what [AppendMessage] writes, or returns [ErrMalformed].
func ParseMessage(message []byte) (Stamp, error) {
	id, known := Identify(message)
	if !known || len(message) != MessageSize {
		return Stamp{}, ErrMalformed
	}
	s := Stamp{Unit: id.Unit(), Status: Status(message[identifierSize])}
	for i, b := range message[identifierSize+1:] {
		if i%3 != 2 {
			s.Count = s.Count<<8 | uint64(b)
		} else if b != guard {
			return Stamp{}, ErrMalformed
		}
	}
	return s, nil
}
