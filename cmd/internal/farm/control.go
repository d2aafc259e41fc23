package farm

import (
	"context"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/pkg/errors"
)

var errCancelled = errors.New("the job was cancelled")

// Cancel ends jobs that are waiting or running, and leaves in each row what became of it: it may have been done
// meanwhile. A running job keeps its output from other jobs until its worker has let go of it, or has had time to.
func (q *Queue) Cancel(ctx context.Context, rows []*Row) error {
	consumer, err := q.consumer(ctx)
	if err != nil {
		return err
	}
	// From the back, so that no worker is freed for a job that is about to be cancelled.
	rows = slices.Clone(rows)
	slices.Reverse(rows)
	if err := inParallel(ctx, rows, q.markCancelled); err != nil {
		return err
	}
	// A worker learns of it at its next heartbeat, and may just have had one.
	deadline := time.Now().Add(2*beatFor(consumer.Config.AckWait) + time.Second)
	return inParallel(ctx, rows, func(ctx context.Context, row *Row) error {
		for row.Status == Running && time.Now().Before(deadline) {
			if isQueued, err := q.isQueued(ctx, row.entry); !isQueued || err != nil || !sleep(ctx, pause) {
				break
			}
		}
		if err := q.jobs.remove(ctx, row.entry.sequence); err != nil {
			return err
		}
		m, err := q.results.get(ctx, row.entry.key)
		row.Status = job.Cancelled
		if row.entry.endsWith(m) {
			row.Result, err = decodeResult(m)
			row.results = append(row.results, m)
		}
		return err
	})
}

func (q *Queue) markCancelled(ctx context.Context, row *Row) error {
	result := row.entry.blank()
	result.Fail(errCancelled)
	result.Status = job.Cancelled
	for {
		seen, err := q.results.get(ctx, row.entry.key)
		if err != nil || row.entry.endsWith(seen) {
			return err
		}
		if isQueued, err := q.isQueued(ctx, row.entry); !isQueued || err != nil {
			return err
		}
		if err := q.storeResult(ctx, row.entry, result, seen, nil); !errors.Is(err, errTaken) {
			return err
		}
	}
}

// Job returns the job of a row that has failed or was cancelled.
func (r *Row) Job() (job.Job, error) {
	text := r.results[len(r.results)-1].Header.Get(jobHeader)
	if text == "" {
		return job.Job{}, errors.New("its result does not hold its options; submit it again")
	}
	return job.Decode([]byte(text))
}

// Purge forgets jobs that have ended.
func (q *Queue) Purge(ctx context.Context, rows []*Row) error {
	return inParallel(ctx, rows, func(ctx context.Context, row *Row) (err error) {
		if row.entry != nil { // without its result, it would be run again
			err = q.jobs.remove(ctx, row.entry.sequence)
		}
		for i := 0; i < len(row.results) && err == nil; i++ {
			err = q.results.remove(ctx, row.results[i].Sequence)
		}
		return err
	})
}
