package isobmff

import (
	"bytes"
	"io"

	"github.com/pkg/errors"
)

const (
	// cacheSize trades the system calls that are saved against what is read for nothing after the last small sample.
	cacheSize = 64 << 10
	// leastInARow is after how many such reads the cache is filled. The few boxes before a fragment are not worth it.
	leastInARow = 4
	// A read this close after the one before is taken for one of many small samples in a row.
	cacheReach = 2 << 10
)

// cache saves a system call for each of many small reads that follow each other. Reads that are large, or far apart
// as the heads of ordinary frames are, go straight to the file.
type cache struct {
	file   *io.SectionReader
	data   []byte
	offset int64
	end    int64 // of the latest read
	inARow int
}

func (c *cache) isInMemory() bool {
	outer, _, _ := c.file.Outer()
	_, isMemory := outer.(*bytes.Reader)
	return isMemory
}

// ReadAt implements [io.ReaderAt].
func (c *cache) ReadAt(buffer []byte, offset int64) (int, error) {
	end := offset + int64(len(buffer))
	if offset < 0 || end > c.file.Size() {
		return 0, errors.WithStack(io.ErrUnexpectedEOF)
	}
	c.inARow++
	if offset < c.end-cacheReach || offset > c.end+cacheReach || len(buffer) > 2*cacheReach {
		c.inARow = 0
	}
	c.end = end
	if offset < c.offset || end > c.offset+int64(len(c.data)) {
		if c.inARow < leastInARow || c.isInMemory() {
			return c.file.ReadAt(buffer, offset)
		}
		if c.data == nil {
			c.data = make([]byte, cacheSize)
		}
		c.data = c.data[:min(cacheSize, c.file.Size()-offset)]
		c.offset = offset
		if _, err := c.file.ReadAt(c.data, offset); err != nil {
			c.data = c.data[:0]
			return 0, err
		}
	}
	return copy(buffer, c.data[offset-c.offset:]), nil
}
