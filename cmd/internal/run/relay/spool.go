package relay

import (
	"os"
	"sync"

	"github.com/pkg/errors"
)

// Spool is a [Copy] in a file. It gives up at a limit, or when the disk is full, and then removes the file: the
// program's outputs may need the room. It is safe for concurrent use.
type Spool struct {
	path  string
	limit int64

	mutex   sync.Mutex
	file    *os.File
	size    int64
	failure error
}

// NewSpool returns one that takes up to limit bytes.
func NewSpool(path string, limit int64) *Spool {
	s := &Spool{path: path, limit: limit}
	s.file, s.failure = os.Create(path)
	return s
}

func (s *Spool) Write(data []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.file == nil {
		return len(data), nil
	}
	s.size += int64(len(data))
	if s.size > s.limit {
		s.failure = errors.Errorf("it is longer than the %d GiB that are kept of a pipe or a link", s.limit>>30)
	} else {
		_, s.failure = s.file.Write(data)
	}
	if s.failure != nil {
		s.close()
		_ = os.Remove(s.path) // its folder is removed later in any case
	}
	return len(data), nil
}

// Finish implements [Copy].
func (s *Spool) Finish() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.close()
}

func (s *Spool) close() {
	if s.file != nil {
		_ = s.file.Close() // it is read back from the system's cache
		s.file = nil
	}
}

// Path returns that of the file, unless it lacks some of what was written.
func (s *Spool) Path() (string, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.path, errors.WithStack(s.failure)
}
