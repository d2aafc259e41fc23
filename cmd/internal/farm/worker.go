package farm

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/version"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
	"golang.org/x/sync/semaphore"
)

const (
	// mostWorkers is how many may wait for a job at once. The server's own limit would be too low for a large farm.
	mostWorkers = 1 << 16
	// sharedTries is how often a job is run beside others. One that keeps coming back then runs alone, so that if it is
	// what ends this process, it costs no other a try.
	sharedTries = 2
)

// Worker takes jobs from a queue and runs them. It is a [Watcher].
type Worker struct {
	Name    string
	Root    string // for people to see
	Sandbox *job.Sandbox
	Slots   int // jobs at once
	// Lease is how long a job stays with a worker that has stopped saying that it is at it. All workers of a queue
	// share the value of the one that started last.
	Lease   time.Duration
	Tries   uint64        // after so many, a job is given up
	BackOff time.Duration // before the second try; it doubles with each
	Log     *slog.Logger
	Metrics *Metrics

	key   string        // of its presence
	poked chan struct{} // has the next beat come soon
	// hasNotice says that its presence may be in a notice. Announcements come one at a time.
	hasNotice bool

	mutex     sync.Mutex
	queue     *Queue
	presence  Presence
	storage   outage
	blockages []blockage
	cannot    error // why the last request for a job failed
}

// Connected implements [Watcher].
func (w *Worker) Connected(isUp bool) {
	if isUp {
		w.Log.Info("the server is back")
	} else {
		w.Log.Warn("waiting for the server")
	}
}

// Made implements [Watcher].
func (w *Worker) Made(queue string) { w.Log.Warn("made a new queue", "queue", queue) }

// Health returns why the worker cannot work, or nil.
func (w *Worker) Health() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	switch {
	case w.queue == nil:
		return errors.New("it is starting")
	case !w.queue.IsConnected():
		return errors.New("it is waiting for the server")
	case len(w.blockages) > 0:
		return w.blockages[0].cause
	}
	return cmp.Or(context.Cause(w.queue.broken), w.storage.cause, w.cannot)
}

// Work runs jobs until ctx ends, and then finishes those that it has begun.
func (w *Worker) Work(ctx context.Context, queue *Queue) error {
	queue.waitsForServer.Store(true)
	queue.tolerate(queue.results.prefix)
	w.key = rand.Text()
	w.poked = make(chan struct{}, 1)
	if err := queue.workers.make(ctx); err != nil {
		return err
	}
	if err := queue.returns.make(ctx); err != nil {
		return err
	}
	consumer, err := w.subscribe(ctx, queue)
	if err != nil {
		return err
	}
	w.noteStorage(w.Sandbox.CheckStorage(ctx, nil, false), nil, 0)
	w.mutex.Lock()
	w.queue = queue
	w.presence = Presence{
		Version: job.Version, Name: w.Name, Release: version.String(), Root: w.Root,
		Started: time.Now().UTC().Truncate(time.Second), Slots: w.Slots,
	}
	w.mutex.Unlock()
	w.announce(ctx, false)
	w.Log.Info("started", "queue", queue.name, "slots", w.Slots)
	defer context.AfterFunc(ctx, func() {
		queue.waitsForServer.Store(false)
		w.Log.Info("draining")
	})()

	beating, stop := context.WithCancel(queue.broken)
	var beats sync.WaitGroup
	beats.Go(func() { w.beat(beating) })
	w.dispatch(ctx, consumer)
	stop()
	beats.Wait()
	w.announce(queue.broken, true)
	w.Log.Info("stopped")
	return context.Cause(queue.broken)
}

func (w *Worker) subscribe(ctx context.Context, q *Queue) (consumer jetstream.Consumer, err error) {
	// The server does not limit the tries, because it would drop a job without a result.
	config := jetstream.ConsumerConfig{
		Durable: consumerName, AckPolicy: jetstream.AckExplicitPolicy, AckWait: w.Lease,
		MaxDeliver: -1, MaxAckPending: -1, MaxWaiting: mostWorkers,
	}
	err = q.persist(ctx, func(ctx context.Context) (err error) {
		consumer, err = q.js.CreateOrUpdateConsumer(ctx, q.jobs.config.Name, config)
		return err
	})
	return consumer, err
}

// dispatch takes a job whenever a slot is free, and returns when all that it has taken have ended.
func (w *Worker) dispatch(ctx context.Context, consumer jetstream.Consumer) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(w.queue.broken, cancel)()
	var running sync.WaitGroup
	defer running.Wait()
	for slots := semaphore.NewWeighted(int64(w.Slots)); slots.Acquire(ctx, 1) == nil; {
		d := w.take(ctx, consumer)
		if d == nil {
			return
		}
		handle := func() {
			defer slots.Release(1)
			d.handle()
		}
		switch {
		case !d.admit():
			slots.Release(1)
		case d.try > sharedTries:
			running.Wait()
			handle()
		default:
			running.Go(handle)
		}
	}
}

// take waits for a job. It returns nil if ctx has ended.
func (w *Worker) take(ctx context.Context, consumer jetstream.Consumer) *delivery {
	// This is how long an idle worker takes to stop, or to ask again after a crash of the server.
	wait := min(w.Lease/2, 2*time.Second)
	for w.awaitStorage(ctx); ctx.Err() == nil; w.awaitStorage(ctx) {
		if !w.queue.IsConnected() || w.blocked() > 0 {
			sleep(ctx, pause/5)
			continue
		}
		message, err := consumer.Next(jetstream.FetchMaxWait(wait))
		if errors.Is(err, nats.ErrTimeout) || !w.queue.IsConnected() {
			err = nil
		}
		w.mutex.Lock()
		if err != nil && w.cannot == nil {
			w.Log.Warn("cannot take a job", "error", err.Error())
		}
		w.cannot = errors.WithMessage(err, "it cannot take a job")
		w.mutex.Unlock()
		if message != nil {
			return w.receive(message)
		}
		if err != nil {
			sleep(ctx, pause)
		}
	}
	return nil
}

// update changes what the worker says of itself.
func (w *Worker) update(change func(*Presence)) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	change(&w.presence)
	w.poke()
}

// announce tells the queue of the worker, if it can at once. The next beat tells it again.
func (w *Worker) announce(ctx context.Context, stopped bool) {
	w.mutex.Lock()
	p := w.presence
	p.Jobs = append([]string{}, p.Jobs...)
	p.Held = len(w.blockages)
	w.mutex.Unlock()
	err := w.Health()
	p.Healthy = err == nil
	p.Stopped = stopped
	if err != nil {
		p.Problem = err.Error()
	}
	q := w.queue
	_ = q.try(ctx, firstTry, func(ctx context.Context) error {
		_, err := q.js.Publish(ctx, q.workers.prefix+w.key, encode(&p))
		switch {
		case errors.As(err, new(*jetstream.APIError)):
			w.hasNotice = true
			return q.postNotice(ctx, w.key, p)
		case err == nil && w.hasNotice:
			err = q.removeNotice(ctx, w.key)
			w.hasNotice = err != nil
		}
		return err
	})
}

func (w *Worker) poke() {
	select {
	case w.poked <- struct{}{}:
	default:
	}
}
