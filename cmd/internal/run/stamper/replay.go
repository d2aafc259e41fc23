package stamper

import (
	"bufio"
	"bytes"
	"io"
	"sync"
)

// maxReplayed is more than is read of a transport stream to learn its tracks.
const maxReplayed = 32 << 20

// replay is a reader that keeps what it has given until some has been sent on, so that a stream whose stamping is
// refused can be sent as it is. It is safe for concurrent use, since an abandoned read may still be waiting.
type replay struct {
	from *bufio.Reader

	reading     sync.Mutex
	isTakenBack bool

	keeping     sync.Mutex
	kept        bytes.Buffer
	isForgotten bool
}

func (r *replay) Read(buffer []byte) (int, error) {
	r.reading.Lock()
	defer r.reading.Unlock()
	if r.isTakenBack {
		return 0, io.EOF
	}
	n, err := r.from.Read(buffer)
	if r.keep(buffer[:n]) > maxReplayed {
		r.forget()
	}
	return n, err
}

func (r *replay) keep(data []byte) (size int) {
	r.keeping.Lock()
	defer r.keeping.Unlock()
	if !r.isForgotten {
		r.kept.Write(data)
	}
	return r.kept.Len()
}

// forget says that some of the stream may have been sent.
func (r *replay) forget() {
	r.keeping.Lock()
	defer r.keeping.Unlock()
	r.isForgotten = true
	r.kept = bytes.Buffer{}
}

// isWhole reports whether it can be read again from its start.
func (r *replay) isWhole() bool {
	r.keeping.Lock()
	defer r.keeping.Unlock()
	return !r.isForgotten
}

// fromStart returns all of it again. Whoever has been reading gets no more.
func (r *replay) fromStart() io.Reader {
	r.reading.Lock()
	defer r.reading.Unlock()
	r.isTakenBack = true
	return io.MultiReader(&r.kept, r.from)
}
