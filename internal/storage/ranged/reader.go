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

// longestDrain is how long the rest of an answer is waited for, only to keep its connection. A new one takes less.
const longestDrain = time.Second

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
	disarm        func() bool // of the request, while its body is waited for
	position, end int64       // of the body
	window        int64       // the length of the latest range
	recent        []byte      // what came just before position
	isPart        bool        // the server has heeded the latest range
	stall         error       // once there has been one, so that no caller waits for the timeout twice

	// kept has all before position, once a server that ignores ranges has had to begin again for a read further back.
	kept *backend.Scratch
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
	r.isStable = r.isStable || info.Size >= 0 || info.Version != "" || r.isPart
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
	} else if back > 0 && r.kept != nil {
		n, err = r.kept.Bytes().ReadAt(buffer[:min(back, int64(len(buffer)))], at)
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
	if r.stall != nil {
		return 0, r.stall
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
	if errors.Is(err, fault.ErrStalled) {
		r.stall = err
	}
	return n, err
}

func (r *Reader) readOnce(buffer []byte, at int64) (int, error) {
	// A server that ignores ranges would only send again what has been read.
	isNear := at >= r.position && (at-r.position <= r.resource.reach() || r.kept != nil)
	if r.body == nil || !isNear || at >= r.end {
		window := int64(smallestRange)
		if isNear {
			window = 2 * min(r.window, largestWindow)
		}
		r.window = max(window, int64(len(buffer)))
		if err := r.ask(at); err != nil {
			return 0, err
		}
		if at >= r.limit() { // the answer has told the size
			return 0, io.EOF
		}
	}
	if err := r.skipTo(at); err != nil {
		return 0, err
	}
	room := min(int64(len(buffer)), min(r.end, r.limit())-at)
	return r.readBody(buffer[:room])
}

// readBody reads once. Only an answer that has all of a file of unknown size can tell by its end that the file's has
// come.
func (r *Reader) readBody(buffer []byte) (int, error) {
	r.disarm = r.request.Arm()
	n, err := r.body.Read(buffer)
	r.disarm()
	r.disarm = nil
	r.position += int64(n)
	if r.kept != nil {
		if _, err := r.kept.Write(buffer[:n]); err != nil {
			r.breakOff()
			return 0, err
		}
	}
	if err == nil || (err == io.EOF && r.resource.size() < 0 && !r.isPart) {
		return n, err
	}
	return n, r.explain(err)
}

// waitAnew takes a sign of life from the server.
func (r *Reader) waitAnew() {
	if r.disarm != nil && r.disarm() {
		r.disarm = r.request.Arm()
	}
}

// ask makes the body one that begins at an offset.
func (r *Reader) ask(at int64) error {
	goesBack := at < r.position
	r.finish()
	response, err := r.get(at)
	if err != nil {
		r.breakOff()
		return err
	}
	r.position = response.From
	r.end = response.To
	r.isPart = response.IsPart
	r.recent = r.recent[:0]
	if goesBack && response.From == 0 && !response.IsPart {
		r.kept = &backend.Scratch{}
	}
	return r.skipTo(at)
}

// get makes one request, and takes its body.
func (r *Reader) get(at int64) (*Response, error) {
	r.request = backend.NewWatchdog(r.ctx, r.options.Timeout)
	disarm := r.request.Arm()
	defer disarm()
	to := r.options.To
	if r.window <= largestWindow {
		to = min(to, at+r.window)
	}
	response, err := r.resource.get(r.request.Context, at, to)
	if err != nil {
		return nil, err
	}
	r.body = response.Body
	if response.Wire != nil {
		response.Wire.arrived = r.waitAnew
	}
	hasShrunk := response.Size >= 0 && response.Size < min(at, r.position)
	if r.isStable && (hasShrunk || !r.resource.admit(response)) {
		return nil, errors.WithStack(r.resource.errChanged)
	}
	return response, nil
}

// skipTo drops the body up to an offset.
func (r *Reader) skipTo(at int64) error {
	if at == r.position {
		return nil
	}
	r.recent = r.recent[:0]
	dropped := make([]byte, min(at-r.position, firstRange))
	for r.position < at {
		_, err := r.readBody(dropped[:min(at-r.position, int64(len(dropped)))])
		if err == nil || (r.position == at && r.body != nil) {
			continue
		}
		r.breakOff()
		if errors.Is(err, io.EOF) { // the file has been longer
			return errors.WithStack(r.resource.errChanged)
		}
		return err
	}
	return nil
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
		wait := longestDrain
		if r.options.Timeout > 0 {
			wait = min(wait, r.options.Timeout/4) // the next request may take all of it
		}
		request := r.request
		timer := time.AfterFunc(wait, func() { request.Cancel(nil) })
		_, _ = io.CopyN(io.Discard, r.body, firstRange+1) // at worst the connection is lost
		timer.Stop()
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
	if r.kept != nil {
		r.kept.Close()
		r.kept = nil
	}
}
