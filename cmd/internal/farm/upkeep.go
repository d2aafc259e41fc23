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

// doubt is something amiss with the queue. It is believed if it is seen twice in a row.
type doubt struct {
	isGone, isAtOdds bool
	first            uint64 // the sequence number of the first job
	left, due        uint64 // the number of jobs, as the stream and the consumer have it
}

// lookAfterQueue mends what a crash of the server leaves, which it looks for often after one and else seldom.
func (w *Worker) lookAfterQueue(ctx context.Context) {
	const seldom = time.Minute
	var last doubt
	for looked := time.Now(); sleep(ctx, beatFor(w.Lease)); {
		if w.queue.age() > seldom && time.Since(looked) < seldom && last == (doubt{}) && w.Health() == nil {
			continue
		}
		now, err := w.inspect(ctx)
		now.isGone = errors.Is(err, jetstream.ErrStreamNotFound)
		switch looked = time.Now(); {
		case now != last:
		case now.isGone:
			w.queue.breaks(errors.New("the queue is gone from the server; start the worker again to make a new one"))
		case now.isAtOdds:
			w.Log.Warn("the server has lost track of jobs; having it deliver all anew")
			_ = w.queue.persist(ctx, func(ctx context.Context) error { // the next look shows what has come of it
				return w.queue.js.DeleteConsumer(ctx, w.queue.jobs.config.Name, consumerName)
			})
			_, _ = w.subscribe(ctx, w.queue)
			now = doubt{}
		}
		last = now
	}
}

// inspect compares the stream with its consumer. The server stores the two apart, and after a crash they may disagree
// on which jobs are left. Nothing is reported while any job is in hand, because the cure would have that done twice.
func (w *Worker) inspect(ctx context.Context) (doubt, error) {
	q := w.queue
	consumer, err := q.consumer(ctx)
	if err == nil && consumer.Name == "" {
		_, err = w.subscribe(ctx, q)
		return doubt{}, err
	} else if err != nil {
		return doubt{}, err
	}
	jobs, err := q.jobs.state(ctx)
	if err != nil {
		return doubt{}, err
	}
	found := doubt{isAtOdds: true, first: jobs.FirstSeq, left: jobs.Msgs, due: consumer.NumPending + uint64(consumer.NumAckPending)}
	if found.left == found.due && !q.beginsWithEnded(ctx, jobs) {
		return doubt{}, nil
	}
	workers, err := q.Workers(ctx)
	if err != nil || slices.ContainsFunc(workers, func(p Presence) bool { return len(p.Jobs) > 0 }) {
		return doubt{}, err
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
