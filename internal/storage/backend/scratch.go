package backend

import (
	"bytes"
	"io"
	"os"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// scratchInMemory is how much a Scratch holds before it takes to the disk. It trades memory for short inputs that
// need no $TMPDIR.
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
		err = s.moveToFile()
	}
	if err == nil {
		n, err = s.file.Write(data)
	}
	return n, fault.Mark(fault.Hint(errors.WithStack(err), "set TMPDIR to a folder with room"), ErrNoScratch)
}

func (s *Scratch) moveToFile() (err error) {
	held := s.memory
	s.memory = nil
	s.file, err = os.CreateTemp("", "mispstamp-")
	if err != nil {
		return err
	}
	s.isNamed = os.Remove(s.file.Name()) != nil // Windows does not while it is open
	_, err = s.file.Write(held)
	return err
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
		_ = s.file.Close() // nothing in it is wanted
	}
	if s.isNamed {
		_ = os.Remove(s.file.Name()) // it is in $TMPDIR, which is emptied in time
	}
	*s = Scratch{}
}
