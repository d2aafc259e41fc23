// Package backlog is the queue from the goroutines that receive a live input to the one that deals with it.
package backlog

import (
	"sync"

	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

const (
	// Limit is how many bytes may wait. It trades memory for how long a stall of the output is ridden out: about 13 s
	// at 10 Mbit/s.
	Limit = 16 << 20
	// overhead is what an item takes beside its bytes, so that tiny ones are bounded too.
	overhead = 64
)

// Item is what one read has given.
type Item interface {
	// Size returns its number of bytes.
	Size() int
}

// Queue holds items in order. It is safe for concurrent use, with one taker.
type Queue[T Item] struct {
	warn warn.Func
	drop func(bytes int)

	mutex   sync.Mutex
	room    sync.Cond
	items   []T
	size    int
	end     error
	dropped loss // since the queue was full

	filled chan struct{}
}

type loss struct{ datagrams, bytes int }

// New returns a Queue that tells drop of each item that it has no room for, and warns of those.
func New[T Item](warnings warn.Func, drop func(bytes int)) *Queue[T] {
	q := &Queue[T]{warn: warnings, drop: drop, filled: make(chan struct{}, 1)}
	q.room.L = &q.mutex
	return q
}

// Put adds an item, however full the queue is.
func (q *Queue[T]) Put(item T) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.put(item)
}

func (q *Queue[T]) put(item T) {
	if q.end == nil {
		q.items = append(q.items, item)
		q.size += item.Size() + overhead
		q.wake()
	}
}

func (q *Queue[T]) wake() {
	select {
	case q.filled <- struct{}{}:
	default:
	}
}

// PutAndWait is Put for a sender that can be held up. It returns when the queue is not full, or is closed.
func (q *Queue[T]) PutAndWait(item T) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.put(item)
	for q.size >= Limit && q.end == nil {
		q.room.Wait()
	}
}

// PutOrDrop is Put for a sender that cannot. Once the queue is full it drops items until half is free again, so that
// there is one gap and not a thousand.
func (q *Queue[T]) PutOrDrop(item T) {
	q.mutex.Lock()
	wasDropping := q.dropped.datagrams > 0
	isFull := q.size >= Limit || (wasDropping && q.size > Limit/2)
	if isFull {
		q.dropped.datagrams++
		q.dropped.bytes += item.Size()
	} else {
		q.put(item)
	}
	q.mutex.Unlock()

	switch {
	case isFull && !wasDropping:
		q.warn.Tell(warning.DataDropped,
			"the output has stalled for longer than the buffers last, and packets are being dropped")
	case !isFull && wasDropping:
		q.ReportDropped()
	}
	if isFull {
		q.drop(item.Size())
	}
}

// ReportDropped warns of the items that have been dropped since it last did.
func (q *Queue[T]) ReportDropped() {
	q.mutex.Lock()
	dropped := q.dropped
	q.dropped = loss{}
	q.mutex.Unlock()
	if dropped.datagrams > 0 {
		q.warn.Printf(warning.DataDropped,
			"lost while the output stalled: %d datagrams, of %d bytes", dropped.datagrams, dropped.bytes)
	}
}

// Close ends the queue with an error, which is given once all before it is taken. Only the first call counts.
func (q *Queue[T]) Close(end error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.end == nil {
		q.end = end
	}
	q.wake()
	q.room.Broadcast()
}

// Take returns the next item if there is one, or else the end if that has come.
func (q *Queue[T]) Take() (item T, ok bool, end error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if len(q.items) == 0 {
		return item, false, q.end
	}
	item = q.items[0]
	clear(q.items[:1]) // so that its bytes can be freed
	q.items = q.items[1:]
	q.size -= item.Size() + overhead
	q.room.Signal()
	return item, true, nil
}

// Filled returns a channel that is ready when Take may have something new.
func (q *Queue[T]) Filled() <-chan struct{} { return q.filled }

// IsEmpty reports whether nothing waits.
func (q *Queue[T]) IsEmpty() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return len(q.items) == 0
}

// IsClosed reports whether nothing more can be put.
func (q *Queue[T]) IsClosed() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.end != nil
}
