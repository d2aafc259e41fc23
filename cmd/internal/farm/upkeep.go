package farm

import (
	"context"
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
	for ticker := time.NewTicker(beatFor(w.Lease)); ; w.announce(ctx, false) {
		select {
		case <-ticker.C:
		case <-w.poked:
		case <-ctx.Done():
			return
		}
	}
}

// doubt is something amiss with the queue. It is believed if it is seen twice in a row.
type doubt struct {
	isGone   bool
	stranded uint64 // the sequence number of a job that the consumer will not deliver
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
		case now.stranded != 0:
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

// inspect compares the stream with its consumer. The server stores the two apart, and so after a crash the consumer may
// take a job for acknowledged that is still in the stream. If that job has its result, it is removed.
func (w *Worker) inspect(ctx context.Context) (doubt, error) {
	q := w.queue
	for {
		consumer, err := q.consumer(ctx)
		if err == nil && consumer.Name == "" {
			_, err = w.subscribe(ctx, q)
			return doubt{}, err
		} else if err != nil {
			return doubt{}, err
		}
		first, err := q.jobs.next(ctx, 1)
		if first == nil || (first.Sequence > consumer.AckFloor.Stream && (consumer.NumPending > 0 || consumer.NumAckPending > 0)) {
			return doubt{}, err
		}
		if holder, err := q.holder(ctx, keyOf(first.Subject), ""); holder != nil || err != nil {
			return doubt{stranded: first.Sequence}, err
		}
	}
}
