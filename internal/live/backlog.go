package live

import (
	"sync"
	"time"
)

// backlogSize is how much of a live input may wait to be dealt with. It trades memory for how long a stall of
// the output is ridden out: about 13 s at 10 Mbit/s.
const backlogSize = 16 << 20

// chunk is what one read of a live input gave, or with no data the place of an outage.
type chunk struct {
	data []byte
	at   time.Time
}

// cost counts what it takes to keep a chunk, so that tiny ones are bounded too.
func (c chunk) cost() int {
	const overhead = 64 // about its size in the queue, and the rounding of its allocation
	return len(c.data) + overhead
}

// backlog is a queue from the goroutine that receives a live input to the one that deals with it.
type backlog struct {
	mutex  sync.Mutex
	chunks []chunk
	size   int
	end    error

	filled, emptied chan struct{}
}

func newBacklog() *backlog {
	return &backlog{filled: make(chan struct{}, 1), emptied: make(chan struct{}, 1)}
}

func wake(sleeper chan struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}

// held returns the size of what waits, and whether the queue is closed.
func (b *backlog) held() (size int, closed bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.size, b.end != nil
}

// awaitRoom returns when the queue is not full, or is closed.
func (b *backlog) awaitRoom() {
	for size, closed := b.held(); size >= backlogSize && !closed; size, closed = b.held() {
		<-b.emptied
	}
}

func (b *backlog) put(c chunk) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.end == nil {
		b.chunks = append(b.chunks, c)
		b.size += c.cost()
		wake(b.filled)
	}
}

// close ends the queue with an error, which is given once all before it is taken.
func (b *backlog) close(end error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.end == nil {
		b.end = end
	}
	wake(b.filled)
	wake(b.emptied)
}

// take returns the next chunk if there is one, or else the end if that has come.
func (b *backlog) take() (c chunk, ok bool, end error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if len(b.chunks) == 0 {
		return c, false, b.end
	}
	c = b.chunks[0]
	b.chunks[0] = chunk{} // so that its bytes can be freed
	b.chunks = b.chunks[1:]
	b.size -= c.cost()
	wake(b.emptied)
	return c, true, nil
}
