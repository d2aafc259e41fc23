package farm

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

// beat tells the queue that the worker lives, and looks after the queue, until ctx ends.
func (w *Worker) beat(ctx context.Context) {
	var upkeep sync.WaitGroup
	defer upkeep.Wait()
	upkeep.Go(func() { w.lookAfterQueue(ctx) })
	for ticker := time.NewTicker(beatFor(w.Lease)); ctx.Err() == nil; {
		select {
		case <-ticker.C:
		case <-w.poked:
		case <-ctx.Done():
		}
		w.announce(ctx, false)
		sleep(ctx, min(beatFor(w.Lease), time.Second)) // however short the jobs are
	}
}

// symptom is something amiss with the queue. It is acted on if it is seen twice in a row.
type symptom struct {
	isGone, isInconsistent bool
	first                  uint64 // the sequence number of the first job
	left, due              uint64 // the number of jobs, as the stream and the consumer have it
}

// lookAfterQueue mends what a crash of the server leaves, which it looks for often after one and else seldom.
func (w *Worker) lookAfterQueue(ctx context.Context) {
	const seldom = time.Minute // it trades how long a lost job waits against requests that find nothing
	var last symptom
	for looked := time.Now(); sleep(ctx, beatFor(w.Lease)); {
		if w.queue.age() > seldom && time.Since(looked) < seldom && last == (symptom{}) && w.Health() == nil {
			continue
		}
		now, err := w.inspect(ctx)
		now.isGone = errors.Is(err, jetstream.ErrStreamNotFound)
		looked = time.Now()
		switch {
		case now != last:
		case now.isGone:
			w.queue.breaks(errors.New("the queue is gone from the server; start the worker again to make a new one"))
		case now.isInconsistent:
			w.Log.Warn("the server has lost track of jobs; having it deliver all anew")
			_ = w.queue.persist(ctx, func(ctx context.Context) error { // the next look shows what has come of it
				return w.queue.js.DeleteConsumer(ctx, w.queue.jobs.config.Name, consumerName)
			})
			_, _ = w.subscribe(ctx, w.queue)
			now = symptom{}
		}
		last = now
	}
}

// inspect compares the stream with its consumer. The server stores the two apart, and after a crash they may disagree
// on which jobs are left. Nothing is reported while any job is in hand, because the cure would have that done twice.
func (w *Worker) inspect(ctx context.Context) (symptom, error) {
	q := w.queue
	consumer, err := q.consumer(ctx)
	if err == nil && consumer.Name == "" {
		_, err = w.subscribe(ctx, q)
		return symptom{}, err
	}
	if err != nil {
		return symptom{}, err
	}
	jobs, err := q.jobs.state(ctx)
	if err != nil {
		return symptom{}, err
	}
	found := symptom{
		isInconsistent: true,
		first:          jobs.FirstSeq,
		left:           jobs.Msgs,
		due:            consumer.NumPending + uint64(consumer.NumAckPending),
	}
	if found.left == found.due && !q.beginsWithEnded(ctx, jobs) {
		return symptom{}, nil
	}
	workers, err := q.Workers(ctx)
	if err != nil || slices.ContainsFunc(workers, func(p Presence) bool { return len(p.Jobs) > 0 }) {
		return symptom{}, err
	}
	return found, nil
}

// beginsWithEnded reports whether the first job in the queue is known to have its result.
func (q *Queue) beginsWithEnded(ctx context.Context, jobs jetstream.StreamState) bool {
	if jobs.Msgs == 0 {
		return false
	}
	first, _ := q.jobs.next(ctx, jobs.FirstSeq) // what cannot be read is not known
	if first == nil {
		return false
	}
	result, _ := q.results.get(ctx, keyOf(first.Subject))
	return entryOf(first).endsWith(result)
}
