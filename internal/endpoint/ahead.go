package endpoint

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage"
)

// leastRun is how much must be read in a row before more is read ahead. A short clip, or a visit to an index, is less.
const leastRun = 1 << 20

// aheadFile reads a file through a [storage.Reader] between one seek and the next.
type aheadFile struct {
	ctx      context.Context
	file     *io.SectionReader
	position int64
	runStart int64
	stream   *storage.Reader // nil until the run is long enough
}

// ReadAhead returns the bytes of an input that has a File, for a caller that seldom seeks. Reading stops when ctx ends.
func (in *Input) ReadAhead(ctx context.Context) io.ReadSeeker {
	f := &aheadFile{ctx: ctx, file: in.File}
	in.OnClose(f.stop)
	return f
}

// Read implements [io.Reader].
func (f *aheadFile) Read(buffer []byte) (n int, err error) {
	if f.stream == nil && f.position-f.runStart >= leastRun {
		rest := io.NewSectionReader(f.file, f.position, f.file.Size()-f.position)
		f.stream = storage.NewReader(f.ctx, rest, 0, nil)
	}
	if f.stream != nil {
		n, err = f.stream.Read(buffer)
	} else {
		n, err = f.file.ReadAt(buffer, f.position)
	}
	f.position += int64(n)
	return n, err
}

// Seek implements [io.Seeker].
func (f *aheadFile) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += f.position
	case io.SeekEnd:
		offset += f.file.Size()
	}
	if offset < 0 {
		return 0, errors.New("a seek to before the start")
	}
	if offset != f.position {
		f.stop()
		f.position = offset
		f.runStart = offset
	}
	return offset, nil
}

func (f *aheadFile) stop() {
	if f.stream != nil {
		f.stream.Close()
		f.stream = nil
	}
}
