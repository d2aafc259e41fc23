package input

import (
	"bytes"
	"io"

	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/internal/mpegts"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// mxfKey begins an MXF file, which is made of KLV too.
const mxfKey = klv.KeyPrefix + "\x02\x05\x01\x01\x0d\x01\x02\x01"

// keyReach is how far into the input the first key may lie.
const keyReach = 64 << 10

// BareKLV returns the input's bytes if they are KLV in no container, and else nil. They may begin in mid-packet.
func (in *Input) BareKLV() io.Reader {
	var whole io.Reader
	var head []byte
	switch {
	case in.file != nil:
		whole, head = io.NewSectionReader(in.file, 0, in.Size), make([]byte, keyReach)
		n, _ := in.file.ReadAt(head, 0) // a failure shows when it is read
		head = head[:n]
	case in.stream != nil:
		whole = in.stream
		head, _ = in.stream.Peek(keyReach)
	}
	first := bytes.Index(head, []byte(klv.KeyPrefix))
	if first < 0 || bytes.HasPrefix(head, []byte(mxfKey)) || (first > 0 && (isobmff.Sniff(head) || mpegts.Sniff(head))) {
		return nil
	}
	return whole
}
