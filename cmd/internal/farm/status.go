package farm

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

// Status is how a queue stands. A job that is queued again counts as waiting, and by its last result too.
type Status struct {
	Version  int          `json:"version"`
	Waiting  uint64       `json:"waiting"`
	Running  uint64       `json:"running"` // or waiting for another try
	Done     uint64       `json:"done"`    // or skipped as done before
	Failed   uint64       `json:"failed"`
	Failures []job.Result `json:"failures"`
}

// Status counts the jobs, and lists the failures.
func (q *Queue) Status(ctx context.Context) (Status, error) {
	s := Status{Version: job.Version, Failures: []job.Result{}}
	info, err := q.jobs.Info(ctx)
	if err != nil {
		return s, errors.WithStack(err)
	}
	if consumer, err := q.jobs.Consumer(ctx, workers); err == nil {
		s.Running = min(uint64(consumer.CachedInfo().NumAckPending), info.State.Msgs)
	} else if !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return s, errors.WithStack(err)
	}
	s.Waiting = info.State.Msgs - s.Running
	return s, q.countResults(ctx, &s)
}

func (q *Queue) countResults(ctx context.Context, s *Status) error {
	const page = 512
	reader, err := q.results.CreateConsumer(ctx, jetstream.ConsumerConfig{
		AckPolicy: jetstream.AckNonePolicy, InactiveThreshold: 10 * time.Second, MemoryStorage: true, Replicas: 1,
	})
	if err != nil {
		return errors.WithStack(err)
	}
	for count := page; count == page; {
		batch, err := reader.FetchNoWait(page)
		if err != nil {
			return errors.WithStack(err)
		}
		count = 0
		for message := range batch.Messages() {
			count++
			switch result, err := decodeResult(message.Data()); {
			case err != nil:
				return err
			case result.Status == job.Failed:
				s.Failed, s.Failures = s.Failed+1, append(s.Failures, result)
			default:
				s.Done++
			}
		}
		if err := batch.Error(); err != nil {
			return errors.WithStack(err)
		}
	}
	return nil
}
