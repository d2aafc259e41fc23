package storage

import (
	"bytes"
	"io"
	"os"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// scratchInMemory is how much a Scratch holds before it takes to the disk.
const scratchInMemory = 16 << 20

// ErrNoScratch matches the failure to keep something in a temporary file.
var ErrNoScratch = errors.New("there is no room for a temporary file")

// Scratch holds bytes for as long as it is open. Its file, in $TMPDIR, has no name, so that a kill leaves nothing.
// The zero value is ready.
type Scratch struct {
	// Expected is how many bytes will come, if that is known. What will not fit in memory then never goes there.
	Expected int64

	memory  []byte
	file    *os.File
	size    int64
	isNamed bool
}

// Write adds to the end.
func (s *Scratch) Write(data []byte) (n int, err error) {
	s.size += int64(len(data))
	if max(s.size, s.Expected) <= scratchInMemory {
		s.memory = append(s.memory, data...)
		return len(data), nil
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "mispstamp-"); err == nil {
			s.isNamed = os.Remove(s.file.Name()) != nil // Windows does not while it is open
			_, err = s.file.Write(s.memory)
		}
		s.memory = nil
	}
	if err == nil {
		n, err = s.file.Write(data)
	}
	return n, fault.Mark(fault.Hint(errors.WithStack(err), "set TMPDIR to a folder with room"), ErrNoScratch)
}

// Bytes returns what has been written.
func (s *Scratch) Bytes() *io.SectionReader {
	if s.file == nil {
		return io.NewSectionReader(bytes.NewReader(s.memory), 0, s.size)
	}
	return io.NewSectionReader(s.file, 0, s.size)
}

// Close drops the bytes.
func (s *Scratch) Close() {
	if s.file != nil {
		if _ = s.file.Close(); s.isNamed { // nothing in it is wanted
			_ = os.Remove(s.file.Name())
		}
	}
	*s = Scratch{}
}

// IsPipe reports whether the input can be read only once, from start to end.
func (in *Input) IsPipe() bool { return in.Stream != nil && in.File == nil }

// Spool reads a pipe to its end, and makes the input a File of what came. If that is an error that matches
// [ErrStopped], the input is good all the same.
func (in *Input) Spool() error {
	spool := &Scratch{}
	in.OnClose(spool.Close)
	_, err := io.Copy(spool, in.Stream)
	in.File, in.Stream, in.Size, in.IsNamed = spool.Bytes(), nil, spool.size, false
	return err
}

// Again returns the same bytes for another reader, which must close them first. The input must not be a pipe.
func (in *Input) Again() *Input {
	again := *in
	again.Stream, again.closers = nil, nil
	return &again
}
