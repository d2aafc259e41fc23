package storage

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

const (
	blockSize = 256 << 10 // fits the second-level cache, and makes the cost of a system call vanish
	// blocks is how many a Writer has: one is filled, one is written, and two even out their speeds.
	blocks = 4
	// blocksAhead is how many a Reader has. With fewer, it and its caller keep waking each other, which costs more than
	// the memory.
	blocksAhead = 16
)

type block struct {
	data []byte
	err  error
}

// Reader reads ahead from a source.
type Reader struct {
	feed Feed // if it is set, that does the reading

	ctx     context.Context
	timeout time.Duration
	stalled error
	timer   *time.Timer

	full   chan block
	empty  chan []byte
	closed chan struct{}
	ended  chan struct{}

	current block
	unread  []byte
	peeked  []byte
}

// Feed is a source that has read ahead by itself, as that of a live input must.
type Feed interface {
	// Next is [Reader.Next]. It gives neither bytes nor an error to tell of a silence, and can go on after [ErrOutage].
	Next() ([]byte, error)
	// Idle reports whether Next would have to wait.
	Idle() bool
	// Position returns how many bytes Next has given.
	Position() int64
}

// NewFeedReader returns a Reader that has no goroutine of its own, and is not to be closed.
func NewFeedReader(feed Feed) *Reader { return &Reader{feed: feed} }

// NewReader begins to read source. Reads fail with the cause of ctx once it ends, and with stalled if the source
// is silent for timeout, unless that is zero.
func NewReader(ctx context.Context, source io.Reader, timeout time.Duration, stalled error) *Reader {
	r := &Reader{
		ctx: ctx, timeout: timeout, stalled: stalled,
		full: make(chan block, blocksAhead), empty: make(chan []byte, blocksAhead),
		closed: make(chan struct{}), ended: make(chan struct{}),
	}
	for range blocksAhead {
		r.empty <- nil
	}
	go r.fill(source)
	return r
}

func (r *Reader) fill(source io.Reader) {
	defer close(r.ended)
	for {
		select {
		case <-r.closed:
			return
		case buffer := <-r.empty:
			if buffer == nil {
				buffer = newBlock()
			}
			n, err := source.Read(buffer[:cap(buffer)])
			r.full <- (block{buffer[:n], err})
			if err != nil {
				return
			}
		}
	}
}

// Next returns the next bytes, which are valid until the next call. It never returns both bytes and an error.
// A [Feed] may give neither.
func (r *Reader) Next() ([]byte, error) {
	if data := r.peeked[:min(len(r.peeked), blockSize)]; len(data) > 0 {
		r.peeked = r.peeked[len(data):]
		if len(r.peeked) == 0 {
			r.peeked = nil
		}
		return data, nil
	}
	return r.next()
}

func (r *Reader) next() ([]byte, error) {
	if r.feed != nil {
		r.current.data, r.current.err = r.feed.Next()
		return r.current.data, r.current.err
	}
	for len(r.unread) == 0 {
		if r.current.err != nil {
			return nil, r.current.err
		}
		if r.current.data != nil {
			r.empty <- r.current.data
		}
		r.current = r.receive()
		r.unread = r.current.data
	}
	data := r.unread
	r.unread = nil
	return data, nil
}

func (r *Reader) receive() block {
	var stalled <-chan time.Time
	if r.timeout > 0 {
		if r.timer == nil {
			r.timer = time.NewTimer(r.timeout)
		}
		r.timer.Reset(r.timeout)
		stalled = r.timer.C
	}
	if cause := context.Cause(r.ctx); cause != nil {
		return block{err: cause}
	}
	select {
	case b := <-r.full:
		if b.err == nil || context.Cause(r.ctx) == nil {
			return b
		}
	case <-stalled:
		return block{err: r.stalled}
	case <-r.ctx.Done():
	}
	return block{err: context.Cause(r.ctx)}
}

// Read implements [io.Reader].
func (r *Reader) Read(buffer []byte) (int, error) {
	var err error
	for len(r.peeked) == 0 && err == nil {
		r.peeked, err = r.next()
	}
	n := copy(buffer, r.peeked)
	r.peeked = r.peeked[n:]
	return n, err
}

// Peek returns at least the first n bytes, or all that there are, and leaves them to be read.
// It may be called only before the first read.
func (r *Reader) Peek(n int) ([]byte, error) {
	for len(r.peeked) < n {
		data, err := r.next()
		if errors.Is(err, ErrOutage) { // too little has come for anything to depend on it
			continue
		}
		if errors.Is(err, io.EOF) || (err != nil && len(r.peeked) > 0) {
			break
		}
		if err != nil {
			return nil, err
		}
		r.peeked = append(r.peeked, data...)
	}
	return r.peeked, nil
}

// Idle reports whether the next read would have to wait for the source.
func (r *Reader) Idle() bool {
	if r.feed != nil {
		return len(r.peeked) == 0 && r.feed.Idle()
	}
	return len(r.peeked) == 0 && len(r.full) == 0
}

// Failure returns what has ended the reading, unless that is the end of the source. [Reader.Peek] does not tell it.
func (r *Reader) Failure() error {
	if errors.Is(r.current.err, io.EOF) {
		return nil
	}
	return r.current.err
}

// HasStalled reports whether the reading has ended because the source was silent.
func (r *Reader) HasStalled() bool { return errors.Is(r.current.err, fault.ErrStalled) }

// Position returns how many bytes of a [Feed] have been read.
func (r *Reader) Position() int64 { return r.feed.Position() - int64(len(r.peeked)) }

// Close stops the reading ahead. The channel closes once the source is no longer in use, which is when a read in
// progress returns.
func (r *Reader) Close() <-chan struct{} {
	close(r.closed)
	recycle(r.current.data)
	for len(r.full) > 0 {
		recycle((<-r.full).data)
	}
	return r.ended
}

// pool saves a batch of short files from clearing new blocks for each.
var pool sync.Pool

func newBlock() []byte {
	if b, ok := pool.Get().(*[blockSize]byte); ok {
		return b[:0]
	}
	return make([]byte, 0, blockSize)
}

func recycle(b []byte) {
	if cap(b) == blockSize {
		pool.Put((*[blockSize]byte)(b[:blockSize]))
	}
}
