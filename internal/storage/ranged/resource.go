// Package ranged reads one version of a file from a server that gives ranges of it.
//
// A backend supplies an [Origin], which makes one request. A [Reader] does the rest: it chooses the ranges, goes on
// from where an answer broke off, and refuses to mix versions. It has one request at a time. For a server that is
// quicker with many, a [Prefetcher] runs a Reader for each of several ranges, and keeps what they bring.
//
// It imports no backend.
package ranged

import (
	"context"
	"io"
	"math"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Unbounded is the end of a range that goes as far as the file does.
const Unbounded = math.MaxInt64

// These sizes were chosen to trade the number of requests against bytes that are fetched and not wanted.
const (
	// smallestRange is asked for by a read that is far from all others. It holds the headers of a frame.
	smallestRange = 4 << 10
	// firstRange is asked for when a file is opened, and holds the index of a short one.
	firstRange = 64 << 10
	// bytesPerSecond is the rate that is assumed when reading on is weighed against a new request.
	bytesPerSecond = 10 << 20
)

// Origin is a file on a server.
type Origin interface {
	// Get asks once for the bytes from one offset up to another. Known is what the first answer said, or nil for that.
	// The answer must hold the first of those bytes, and may begin before it and end anywhere after it. If the file
	// ends before that byte, the answer is empty, and has the size.
	Get(ctx context.Context, from, to int64, known *Info) (*Response, error)
	// Explain names the cause of a failure to read a body, and marks one that may be gone at another try.
	Explain(err error) error
}

// Info is what an answer says of the whole file.
type Info struct {
	Size      int64  // below zero if it is not known
	Version   string // what tells this one from others, or ""
	HasRanges bool   // it can be read anywhere
	Modified  time.Time

	Location, MediaType, Metadata string
}

// Response is an answer that is a success.
type Response struct {
	Info
	Body     io.ReadCloser
	From, To int64 // the range that the body holds
	IsPart   bool  // the server has heeded the range
	Wire     *Wire // nil unless the Body is unpacked from it
}

// Wire is the bytes that a server sends, of which a decompressor may take many before it gives any.
type Wire struct {
	io.Reader
	arrived func()
}

// Read implements [io.Reader].
func (w *Wire) Read(buffer []byte) (int, error) {
	n, err := w.Reader.Read(buffer)
	if n > 0 && w.arrived != nil {
		w.arrived()
	}
	return n, err
}

// Resource is what all the readers of one version of a file share. It is safe for concurrent use.
type Resource struct {
	origin     Origin
	errChanged error

	mutex   sync.Mutex
	info    *Info         // of the first answer
	total   int64         // the size, from the first answer that has told it, or below zero
	latency time.Duration // of the quickest
}

// NewResource returns a Resource whose readers fail with errChanged if they meet another version than the first.
func NewResource(origin Origin, errChanged error) *Resource {
	return &Resource{origin: origin, errChanged: errChanged, total: backend.UnknownSize, latency: time.Hour}
}

// Info returns what the first answer said, or nil before that.
func (r *Resource) Info() *Info {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.info
}

// size returns that of the file, or a number below zero.
func (r *Resource) size() int64 {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.total
}

// get makes one request, and notes what the first answer says.
func (r *Resource) get(ctx context.Context, from, to int64) (*Response, error) {
	began := time.Now()
	response, err := r.origin.Get(ctx, from, to, r.Info())
	if err != nil {
		return nil, err
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.latency = min(r.latency, time.Since(began))
	if r.info == nil {
		first := response.Info
		r.info = &first
		r.total = first.Size
	}
	return response, nil
}

// admit reports whether an answer is of the same version as those before it. Any of them may be the first to tell the
// size, and none has to.
func (r *Resource) admit(response *Response) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if response.Version != r.info.Version {
		return false
	}
	if r.total < 0 {
		r.total = response.Size
	}
	return response.Size < 0 || response.Size == r.total
}

// reach returns how many bytes it is quicker to read and drop than to skip by a new request.
func (r *Resource) reach() int64 {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return max(int64(r.latency.Seconds()*bytesPerSecond), 2*smallestRange)
}
