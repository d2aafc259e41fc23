package ladder

import (
	"io"
	"sync"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// splitter shares out one run of bytes among files. The bytes come on the goroutine of a [storage.Writer], so that
// files are made and encrypted while the next are spliced.
type splitter struct {
	mutex sync.Mutex // cuts come from another goroutine than the bytes
	cuts  []cut

	offset    int64
	to        io.Writer
	encrypter *encrypter // that, if it is one
}

// cut is what happens at an offset.
type cut struct {
	offset  int64
	to      *fileSink         // that gets the bytes from there on, or nil
	key     []byte            // if it is set, they are encrypted
	segment *playlist.Segment // which has the vector for that
	closes  *fileSink         // or nil
}

// add takes a cut at an offset that has yet to be written.
func (s *splitter) add(c cut) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.cuts = append(s.cuts, c)
}

// take returns the next cut, if that is within so many bytes.
func (s *splitter) take(within int) (c cut, ok bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.cuts) == 0 || s.cuts[0].offset > s.offset+int64(within) {
		return cut{}, false
	}
	c = s.cuts[0]
	s.cuts = s.cuts[1:]
	return c, true
}

func (s *splitter) Write(data []byte) (written int, err error) {
	for {
		part := data[written:]
		c, isCut := s.take(len(part))
		if isCut {
			part = part[:c.offset-s.offset]
		}
		if len(part) > 0 {
			if _, err := s.to.Write(part); err != nil {
				c.closes.abandon()
				return written, err
			}
		}
		written += len(part)
		s.offset += int64(len(part))
		if !isCut {
			return written, nil
		}
		if err := s.carryOut(c); err != nil {
			c.closes.abandon()
			return written, err
		}
	}
}

func (s *splitter) carryOut(c cut) (err error) {
	if e := s.encrypter; e != nil {
		s.encrypter = nil
		if err := e.Close(); err != nil {
			return err
		}
	}
	switch {
	case c.closes != nil:
		return c.closes.Close()
	case c.key != nil:
		s.encrypter, err = newEncrypter(c.to, c.key, c.segment.IV())
		s.to = s.encrypter
	default:
		s.to = c.to
	}
	return err
}

// abandon closes the files whose cuts were never reached.
func (s *splitter) abandon() {
	for _, c := range s.cuts {
		c.closes.abandon()
	}
}
