package metadata

import (
	"bytes"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// mxfKey begins an MXF file, which is made of KLV too.
const mxfKey = klv.KeyPrefix + "\x02\x05\x01\x01\x0d\x01\x02\x01"

// KeyReach is how far into bare KLV the first key may lie: as far as one PES packet is long.
const KeyReach = 64 << 10

// Bare returns an input's bytes if they are KLV in no container, and else nil. They may begin in mid-packet.
func Bare(in *container.Input) io.Reader {
	var whole io.Reader
	var head []byte
	switch { // a failure to read shows when the whole is read
	case in.File != nil:
		whole = io.NewSectionReader(in.File, 0, in.Size)
		head = make([]byte, KeyReach)
		n, _ := in.File.ReadAt(head, 0)
		head = head[:n]
	case in.Stream != nil:
		whole = in.Stream
		head, _ = in.Stream.Peek(KeyReach)
	}
	firstKey := bytes.Index(head, []byte(klv.KeyPrefix))
	switch {
	case firstKey < 0 || bytes.HasPrefix(head, []byte(mxfKey)):
		return nil
	case firstKey > 0 && (box.Sniff(head) || mpegts.Sniff(head)):
		return nil
	}
	return whole
}

// ReadBare shows bare KLV to a function, in pieces that may end anywhere and are valid only during the call.
func ReadBare(r io.Reader, take func(piece []byte) error) error {
	buffer := make([]byte, KeyReach)
	for {
		n, readErr := r.Read(buffer)
		if err := take(buffer[:n]); err != nil {
			return err
		}
		if storage.Ended(readErr) {
			return nil
		} else if readErr != nil {
			return errors.WithStack(readErr)
		}
	}
}

// BareTimes returns all the times in bare KLV.
func BareTimes(r io.Reader, decoder *klv.Decoder) (times []klv.Time, err error) {
	err = ReadBare(r, func(piece []byte) error {
		times = decoder.Append(times, piece)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return decoder.Flush(times), nil
}
