package isobmff

import (
	"context"
	"io"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// OfIndex is [Of] for an input that passes by once, of which only the payload of the moov box has been kept. The file
// tells where and when the samples are, but not what is in them.
func OfIndex(ctx context.Context, moov []byte) *File {
	const (
		mediaToEnd = "\x00\x00\x00\x00mdat"
		size       = 1 << 44 // beyond any sample's offset
	)
	head := append(box.New("moov", moov).Append(nil), mediaToEnd...)
	f, err := Open(ctx, io.NewSectionReader(zeroPadded(head), 0, size), nil, container.NoEvents)
	if err != nil {
		return nil // the reader will say what is wrong
	}
	return f
}

// zeroPadded is some bytes, and zeros without end after them.
type zeroPadded []byte

// ReadAt implements [io.ReaderAt].
func (z zeroPadded) ReadAt(buffer []byte, offset int64) (int, error) {
	n := copy(buffer, z[min(offset, int64(len(z))):])
	clear(buffer[n:])
	return len(buffer), nil
}
