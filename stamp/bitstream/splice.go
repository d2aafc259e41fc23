package bitstream

import (
	"bytes"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
	"github.com/pkg/errors"
)

// AppendStamp appends to buffer the unit that carries s for this picture. It returns the longer buffer, and the edit
// that splices the unit into the picture's packet.
//
// The unit goes directly before the first slice, and so after other SEI: a buffering period must come first
// (H.264 7.4.1.2.3).
func (picture *Picture) AppendStamp(buffer []byte, s stamp.Stamp) ([]byte, Edit, error) {
	at := picture.site
	start := len(buffer)
	id, defined := at.codec.Identifier(s.Unit)
	if at.codec == Other {
		return buffer, Edit{}, errors.New("ST 0604 stamps exist only for MPEG-2, H.264 and H.265")
	}
	if !defined {
		return buffer, Edit{}, errors.Errorf("ST 0604 defines no nanosecond stamp for %s", at.codec)
	}
	if at.codec != MPEG2 {
		var room [2 + stamp.MessageSize + 1]byte
		raw := stamp.AppendMessage(append(room[:0], seiUnregistered, stamp.MessageSize), id, s)
		buffer, _ = at.appendSEI(buffer, append(raw, stopByte)) // it fits the shortest length
		return buffer, Edit{Offset: at.offset, Insert: buffer[start:]}, nil
	}
	buffer = stamp.AppendMessage(append(at.framing.open(buffer), mpeg2UserData), id, s)
	if bytes.Contains(buffer[start+1:], []byte(startCode)) {
		return buffer[:start], Edit{}, errors.Errorf("%s with status %s would read as a start code in MPEG-2",
			s, s.Status)
	}
	return buffer, Edit{Offset: at.offset, Insert: buffer[start:]}, nil
}

// appendSEI appends a framed SEI unit with an unescaped payload, and reports whether its length fits.
func (at site) appendSEI(buffer, raw []byte) (_ []byte, fits bool) {
	start := len(buffer)
	buffer = at.framing.open(buffer)
	if at.codec == H265 {
		buffer = append(buffer, h265PrefixSEI<<1, at.temporalID)
	} else {
		buffer = append(buffer, h264SEI)
	}
	buffer = rbsp.AppendEscaped(buffer, raw)
	return buffer, at.framing.close(buffer[start:])
}
