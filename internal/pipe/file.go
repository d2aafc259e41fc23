package pipe

import (
	"context"
	"io"

	"github.com/pkg/errors"
)

// FileWriter is a [Writer] that can seek. A seek waits until all before it is written, so it is for the few that a
// muxer makes to fill in sizes.
type FileWriter struct {
	*Writer
	file  io.Seeker
	renew func() *Writer
}

// NewFileWriter returns a FileWriter that begins at the file's position.
func NewFileWriter(ctx context.Context, file io.WriteSeeker) *FileWriter {
	renew := func() *Writer { return NewWriter(ctx, file) }
	return &FileWriter{Writer: renew(), file: file, renew: renew}
}

// Seek implements [io.Seeker].
func (w *FileWriter) Seek(offset int64, whence int) (int64, error) {
	err := w.Close()
	w.Writer = w.renew()
	if err != nil {
		return 0, err
	}
	position, err := w.file.Seek(offset, whence)
	return position, errors.WithStack(err)
}

var _ io.WriteSeeker = (*FileWriter)(nil)
