package outline

import (
	"io"

	"github.com/pkg/errors"
)

// windowSize is the least that is read at once. A page costs no more than a header, and may hold the next ones too.
const windowSize = 4 << 10

// window is a file as a [source].
type window struct {
	file  *io.SectionReader
	start int64
	data  []byte
	err   error // the first failure, which is given as the end of the file
}

func (w *window) peek(at int64, n int) []byte {
	end := min(at+int64(n), w.file.Size())
	if at >= end || w.err != nil {
		return nil
	}
	if at < w.start || end > w.start+int64(len(w.data)) {
		size := min(int64(max(n, windowSize)), w.file.Size()-at)
		w.start = at
		w.data = append(w.data[:0], make([]byte, size)...)
		if read, err := w.file.ReadAt(w.data, at); read < len(w.data) {
			w.err = errors.WithStack(err)
			return nil
		}
	}
	return w.data[at-w.start : end-w.start]
}
