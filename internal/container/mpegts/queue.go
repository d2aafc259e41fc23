package mpegts

// queue is a first-in, first-out list whose elements lie side by side, and which stops allocating once it has grown.
type queue[T any] struct {
	items []T
	head  int
	taken int64 // all that have ever left
}

func (q *queue[T]) all() []T { return q.items[q.head:] }

func (q *queue[T]) len() int { return len(q.items) - q.head }

// end returns the number of elements that have ever entered.
func (q *queue[T]) end() int64 { return q.taken + int64(q.len()) }

// from returns the elements from the one with a number on.
func (q *queue[T]) from(number int64) []T { return q.items[q.head+int(number-q.taken):] }

func (q *queue[T]) front() *T { return &q.items[q.head] }

func (q *queue[T]) back() *T { return &q.items[len(q.items)-1] }

// push adds elements. What the other methods have returned is no longer valid.
func (q *queue[T]) push(items ...T) {
	if len(q.items)+len(items) > cap(q.items) {
		q.makeRoom(len(items))
	}
	q.items = append(q.items, items...)
}

// grow adds n elements, and returns them to be filled.
func (q *queue[T]) grow(n int) []T {
	if len(q.items)+n > cap(q.items) {
		q.makeRoom(n)
	}
	q.items = q.items[:len(q.items)+n]
	return q.items[len(q.items)-n:]
}

// makeRoom moves the elements to the front, into a larger array unless they then fill under half of it.
func (q *queue[T]) makeRoom(more int) {
	live, array := q.all(), q.items[:0]
	if need := len(live) + more; need > cap(array)/2 {
		array = make([]T, 0, need*5/2)
	}
	array = append(array, live...)
	q.items = array
	q.head = 0
}

// compact moves the elements to the front, if more have left than there are to move.
func (q *queue[T]) compact() {
	if q.head > q.len() {
		q.items = q.items[:copy(q.items, q.all())]
		q.head = 0
	}
}

// pop removes the first n elements, and returns them.
func (q *queue[T]) pop(n int) []T {
	q.head += n
	q.taken += int64(n)
	return q.items[q.head-n : q.head]
}
