// Package stream is the backend for bytes that are open already: standard input and output, and the reader and writer
// of a program that calls us. A name means nothing to it, and it closes nothing.
//
// Of the backends it imports only file.
package stream

import (
	"context"
	"io"
	"os"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
)

// Backend is a [backend.Backend]. The zero value has standard input and output.
type Backend struct {
	// Reader, if set, takes the place of standard input. If it is an [io.ReaderAt], and an [io.Seeker] or has a method
	// Size() int64, it is a file that begins where the reader stands.
	Reader io.Reader
	// Writer, if set, takes the place of standard output.
	Writer io.Writer
}

// Capabilities implements [backend.Creator].
func (Backend) Capabilities(string) backend.Capabilities { return backend.Capabilities{Stream: true} }

// Open implements [backend.Backend].
func (b Backend) Open(_ context.Context, _ string, options backend.ReadOptions) (*backend.Source, error) {
	if b.Reader == nil {
		return file.SourceOf(os.Stdin, options.Mode)
	}
	return borrowReader(b.Reader)
}

// Stat implements [backend.Backend]. A stream has no versions.
func (Backend) Stat(context.Context, string) (backend.Version, error) { return backend.Version{}, nil }

// Check implements [backend.Creator].
func (Backend) Check(context.Context, string, backend.WriteOptions) error { return nil }

// Create implements [backend.Creator].
func (b Backend) Create(ctx context.Context, _ string, _ backend.WriteOptions) (backend.Destination, error) {
	if b.Writer == nil {
		return standardOutput{Writer: os.Stdout}, nil
	}
	return newBorrowedWriter(ctx, b.Writer), nil
}

// CreatePart implements [backend.Backend].
func (Backend) CreatePart(context.Context, string, backend.WriteOptions) (io.WriteCloser, error) {
	return nil, backend.ErrUnsuited
}

// standardOutput is not waited for at an abort: a write that is blocked ends with the process.
type standardOutput struct {
	io.Writer
	backend.Direct
}
