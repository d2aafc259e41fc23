package told

import (
	"slices"
	"time"
)

// maxReordered is how many packets may wait for an earlier picture, whatever their DTS say: twice what a decoder holds,
// since each may be a field.
const maxReordered = 34

// reorderer puts what comes in decode order into display order.
type reorderer[T Line | timing] struct {
	waiting []timed[T] // by their PTS
	ready   []T
	dts     time.Duration // the latest
	hasDTS  bool
}

type timed[T Line | timing] struct {
	item T
	pts  time.Duration
}

// pass takes the next, which is shown after all before it.
func (r *reorderer[T]) pass(item T) {
	r.drain()
	r.ready = append(r.ready, item)
}

// push takes the next in decode order. Its DTS may be none, as with the first packets of Matroska.
func (r *reorderer[T]) push(item T, pts, dts time.Duration) {
	if pts == none {
		r.pass(item)
		return
	}
	if dts != none {
		if r.hasDTS && dts < r.dts { // the time has jumped back
			r.drain()
		}
		r.dts = dts
		r.hasDTS = true
	}
	at := len(r.waiting)
	for at > 0 && r.waiting[at-1].pts > pts {
		at--
	}
	r.waiting = slices.Insert(r.waiting, at, timed[T]{item, pts})
	for len(r.waiting) > 0 && (r.waiting[0].pts <= dts || len(r.waiting) > maxReordered) {
		r.release()
	}
}

func (r *reorderer[T]) release() {
	r.ready = append(r.ready, r.waiting[0].item)
	r.waiting = slices.Delete(r.waiting, 0, 1)
}

// drain lets go of all that wait, and reports whether there were any.
func (r *reorderer[T]) drain() bool {
	hadAny := len(r.waiting) > 0
	for len(r.waiting) > 0 {
		r.release()
	}
	return hadAny
}

func (r *reorderer[T]) pop() (item T, ok bool) {
	if len(r.ready) == 0 {
		return item, false
	}
	item = r.ready[0]
	r.ready = r.ready[1:]
	return item, true
}
