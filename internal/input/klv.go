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

// BareKLV returns the input's bytes if they are KLV in no container, and else nil. They may begin in mid-packet.
func (in *Input) BareKLV() io.Reader {
	switch first := bytes.Index(in.head, []byte(klv.KeyPrefix)); {
	case first < 0 || bytes.HasPrefix(in.head, []byte(mxfKey)):
		return nil
	case first > 0 && (isobmff.Sniff(in.head) || mpegts.Sniff(in.head)):
		return nil
	case in.file != nil:
		return io.NewSectionReader(in.file, 0, in.Size)
	}
	return in.stream
}
