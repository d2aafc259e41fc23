package ranged

import (
	"cmp"
	"context"
	"io"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// largestWindow ends the doubling of ranges: a reader that has come so far in a row asks for the rest at once.
const largestWindow = 8 << 20

// Options says how a [Reader] reads.
type Options struct {
	Retry   retry.Policy
	Timeout time.Duration // how long the server may be silent, or zero
	From    int64         // where Read begins
	To      int64         // where the file is taken to end, or zero
	// Indexed has the first request ask for a small range, and not for all.
	Indexed bool
	// Stable says that another request gives the same bytes, even if the server tells neither size nor version.
	Stable bool
	// RestartsAtFailure has a stream that is not stable go on with whatever a new request gives, and RestartsAtEnd has
	// any stream do so at its end too.
	RestartsAtFailure, RestartsAtEnd bool
}

// Reader reads a [Resource] with one request at a time. A read that is not near the last one asks for a small range,
// and the ranges double for as long as reads stay near. It is safe for concurrent use.
type Reader struct {
	resource *Resource
	ctx      context.Context
	options  Options

	mutex         sync.Mutex
	isStable      bool
	request       *backend.Watchdog // nil between requests
	body          io.ReadCloser
	position, end int64  // of the body
	window        int64  // the length of the latest range
	recent        []byte // what came just before position
}

// NewReader returns a Reader, which stops when ctx ends. It has made no request yet.
func (r *Resource) NewReader(ctx context.Context, options Options) *Reader {
	options.To = cmp.Or(options.To, Unbounded)
	reader := &Reader{
		resource: r, ctx: ctx, options: options,
		isStable: options.Stable, position: options.From, window: Unbounded,
	}
	if options.Indexed {
		reader.window = firstRange
	}
	return reader
}

// Begin makes the first request, by a policy of its own, so that [Resource.Info] is known.
func (r *Reader) Begin(policy retry.Policy) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if err := retry.Do(r.ctx, policy, func() error { return r.ask(r.options.From) }); err != nil {
		return err
	}
	info := r.resource.Info()
	r.isStable = r.isStable || info.Size >= 0 || info.Version != ""
	return nil
}

// Read implements [io.Reader].
func (r *Reader) Read(buffer []byte) (int, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.read(buffer, r.position)
}

// ReadAt implements [io.ReaderAt].
func (r *Reader) ReadAt(buffer []byte, at int64) (n int, err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if back := r.position - at; back > 0 && back <= int64(len(r.recent)) {
		n = copy(buffer, r.recent[int64(len(r.recent))-back:])
	}
	for n < len(buffer) && err == nil {
		var more int
		more, err = r.read(buffer[n:], at+int64(n))
		r.remember(buffer[n:][:more], len(buffer))
		n += more
	}
	return n, err
}

// Close ends the request in hand. A read in progress must first be stopped by the context.
func (r *Reader) Close() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.breakOff()
}

// remember keeps the bytes of small reads, because headers are often read twice.
func (r *Reader) remember(data []byte, readSize int) {
	if readSize > firstRange {
		r.recent = r.recent[:0]
		return
	}
	if len(r.recent) > 2*firstRange {
		kept := copy(r.recent, r.recent[len(r.recent)-firstRange:])
		r.recent = r.recent[:kept]
	}
	r.recent = append(r.recent, data...)
}

// limit returns where reading ends, as far as that is known.
func (r *Reader) limit() int64 {
	if size := r.resource.size(); size >= 0 {
		return min(size, r.options.To)
	}
	return r.options.To
}

// read returns some bytes, or an error that more tries have not cured. Each call has all the tries of the policy, so a
// link that keeps breaking is followed for as long as it brings something.
func (r *Reader) read(buffer []byte, at int64) (n int, err error) {
	if at >= r.limit() {
		return 0, io.EOF
	}
	restarts := r.options.RestartsAtFailure || r.options.RestartsAtEnd
	policy := func(failure retry.Failure) (time.Duration, error) {
		switch ended := errors.Is(failure.Err, io.EOF); {
		case ended && !r.options.RestartsAtEnd:
			return 0, io.EOF
		case ended:
			failure.Err = fault.Mark(errors.New("the stream has ended"), fault.ErrTransient)
			r.isStable = false
		case !r.isStable && !restarts:
			return 0, failure.Err
		}
		if !r.isStable { // a live stream goes on with whatever comes next
			at = 0
			r.position = 0
		}
		return r.options.Retry(failure)
	}
	err = retry.Do(r.ctx, policy, func() (err error) {
		n, err = r.readOnce(buffer, at)
		if n > 0 || err == nil {
			return nil
		}
		r.breakOff()
		return err
	})
	return n, err
}

func (r *Reader) readOnce(buffer []byte, at int64) (int, error) {
	isNear := at >= r.position && at-r.position <= r.resource.reach()
	if r.body == nil || !isNear || at >= r.end {
		window := int64(smallestRange)
		if isNear {
			window = 2 * min(r.window, largestWindow)
		}
		r.window = max(window, int64(len(buffer)))
		if err := r.ask(at); err != nil {
			return 0, err
		}
		if at >= r.limit() { // the first answer has told the size
			return 0, io.EOF
		}
	}
	disarm := r.request.Arm()
	defer disarm()
	if err := r.skipTo(at); err != nil {
		return 0, err
	}
	room := min(int64(len(buffer)), min(r.end, r.limit())-at)
	n, err := r.body.Read(buffer[:room])
	r.position += int64(n)
	if err == nil || (err == io.EOF && r.resource.size() < 0) {
		return n, err
	}
	return n, r.explain(err)
}

// ask makes the body one that begins at an offset.
func (r *Reader) ask(at int64) error {
	r.finish()
	r.request = backend.NewWatchdog(r.ctx, r.options.Timeout)
	disarm := r.request.Arm()
	defer disarm()
	to := r.options.To
	if r.window <= largestWindow {
		to = min(to, at+r.window)
	}
	response, isSame, err := r.resource.get(r.request.Context, at, to)
	if err != nil {
		r.breakOff()
		return err
	}
	r.body = response.Body
	switch {
	case r.isStable && !isSame:
		r.breakOff()
		return errors.WithStack(r.resource.errChanged)
	case response.Size < 0 && response.IsPart && r.window != Unbounded:
		// The end of the file could not be told from that of a range.
		r.window = Unbounded
		r.breakOff()
		return r.ask(at)
	}
	r.position = response.From
	r.end = response.To
	if response.Size < 0 {
		r.end = r.options.To
	}
	r.recent = r.recent[:0]
	return r.skipTo(at)
}

// skipTo drops the body up to an offset.
func (r *Reader) skipTo(at int64) error {
	if at == r.position {
		return nil
	}
	n, err := io.CopyN(io.Discard, r.body, at-r.position)
	r.position += n
	r.recent = r.recent[:0]
	if err != nil {
		err = r.explain(err)
		r.breakOff()
	}
	return err
}

func (r *Reader) explain(err error) error {
	if cause := context.Cause(r.request.Context); cause != nil {
		return errors.WithStack(cause)
	}
	return r.resource.origin.Explain(err)
}

// finish ends the request in hand. If little of it is left, that is read, so that its connection serves the next.
func (r *Reader) finish() {
	if r.body != nil && r.end-r.position <= firstRange {
		disarm := r.request.Arm()
		_, _ = io.CopyN(io.Discard, r.body, firstRange+1) // at worst the connection is lost
		disarm()
	}
	r.breakOff()
}

// breakOff ends the request in hand at once.
func (r *Reader) breakOff() {
	if r.body != nil {
		_ = r.body.Close() // it was only read
		r.body = nil
	}
	if r.request != nil {
		r.request.Cancel(nil)
		r.request = nil
	}
}
