package file

import (
	"bytes"
	"context"
	"io"
	"os"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

const (
	// writebackBytes is how much is written before the disk is told to begin on it. Left to itself it would begin only
	// at the final sync, and then have nothing to overlap with.
	writebackBytes = 8 << 20
	// leastHole is the shortest write of zeros that is left as a hole. Shorter ones would fragment the file for little.
	leastHole = 64 << 10
)

// writer writes a regular file. It leaves holes for long runs of zeros, so that a sparse file stays one.
type writer struct {
	backend.Cursor
	disk   Disk
	file   *os.File
	unsent int // bytes since the disk was last told to begin
}

// Write implements [io.Writer].
func (w *writer) Write(data []byte) (int, error) {
	end := w.Size()
	at := w.Advance(len(data))
	if at >= end && len(data) >= leastHole && isZeros(data) {
		return len(data), w.file.Truncate(w.Size())
	}
	n, err := w.disk.WriteAt(w.file, data, at)
	w.unsent += len(data)
	if w.unsent >= writebackBytes {
		w.unsent = 0
		startWriteback(w.file)
	}
	return n, errors.WithStack(err)
}

var zeroPage [4096]byte

// isZeros takes at least a page. If that is zeros, and the data equals itself a page further on, all of it is.
func isZeros(data []byte) bool {
	const page = len(zeroPage)
	return bytes.HasPrefix(data, zeroPage[:]) && bytes.Equal(data[page:], data[:len(data)-page])
}

// Temporary implements [backend.Destination].
func (w *writer) Temporary() string { return w.file.Name() }

// Reread implements [backend.Rewriter].
func (w *writer) Reread(context.Context) (*io.SectionReader, error) {
	info, err := w.file.Stat() // FFmpeg may have written it by its name
	if err != nil {
		return nil, errors.WithStack(err)
	}
	return io.NewSectionReader(w.file, 0, info.Size()), nil
}
