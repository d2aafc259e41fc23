package farm

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

// Submit queues a job, and reports whether it is new: one that is waiting or running already is left at that.
func (q *Queue) Submit(ctx context.Context, j *job.Job) (isNew bool, err error) {
	data, _ := json.Marshal(j) // it has nothing that cannot be encoded
	err = persist(ctx, func(ctx context.Context) error {
		_, err := q.js.Publish(ctx, q.jobSubject(j.ID()), data)
		isNew = err == nil
		if err != nil && strings.Contains(err.Error(), "maximum messages per subject") {
			return nil
		}
		return err
	})
	return isNew, err
}

// Wait gives found the result of each of the jobs as it leaves the queue, and returns when all have.
func (q *Queue) Wait(ctx context.Context, ids []string, found func(job.Result) error) error {
	for ids = slices.Clone(ids); ; {
		var info *jetstream.StreamInfo
		err := persist(ctx, func(ctx context.Context) (err error) {
			info, err = q.jobs.Info(ctx, jetstream.WithSubjectFilter(q.jobSubject("*")))
			return err
		})
		ids = slices.DeleteFunc(ids, func(id string) bool {
			if err != nil || info.State.Subjects[q.jobSubject(id)] > 0 {
				return false
			}
			var left bool
			left, err = q.collect(ctx, id, found)
			return left
		})
		if err != nil || len(ids) == 0 {
			return err
		}
		// The list of a long queue is long, so it is asked for less often.
		if !sleep(ctx, pause+time.Duration(info.State.Msgs)*100*time.Microsecond) {
			return errors.WithStack(context.Cause(ctx))
		}
	}
}

// collect passes on a job's result if it has left the queue. A long list comes in pages, and may miss one that has not.
func (q *Queue) collect(ctx context.Context, id string, found func(job.Result) error) (left bool, err error) {
	var message *jetstream.RawStreamMsg
	last := func(stream jetstream.Stream, subject string) error {
		return persist(ctx, func(ctx context.Context) (err error) {
			if message, err = stream.GetLastMsgForSubject(ctx, subject); errors.Is(err, jetstream.ErrMsgNotFound) {
				return nil
			}
			return err
		})
	}
	if err := last(q.jobs, q.jobSubject(id)); err != nil || message != nil {
		return false, err
	}
	if err := last(q.results, q.resultSubject(id)); err != nil {
		return false, err
	}
	if message == nil {
		return false, errors.Errorf("job %s has left the queue with no result; was the queue purged?", id)
	}
	result, err := decodeResult(message.Data)
	if err != nil {
		return false, err
	}
	return true, found(result)
}
