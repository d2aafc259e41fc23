package outline

import (
	"cmp"
	"io"
	"slices"

	"github.com/pkg/errors"
)

// Reader passes the bytes of an input on, and has an Outline follow them. It makes one document of a [Chain], in which
// every packet keeps its position.
type Reader struct {
	outline  *Outline
	from     io.Reader
	file     *window // the same bytes, or nil if they pass by once
	position int64
	latest   []byte // what is being given out from that position
	ahead    []byte // what has been read of a stream beyond that
	err      error  // that comes after those
}

// NewReader returns one for a stream that is at its start.
func NewReader(o *Outline, stream io.Reader) *Reader { return &Reader{outline: o, from: stream} }

// NewFileReader returns one for a file, which it reads through from.
func NewFileReader(o *Outline, file *io.SectionReader, from io.ReadSeeker) io.ReadSeeker {
	return fileReader{&Reader{outline: o, from: from, file: &window{file: file}}, from}
}

// Read implements [io.Reader].
func (r *Reader) Read(buffer []byte) (n int, err error) {
	switch {
	case len(r.ahead) > 0:
		n = copy(buffer, r.ahead)
		r.ahead = r.ahead[n:]
	case r.err == nil:
		n, r.err = r.from.Read(buffer)
	}
	if n == 0 {
		return 0, r.err
	}
	r.latest = buffer[:n]
	r.outline.advance(r, r.position+int64(n))
	r.latest = nil
	if chain := r.outline.Chain(); chain != nil {
		chain.hideHeaders(buffer[:n], r.position, r.file != nil)
		err = chain.refusal
	}
	if r.file != nil {
		err = cmp.Or(err, r.file.err)
	}
	if err != nil {
		return 0, err
	}
	r.position += int64(n)
	return n, nil
}

// Finish reads what the demuxer has left of a stream, and returns its size.
func (r *Reader) Finish() (int64, error) {
	_, err := io.Copy(io.Discard, r)
	return r.position, errors.WithStack(err)
}

func (r *Reader) peek(at int64, n int) []byte {
	start := int(min(max(at-r.position, nowhere), int64(len(r.latest)+searchStep)))
	switch {
	case start >= 0 && start+n <= len(r.latest):
		return r.latest[start : start+n]
	case r.file != nil:
		return r.file.peek(at, n)
	}
	for len(r.latest)+len(r.ahead) < start+n && r.err == nil {
		r.readAhead()
	}
	data := slices.Concat(r.latest[min(start, len(r.latest)):], r.ahead)
	data = data[min(max(start-len(r.latest), 0), len(data)):]
	return data[:min(n, len(data))]
}

func (r *Reader) readAhead() {
	held := len(r.ahead)
	r.ahead = slices.Grow(r.ahead, windowSize)
	var n int
	n, r.err = r.from.Read(r.ahead[held : held+windowSize])
	r.ahead = r.ahead[:held+n]
}

type fileReader struct {
	*Reader
	seeker io.Seeker
}

// Seek implements [io.Seeker].
func (r fileReader) Seek(offset int64, whence int) (int64, error) {
	position, err := r.seeker.Seek(offset, whence)
	if err == nil {
		r.position = position
		r.err = nil
	}
	return position, err
}
