package endpoint

import (
	"cmp"
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Sink is an output that is open.
type Sink struct {
	*storage.Writer
	to        io.Writer
	label     string
	cancel    context.CancelCauseFunc
	breaksOff bool // at a failure, so that the receiver keeps nothing
}

// Seek is for the few times that a muxer goes back in a file, to fill in sizes.
func (s *Sink) Seek(offset int64, whence int) (int64, error) {
	if err := s.Drain(); err != nil {
		return 0, err
	}
	file, ok := s.to.(io.Seeker)
	if !ok {
		return 0, errors.New("it cannot seek")
	}
	return file.Seek(offset, whence)
}

// BeginIndex says that the muxer may go back to anything that it writes from now on.
func (s *Sink) BeginIndex() {
	if buffered, ok := s.to.(backend.Buffered); ok {
		buffered.Hold()
	}
}

// Close writes the rest, and returns the first failure. A file is left to be committed.
func (s *Sink) Close() error {
	defer s.cancel(nil)
	err := s.Writer.Close()
	connection, ok := s.to.(io.Closer)
	if !ok {
		return err
	}
	if err != nil {
		s.cancel(err)
	}
	<-s.Ended() // closing frees what a write uses, and a write to a connection ends with the context
	errClose := connection.Close()
	return cmp.Or(err, fault.InFile(s.label, errClose))
}

// Abandon closes an output that has failed. An upload is broken off, unless it is a recording.
func (s *Sink) Abandon() {
	if s.breaksOff {
		s.cancel(nil)
	}
	_ = s.Close() // it has failed already
}

// namedWriter puts a file's name on its errors.
type namedWriter struct {
	io.Writer
	name string
}

// Write implements [io.Writer].
func (w namedWriter) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	return n, fault.InFile(w.name, err)
}
