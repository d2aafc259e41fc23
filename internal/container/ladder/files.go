package ladder

import (
	"bytes"
	"context"
	"io"
	"io/fs"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// maxInMemory is up to what size a file is read whole when it is opened, which can be done ahead of its use. It is
// two seconds at 8 Mbit/s. A larger one is worth a few calls of its own.
const maxInMemory = 2 << 20

// files opens those that an input lists. It is safe for concurrent use.
type files struct {
	ctx  context.Context
	in   *container.Input
	root string
}

func isAbsent(err error) bool { return errors.Is(err, fs.ErrNotExist) }

// content is bytes that can be read anywhere.
type content struct {
	*io.SectionReader
	memory []byte // all of them, or nil
}

func inMemory(data []byte) content {
	return content{io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), data}
}

// section returns a range of it.
func (c content) section(from, to int64) content {
	if c.memory != nil {
		return inMemory(c.memory[from:to])
	}
	return content{SectionReader: io.NewSectionReader(c, from, to-from)}
}

// block returns some bytes from an offset. Unless they are in memory, it reads them into a buffer.
func (c content) block(offset int64, buffer []byte) ([]byte, error) {
	if c.memory != nil {
		return c.memory[offset:min(offset+blockSize, c.Size())], nil
	}
	size := min(int64(len(buffer)), c.Size()-offset)
	if n, err := c.ReadAt(buffer[:size], offset); int64(n) < size {
		return nil, notWhole(err)
	}
	return buffer[:size], nil
}

// notWhole words an end that comes too soon so that nobody takes it for that of the input.
func notWhole(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it has become shorter while it was read")
	}
	return errors.WithStack(err)
}

// file is an open file.
type file struct {
	content
	version backend.Version
	info    fs.FileInfo // or nil
	close   func()
}

// buffers has those of the files that were read whole, as *[]byte.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

// open opens a file, and reads it whole if it is small or can be read only once.
func (f *files) open(ctx context.Context, listed endpoint.Listed) (*file, error) {
	in, err := f.openInput(ctx, listed)
	if errors.Is(err, backend.ErrEmpty) { // as subtitles may be
		return &file{content: inMemory([]byte{}), close: func() {}}, nil
	} else if err != nil {
		return nil, err
	}
	if in.IsPipe() && in.Location == "" { // a device may have no end
		err = errors.New("it is not a regular file")
	} else if in.IsPipe() {
		err = errors.WithStack(in.Spool())
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	opened := &file{content: content{SectionReader: in.File}, version: in.Version(), info: in.Info(), close: in.Close}
	if in.Size > maxInMemory {
		return opened, nil
	}
	defer in.Close()
	return opened, opened.readSmall(in.File, in.Size)
}

func (f *files) openInput(ctx context.Context, listed endpoint.Listed) (*endpoint.Input, error) {
	in, err := f.in.OpenListed(ctx, listed, f.root)
	if err != nil {
		return nil, live.Explain(listed.Name, err)
	}
	return in, nil
}

func (f *file) readSmall(from io.ReaderAt, size int64) error {
	buffer := buffers.Get().(*[]byte)
	if int64(cap(*buffer)) < size {
		*buffer = make([]byte, min(size+size/2, maxInMemory)) // the next may be a little larger
	}
	f.content = inMemory((*buffer)[:size])
	f.close = func() { buffers.Put(buffer) }
	if n, err := from.ReadAt(f.memory, 0); n < len(f.memory) {
		return notWhole(err)
	}
	return nil
}
