package relay

import (
	"bytes"
	"io"
	"sync"
)

// maxQueued is how far the reader of a Queue may fall behind before the writer waits: seconds of any live video.
const maxQueued = 32 << 20

// Queue is a pipe with a buffer. What is written once its reader has gone is dropped. It is safe for concurrent use.
type Queue struct {
	mutex   sync.Mutex
	changed *sync.Cond
	data    bytes.Buffer
	end     error
	isLeft  bool
}

// NewQueue returns an empty Queue.
func NewQueue() *Queue {
	q := &Queue{}
	q.changed = sync.NewCond(&q.mutex)
	return q
}

func (q *Queue) Write(data []byte) (int, error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for q.data.Len() > maxQueued && !q.isLeft {
		q.changed.Wait()
	}
	if !q.isLeft {
		q.data.Write(data)
		q.changed.Broadcast()
	}
	return len(data), nil
}

func (q *Queue) Read(buffer []byte) (int, error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for q.data.Len() == 0 && q.end == nil {
		q.changed.Wait()
	}
	if q.data.Len() == 0 {
		return 0, q.end
	}
	defer q.changed.Broadcast()
	return q.data.Read(buffer)
}

// IsEmpty reports whether a read would have to wait.
func (q *Queue) IsEmpty() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.data.Len() == 0 && q.end == nil
}

// Finish says that no more will be written.
func (q *Queue) Finish() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.end = io.EOF
	q.changed.Broadcast()
}

// Leave says that no more will be read.
func (q *Queue) Leave() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.isLeft = true
	q.end = io.EOF
	q.data = bytes.Buffer{}
	q.changed.Broadcast()
}
