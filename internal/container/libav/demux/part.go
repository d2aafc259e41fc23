package demux

import (
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/endpoint"
)

// part is a file on its way to FFmpeg. It is [shim.Located].
type part struct {
	in      *endpoint.Input
	reader  io.Reader
	counted *mediaPlaylist // if not nil, its position grows by what is read
	isWhole func() bool    // if not nil, it is asked at the end
	failed  func(error)    // if not nil, it is told of a failure, which FFmpeg would take for the end
}

func (p *part) Read(buffer []byte) (int, error) {
	n, err := p.reader.Read(buffer)
	if p.counted != nil {
		p.counted.position += int64(n)
	}
	if errors.Is(err, io.EOF) && p.isWhole != nil && !p.isWhole() {
		err = errNotWhole
	}
	if err != nil && !errors.Is(err, io.EOF) && p.failed != nil {
		p.failed(err)
	}
	return n, err
}

func (p *part) Location() (url, mediaType string) { return p.in.Location, p.in.MediaType }

func (p *part) Close() error {
	p.in.Close()
	return nil
}

type seekingPart struct {
	*part
	io.Seeker
}

// tee is [io.TeeReader] for a source that may seek. The copy ends at the first byte that is passed over.
func tee(source io.Reader, copies io.Writer) io.Reader {
	file, ok := source.(*io.SectionReader)
	if !ok {
		return io.TeeReader(source, copies)
	}
	return io.NewSectionReader(&teeAt{file: file, copies: copies}, 0, file.Size())
}

type teeAt struct {
	file   io.ReaderAt
	copies io.Writer
	copied int64
}

func (t *teeAt) ReadAt(buffer []byte, at int64) (int, error) {
	n, err := t.file.ReadAt(buffer, at)
	if end := at + int64(n); at <= t.copied && end > t.copied {
		_, _ = t.copies.Write(buffer[t.copied-at : n]) // it cannot fail
		t.copied = end
	}
	return n, err
}
