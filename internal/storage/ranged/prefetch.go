package ranged

import (
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
)

// These were chosen to trade memory for requests that are on their way at once.
const (
	// PrefetchDepth is how many reads ahead it pays to call [Prefetcher.Prefetch].
	PrefetchDepth = 16

	largestSpan = 1 << 20
	mostAhead   = 8 * largestSpan
	mostBytes   = 24 << 20 // enough for two readers of one file
	mostSpans   = 4 * PrefetchDepth

	// leastStreak is how much must be read in a row before more is fetched ahead: more than a look at the head.
	leastStreak = 2 * firstRange
	// strideWeight is how much the strides before count against the latest, so that one seek changes little.
	strideWeight = 16
	// longestStride is the most that one stride counts for, in units of [Resource.reach].
	longestStride = 8
)

// Prefetcher reads a [Resource] of known size by several requests at once. A read that is far from all others asks for
// a small span. Spans grow for as long as reads follow each other, and those ahead are then asked for too.
// It is safe for concurrent use.
type Prefetcher struct {
	resource *Resource
	ctx      context.Context
	policy   retry.Policy
	timeout  time.Duration
	size     int64

	mutex  sync.Mutex
	spans  []*span // the one that was used last is last
	stride int64   // how much lies between two reads, on recent average
}

// span is a range of the file that has been asked for.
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

// NewPrefetcher fetches the head of the file, so that [Resource.Info] is known. Reading stops when ctx ends, or if a
// read waits for timeout, unless that is zero.
func (r *Resource) NewPrefetcher(ctx context.Context, policy retry.Policy, timeout time.Duration) (*Prefetcher, error) {
	p := &Prefetcher{resource: r, ctx: ctx, policy: policy, timeout: timeout, size: Unbounded}
	first := p.ask(0, firstRange)
	if err := p.await(first); err != nil {
		first.cancel()
		return nil, err
	}
	p.size = r.size()
	first.to = min(first.to, p.size)
	return p, nil
}

// ReadAt implements [io.ReaderAt].
func (p *Prefetcher) ReadAt(buffer []byte, at int64) (n int, err error) {
	for n < len(buffer) {
		if at >= p.size {
			return n, io.EOF
		}
		s := p.spanAt(at, int64(len(buffer)-n))
		copied, err := p.copyFrom(s, at, buffer[n:])
		if err != nil {
			return n, err
		}
		n += copied
		at += int64(copied)
	}
	return n, nil
}

// Prefetch announces a small read, so that reads which are far apart need not wait for each other.
func (p *Prefetcher) Prefetch(at int64) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if !p.isDense() && at < p.size && p.find(at) == nil {
		p.ask(at, smallestRange)
	}
}

// copyFrom copies nothing if another reader has pushed the span out meanwhile.
func (p *Prefetcher) copyFrom(s *span, at int64, buffer []byte) (int, error) {
	err := p.await(s)
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch {
	case s.dropped:
		return 0, nil
	case err != nil:
		return 0, err
	}
	return copy(buffer, s.data[at-s.from:]), nil
}

func (p *Prefetcher) await(s *span) error {
	var stalled <-chan time.Time
	if p.timeout > 0 {
		stalled = time.After(p.timeout)
	}
	select {
	case <-s.ready:
		return s.err
	case <-stalled:
		return errors.WithStack(fault.ErrStalled)
	}
}

// spanAt returns the span that has an offset, and keeps those after it coming.
func (p *Prefetcher) spanAt(at, wanted int64) *span {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	s := p.find(at)
	if s != nil && s.entered {
		p.noteStride(s, at)
	} else {
		previous := p.readBefore(at)
		p.noteStride(previous, at)
		var streak int64
		if previous != nil && p.isDense() {
			streak = previous.streak + previous.to - previous.from
		}
		if s == nil {
			s = p.ask(at, max(wanted, streak))
		}
		p.enter(s, previous, streak)
	}
	s.reached = max(s.reached, at+wanted)
	return s
}

// noteStride takes a read at an offset, and the span of the read before it, which is nil if that was far away.
func (p *Prefetcher) noteStride(previous *span, at int64) {
	stride := longestStride * p.resource.reach()
	if previous != nil {
		stride = min(max(at-previous.reached, 0), stride)
	}
	p.stride += (stride - p.stride) / strideWeight
}

// isDense reports whether it is quicker to read on than to ask for each place.
func (p *Prefetcher) isDense() bool { return p.stride <= p.resource.reach() }

// readBefore returns the span in which reading has come nearest to an offset, or nil.
func (p *Prefetcher) readBefore(at int64) (nearest *span) {
	for _, s := range p.spans {
		if s.entered && s.from <= at && at-s.to <= largestSpan && (nearest == nil || s.from > nearest.from) {
			nearest = s
		}
	}
	return nearest
}

// enter takes a span that is read for the first time. It drops what is well behind, and asks for what is ahead.
func (p *Prefetcher) enter(s, previous *span, streak int64) {
	s.entered = true
	s.streak = streak
	s.previous = previous
	if previous != nil {
		p.drop(previous.previous)
		previous.previous = nil
	}
	if streak < leastStreak {
		return
	}
	for last := s; last.to < p.size && last.to-s.to < min(streak, mostAhead); {
		next := p.find(last.to)
		if next == nil {
			next = p.ask(last.to, streak)
		}
		last = next
	}
}

// find returns the span that has an offset, if there is one, and counts it as used.
func (p *Prefetcher) find(at int64) *span {
	for i, s := range slices.Backward(p.spans) {
		if s.from <= at && at < s.to {
			p.spans = append(slices.Delete(p.spans, i, i+1), s)
			return s
		}
	}
	return nil
}

func (p *Prefetcher) drop(s *span) {
	i := slices.Index(p.spans, s)
	if i < 0 {
		return
	}
	p.spans = slices.Delete(p.spans, i, i+1)
	s.cancel()
	s.previous = nil
	s.dropped = true
	select {
	case <-s.ready:
		recycle(s.data)
	default:
	}
}

// ask begins to fetch a span, and makes room for it.
func (p *Prefetcher) ask(at, wanted int64) *span {
	length := min(max(wanted, smallestRange), largestSpan)
	s := &span{from: at, to: min(at+length, p.size), ready: make(chan struct{})}
	p.spans = append(p.spans, s)
	var held int64
	for _, other := range p.spans {
		held += other.to - other.from
	}
	for held > mostBytes || len(p.spans) > mostSpans {
		oldest := p.spans[0]
		held -= oldest.to - oldest.from
		p.drop(oldest)
	}
	ctx, cancel := context.WithCancel(p.ctx)
	s.cancel = cancel
	go func(from, to int64) {
		defer close(s.ready)
		defer cancel()
		s.data, s.err = p.fetch(ctx, from, to)
	}(s.from, s.to)
	return s
}

// fetch reads a range, which only the first one may find to be beyond the end.
func (p *Prefetcher) fetch(ctx context.Context, from, to int64) ([]byte, error) {
	reader := p.resource.NewReader(ctx, Options{Retry: p.policy, From: from, To: to, Stable: true})
	defer reader.Close()
	data := newBuffer(to - from)
	n, err := io.ReadFull(reader, data)
	if from+int64(n) == p.resource.size() {
		err = nil
	}
	return data[:n], err
}

// pool keeps a long read from making garbage as fast as the network brings bytes.
var pool sync.Pool

func newBuffer(size int64) []byte {
	if size == largestSpan {
		if buffer, ok := pool.Get().(*[largestSpan]byte); ok {
			return buffer[:]
		}
	}
	return make([]byte, size)
}

func recycle(data []byte) {
	if cap(data) == largestSpan {
		pool.Put((*[largestSpan]byte)(data[:largestSpan]))
	}
}
