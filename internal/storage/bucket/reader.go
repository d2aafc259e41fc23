package bucket

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// A read that is far from all others asks for a small range. Ranges grow for as long as reads follow each other, and
// several are then asked for ahead, at once.
const (
	smallestRange = 4 << 10
	firstRange    = 64 << 10
	largestRange  = 1 << 20
	ahead         = 8 * largestRange
	mostBytes     = 24 << 20 // enough for two readers of one object
	mostRanges    = 4 * Foresight
	// What lies between two reads is left out if, at this rate, it takes longer than the server does to answer.
	bytesPerSecond = 10 << 20

	// Foresight is how many reads ahead it pays to call [Reader.Prefetch].
	Foresight = 16
)

var errChanged = errors.New("it has changed in the bucket while it was being read")

// Reader is the bytes of one version of an object. It is safe for concurrent use.
type Reader struct {
	Info

	object  object
	ctx     context.Context
	timeout time.Duration

	mutex   sync.Mutex
	latency time.Duration
	ranges  []*span // the one that was used last is last
	stride  int64   // how much lies between two reads, on recent average
}

// span is a range of the object that has been asked for.
type span struct {
	from, to int64
	streak   int64 // how many bytes before it were read in a row
	previous *span // in that row
	entered  bool
	reached  int64 // the end of the furthest read in it
	dropped  bool

	cancel context.CancelFunc
	ready  chan struct{} // closes once the two below are set
	data   []byte
	err    error
}

// Open begins to read an object. Reading stops when ctx ends, or if a read waits for timeout, unless that is zero.
func Open(ctx context.Context, name string, timeout time.Duration) (*Reader, error) {
	o, err := locate(ctx, name)
	if err != nil {
		return nil, err
	} else if o.isFolder() {
		return nil, errors.WithStack(fault.ErrFolder)
	}
	r := &Reader{object: o, ctx: ctx, timeout: timeout, latency: time.Hour, Info: Info{Size: -1}}
	r.mutex.Lock()
	first := r.ask(0, firstRange)
	r.mutex.Unlock()
	if err := r.await(first); statusOf(err) == http.StatusRequestedRangeNotSatisfiable {
		r.Size = 0
	} else if err != nil {
		first.cancel()
		return nil, err
	}
	first.to = min(first.to, r.Size)
	return r, nil
}

// ReadAt implements [io.ReaderAt].
func (r *Reader) ReadAt(buffer []byte, at int64) (n int, err error) {
	for n < len(buffer) {
		if at >= r.Size {
			return n, io.EOF
		}
		s := r.spanAt(at, int64(len(buffer)-n))
		copied, err := r.copyFrom(s, at, buffer[n:])
		if err != nil {
			return n, err
		}
		n, at = n+copied, at+int64(copied)
	}
	return n, nil
}

// copyFrom copies nothing if another reader has pushed the span out meanwhile.
func (r *Reader) copyFrom(s *span, at int64, buffer []byte) (int, error) {
	err := r.await(s)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	switch {
	case s.dropped:
		return 0, nil
	case err != nil:
		return 0, err
	}
	return copy(buffer, s.data[at-s.from:]), nil
}

// Prefetch announces a small read, so that reads which are far apart need not wait for each other.
func (r *Reader) Prefetch(at int64) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if !r.isDense() && at < r.Size && r.find(at) == nil {
		r.ask(at, smallestRange)
	}
}

func (r *Reader) reach() int64 {
	return max(int64(r.latency.Seconds()*bytesPerSecond), 2*smallestRange)
}

func (r *Reader) await(s *span) error {
	var stalled <-chan time.Time
	if r.timeout > 0 {
		stalled = time.After(r.timeout)
	}
	select {
	case <-s.ready:
		return s.err
	case <-stalled:
		return errors.WithStack(fault.ErrStalled)
	}
}

// spanAt returns the span that has an offset, and keeps those after it coming.
func (r *Reader) spanAt(at, wanted int64) *span {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	s := r.find(at)
	previous := s
	if s == nil || !s.entered {
		previous = r.readBefore(at)
	}
	const weight = 16 // of the strides before, to one
	stride := 8 * r.reach()
	if previous != nil {
		stride = min(max(at-previous.reached, 0), stride)
	}
	if r.stride += (stride - r.stride) / weight; s == nil || !s.entered {
		var streak int64
		if previous != nil && r.isDense() {
			streak = previous.streak + previous.to - previous.from
		}
		if s == nil {
			s = r.ask(at, max(wanted, streak))
		}
		r.enter(s, previous, streak)
	}
	s.reached = max(s.reached, at+wanted)
	return s
}

// isDense reports whether it is quicker to read on than to ask for each place.
func (r *Reader) isDense() bool { return r.stride <= r.reach() }

// readBefore returns the span in which reading has come nearest to an offset, or nil.
func (r *Reader) readBefore(at int64) (nearest *span) {
	for _, s := range r.ranges {
		if s.entered && s.from <= at && at-s.to <= largestRange && (nearest == nil || s.from > nearest.from) {
			nearest = s
		}
	}
	return nearest
}

// enter takes a span that is read for the first time. It drops what is well behind, and asks for what is ahead.
func (r *Reader) enter(s, previous *span, streak int64) {
	if s.entered, s.streak, s.previous = true, streak, previous; previous != nil {
		r.drop(previous.previous)
		previous.previous = nil
	}
	for last := s; streak >= 2*firstRange && last.to < r.Size && last.to-s.to < min(streak, ahead); {
		next := r.find(last.to)
		if next == nil {
			next = r.ask(last.to, streak)
		}
		last = next
	}
}

// find returns the span that has an offset, if there is one, and counts it as used.
func (r *Reader) find(at int64) *span {
	for i, s := range slices.Backward(r.ranges) {
		if s.from <= at && at < s.to {
			r.ranges = append(slices.Delete(r.ranges, i, i+1), s)
			return s
		}
	}
	return nil
}

func (r *Reader) drop(s *span) {
	if i := slices.Index(r.ranges, s); i >= 0 {
		s.cancel()
		r.ranges, s.previous, s.dropped = slices.Delete(r.ranges, i, i+1), nil, true
		select {
		case <-s.ready:
			if cap(s.data) == largestRange {
				spare.Put((*[largestRange]byte)(s.data[:largestRange]))
			}
		default:
		}
	}
}

// spare keeps a long read from making garbage as fast as the network brings bytes.
var spare sync.Pool

func newBuffer(size int64) []byte {
	if size == largestRange {
		if buffer, ok := spare.Get().(*[largestRange]byte); ok {
			return buffer[:0]
		}
	}
	return make([]byte, 0, size)
}

// ask begins to fetch a range.
func (r *Reader) ask(at, wanted int64) *span {
	s := &span{from: at, ready: make(chan struct{})}
	if s.to = at + min(max(wanted, smallestRange), largestRange); r.Size >= 0 {
		s.to = min(s.to, r.Size)
	}
	r.ranges = append(r.ranges, s)
	var held int64
	for _, other := range r.ranges {
		held += other.to - other.from
	}
	for held > mostBytes || len(r.ranges) > mostRanges {
		held -= r.ranges[0].to - r.ranges[0].from
		r.drop(r.ranges[0])
	}
	ctx, cancel := context.WithCancel(r.ctx)
	s.cancel = cancel
	go func(from, to int64) {
		defer close(s.ready)
		defer cancel()
		s.data, s.err = r.fetch(ctx, from, to)
	}(s.from, s.to)
	return s
}

// fetch reads a range. A request that breaks off is made again from where it was, and only one that brings nothing
// counts as a try.
func (r *Reader) fetch(ctx context.Context, from, to int64) (data []byte, err error) {
	data = newBuffer(to - from)
	for err == nil && from+int64(len(data)) < to {
		err = r.object.try(ctx, func(api *s3.Client) error {
			at := from + int64(len(data))
			body, err := r.request(ctx, api, at, to)
			if err != nil {
				return err
			}
			defer body.Close()
			to = min(to, r.Size)
			n, err := io.ReadFull(body, data[len(data):to-from])
			if data = data[:len(data)+n]; n > 0 {
				return nil
			}
			return err
		})
	}
	return data, err
}

// request returns a body that begins at an offset. The first answer settles which version is read.
func (r *Reader) request(ctx context.Context, api *s3.Client, from, to int64) (io.ReadCloser, error) {
	request := &s3.GetObjectInput{Bucket: r.object.bucket, Key: r.object.key, Range: aws.String(fmt.Sprintf("bytes=%d-%d", from, to-1))}
	if r.ETag != "" {
		request.IfMatch = &r.ETag
	}
	began := time.Now()
	answer, err := api.GetObject(ctx, request)
	if status := statusOf(explain(err)); r.Size >= 0 && (status == http.StatusPreconditionFailed || status == http.StatusRequestedRangeNotSatisfiable) {
		return nil, errChanged
	} else if err != nil {
		return nil, err
	}
	r.mutex.Lock()
	r.latency = min(r.latency, time.Since(began))
	r.mutex.Unlock()
	first, last, size := int64(0), int64(0), aws.ToInt64(answer.ContentLength)
	_, _ = fmt.Sscanf(aws.ToString(answer.ContentRange), "bytes %d-%d/%d", &first, &last, &size) // without it, the answer is the whole
	if r.Size < 0 {
		r.Info = Info{Size: size, ETag: aws.ToString(answer.ETag), Modified: aws.ToTime(answer.LastModified)}
	}
	switch { // not every server heeds the condition, or the range
	case size != r.Size || cmp.Or(aws.ToString(answer.ETag), r.ETag) != r.ETag:
		err = errChanged
	case first != from:
		err = errors.New("the S3 server answered with another range than was asked for")
	default:
		return answer.Body, nil
	}
	_ = answer.Body.Close() // it is not wanted
	return nil, err
}
