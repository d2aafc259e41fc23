package stream

import (
	"context"
	"io"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Reading ahead and writing behind happen on goroutines that may outlive a call which fails. The types here stand
// between those and what belongs to the caller, who must find it out of use afterwards.

func borrowReader(reader io.Reader) (*backend.Source, error) {
	at, canReadAt := reader.(io.ReaderAt)
	info := infoOf(reader)
	if canReadAt && (info == nil || info.Mode().IsRegular()) {
		from, to, isKnown, err := extentOf(reader)
		if err != nil {
			return nil, err
		}
		if isKnown {
			return borrowFile(at, from, max(to-from, 0), info), nil
		}
	}
	borrowed := &borrowedStream{from: reader, inUse: make(chan struct{}, 1), returned: make(chan struct{})}
	source := backend.StreamSource(borrowed)
	source.Close = borrowed.giveBack
	return source, nil
}

// infoOf describes a reader that is an [os.File], which has the methods of a file even if it is a pipe.
func infoOf(reader io.Reader) fs.FileInfo {
	if file, ok := reader.(*os.File); ok {
		info, _ := file.Stat() // reading it will tell what is wrong
		return info
	}
	return nil
}

// extentOf returns where a reader stands and where it ends, and leaves it standing there.
func extentOf(reader io.Reader) (from, to int64, isKnown bool, err error) {
	seeker, canSeek := reader.(io.Seeker)
	if canSeek {
		from, err = seeker.Seek(0, io.SeekCurrent)
		if err != nil { // it has the method, and is a pipe all the same
			return 0, 0, false, nil
		}
	}
	if sized, ok := reader.(interface{ Size() int64 }); ok {
		return from, sized.Size(), sized.Size() >= 0, nil
	}
	if !canSeek {
		return 0, 0, false, nil
	}
	to, err = seeker.Seek(0, io.SeekEnd)
	if err != nil {
		return 0, 0, false, nil
	}
	_, err = seeker.Seek(from, io.SeekStart)
	return from, to, true, errors.WithStack(err)
}

func borrowFile(file io.ReaderAt, from, size int64, info fs.FileInfo) *backend.Source {
	borrowed := &borrowedFile{from: file}
	source := backend.FileSource(borrowed, from, size)
	source.Close = borrowed.giveBack
	if info != nil {
		source.Info = info
		source.Modified = info.ModTime()
	}
	return source
}

type borrowedFile struct {
	mutex sync.RWMutex
	from  io.ReaderAt // nil once it is given back
}

// ReadAt implements [io.ReaderAt].
func (b *borrowedFile) ReadAt(buffer []byte, at int64) (int, error) {
	b.mutex.RLock()
	defer b.mutex.RUnlock()
	if b.from == nil {
		return 0, errors.WithStack(fs.ErrClosed)
	}
	n, err := b.from.ReadAt(buffer, at)
	if n == len(buffer) && err == io.EOF { // io.ReaderAt allows both at the end, and a file gives no error
		err = nil
	}
	return n, err
}

func (b *borrowedFile) giveBack() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.from = nil
}

// readGrace is how long a read that is in progress is waited for. One from memory or a disk is over by then, and one
// that waits for a silent sender may never be, which must not hold up a timeout.
const readGrace = 100 * time.Millisecond

type borrowedStream struct {
	from     io.Reader
	inUse    chan struct{} // is full during a read
	returned chan struct{} // closes when it is given back
}

// Read implements [io.Reader].
func (b *borrowedStream) Read(buffer []byte) (int, error) {
	b.inUse <- struct{}{}
	defer func() { <-b.inUse }()
	select {
	case <-b.returned:
		return 0, errors.WithStack(fs.ErrClosed)
	default:
		return b.from.Read(buffer)
	}
}

func (b *borrowedStream) giveBack() {
	close(b.returned)
	select {
	case b.inUse <- struct{}{}:
		<-b.inUse
	case <-time.After(readGrace):
	}
}

type borrowedWriter struct {
	backend.Direct
	ctx        context.Context // of the writing
	to         io.Writer
	inUse      chan struct{} // is full during a write
	isReturned atomic.Bool
}

func newBorrowedWriter(ctx context.Context, to io.Writer) *borrowedWriter {
	return &borrowedWriter{ctx: ctx, to: to, inUse: make(chan struct{}, 1)}
}

// Write implements [io.Writer].
func (b *borrowedWriter) Write(data []byte) (int, error) {
	b.inUse <- struct{}{}
	defer func() { <-b.inUse }()
	if b.isReturned.Load() {
		return 0, errors.WithStack(fs.ErrClosed)
	}
	n, err := b.to.Write(data)
	if n < len(data) && err == nil {
		err = io.ErrShortWrite
	}
	return n, err
}

// Abort implements [backend.Pending]. It waits for a write that is in progress, unless that has timed out.
func (b *borrowedWriter) Abort() {
	b.isReturned.Store(true)
	if !errors.Is(context.Cause(b.ctx), fault.ErrStalled) {
		b.inUse <- struct{}{}
		<-b.inUse
	}
}
