package farm

import (
	"context"
	"encoding/json"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
	"golang.org/x/sync/semaphore"
)

// Worker takes jobs from a queue and runs them.
type Worker struct {
	Name   string
	Runner job.Runner
	Slots  int // jobs at once
	// Lease is how long a job stays with a worker that has stopped saying that it is at it. All workers of a queue
	// share the value of the one that started last.
	Lease   time.Duration
	Tries   uint64        // after so many, a job is given up
	BackOff time.Duration // before the second try; it doubles with each
	Log     *slog.Logger
	Metrics *Metrics

	queue *Queue
}

// fetchWait is how long a request for a job stays open, and so how long an idle worker takes to stop.
const fetchWait = 2 * time.Second

// Work runs jobs until ctx ends, and then finishes those that it has begun.
func (w *Worker) Work(ctx context.Context, queue *Queue) error {
	w.queue = queue
	consumer, err := w.consumer(ctx)
	if err != nil {
		return err
	}
	w.Log.Info("started", "queue", queue.name, "slots", w.Slots)
	stop := context.AfterFunc(ctx, func() { w.Log.Info("draining") })
	defer stop()
	err = w.dispatch(ctx, consumer)
	w.Log.Info("stopped")
	return err
}

// dispatch takes a job whenever a slot is free, and returns when all that it has taken have ended.
func (w *Worker) dispatch(ctx context.Context, consumer jetstream.Consumer) error {
	var running sync.WaitGroup
	defer running.Wait()
	for slots := semaphore.NewWeighted(int64(w.Slots)); slots.Acquire(ctx, 1) == nil; {
		message, err := w.take(ctx, consumer)
		if message == nil {
			return err
		}
		try := uint64(1)
		if about, err := message.Metadata(); err == nil {
			try = about.NumDelivered
		}
		stop := w.heartbeat(message)
		handle := func() {
			defer slots.Release(1)
			w.handle(context.WithoutCancel(ctx), message, try, stop)
		}
		// While a job that keeps coming back runs, no other is in hand. If it ends this process, it costs no other a try.
		if try > 2 {
			running.Wait()
			handle()
		} else {
			running.Go(handle)
		}
	}
	return nil
}

func (w *Worker) consumer(ctx context.Context) (consumer jetstream.Consumer, err error) {
	// The server does not limit the tries, because it would drop a job without a result.
	config := jetstream.ConsumerConfig{
		Durable: workers, AckPolicy: jetstream.AckExplicitPolicy, AckWait: w.Lease, MaxDeliver: -1, MaxAckPending: -1, MaxWaiting: 1 << 16,
	}
	err = persist(ctx, func(ctx context.Context) (err error) {
		consumer, err = w.queue.jobs.CreateOrUpdateConsumer(ctx, config)
		return err
	})
	return consumer, err
}

// take waits for a job. It returns none if ctx has ended, and an error if none can ever come.
func (w *Worker) take(ctx context.Context, consumer jetstream.Consumer) (jetstream.Msg, error) {
	for ctx.Err() == nil {
		if connection := w.queue.connection; connection.IsClosed() {
			return nil, errors.Errorf("the server has ended the connection for good: %v", connection.LastError())
		} else if !connection.IsConnected() {
			w.Log.Warn("waiting for the server")
			for connection.IsReconnecting() && ctx.Err() == nil {
				sleep(ctx, pause)
			}
			continue
		}
		message, err := consumer.Next(jetstream.FetchMaxWait(fetchWait))
		if err == nil {
			return message, nil
		}
		if !errors.Is(err, nats.ErrTimeout) {
			w.Log.Warn("cannot take a job", "error", err.Error())
			sleep(ctx, fetchWait/2)
			if _, err := consumer.Info(ctx); errors.Is(err, jetstream.ErrConsumerNotFound) || errors.Is(err, jetstream.ErrStreamNotFound) {
				return nil, errors.New("the queue is gone from the server; start the worker again to make a new one")
			}
		}
	}
	return nil, nil
}

func (w *Worker) handle(ctx context.Context, message jetstream.Msg, try uint64, stopHeartbeat func()) {
	defer stopHeartbeat()
	w.Metrics.running.Inc()
	result := w.run(ctx, message.Data(), try)
	w.Metrics.running.Dec()
	subject := message.Subject()
	result.ID, result.Worker, result.Tries = subject[strings.LastIndexByte(subject, '.')+1:], w.Name, min(try, w.Tries)
	log := w.Log.With("id", result.ID, "op", result.Operation, "in", result.In, "try", try, "seconds", result.Seconds)

	if result.Passing && try < w.Tries {
		delay := min(w.BackOff<<min(try-1, 16), time.Hour)
		log.Warn("will try again", "error", result.Error, "after", delay.String())
		w.Metrics.retries.Inc()
		stopHeartbeat()
		_ = message.NakWithDelay(delay) // if that is lost, the lease runs out
		return
	}
	data, _ := json.Marshal(result) // it has nothing that cannot be encoded
	err := persist(ctx, func(ctx context.Context) error {
		if _, err := w.queue.js.Publish(ctx, w.queue.resultSubject(result.ID), data); err != nil {
			return err
		}
		if err := message.DoubleAck(ctx); !errors.Is(err, jetstream.ErrMsgAlreadyAckd) {
			return err
		}
		return nil
	})
	w.Metrics.count(result)
	switch {
	case err != nil:
		log.Error("cannot report; the job will be delivered again", "error", err.Error())
	case result.Status == job.Failed:
		log.Error("failed", "error", result.Error, "exit", result.Exit)
	default:
		log.Info(string(result.Status), "frames", result.Frames, "warnings", result.Warnings)
	}
}

func (w *Worker) run(ctx context.Context, data []byte, try uint64) job.Result {
	j, err := job.Decode(data)
	if err == nil && try > w.Tries {
		err = errors.Errorf("given up after %d tries: its worker did not finish it, so it may be what ends workers", w.Tries)
	}
	if err != nil {
		result := job.NewResult(&j)
		result.Fail(err)
		return result
	}
	return w.Runner.Run(ctx, &j, nil)
}

// heartbeat keeps a job's lease until the function that it returns is called.
func (w *Worker) heartbeat(message jetstream.Msg) (stop func()) {
	done, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		beat := time.NewTicker(min(w.Lease/3, 5*time.Second))
		defer beat.Stop()
		for {
			select {
			case <-beat.C:
				_ = message.InProgress() // a lease that is lost only has the job done twice
			case <-done:
				return
			}
		}
	}()
	return sync.OnceFunc(func() {
		close(done)
		<-ended
	})
}
