package farm

import (
	"context"
	"slices"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
)

// The statuses of a job that has not ended.
const (
	Waiting job.Status = "waiting"
	Running job.Status = "running" // or waiting for another try
)

// Row is what a queue knows of one output, or of one verification.
type Row struct {
	job.Result // of the job in the queue, as far as it is known, or else of the last one

	entry   *entry     // if it is in the queue, as it may be for a moment after its end
	results []*message // the latest is last; there are several only under bare keys
	last    job.Result // that one, if there is any
}

// State returns the status, with a job that was skipped counted as done.
func (r *Row) State() job.Status { return stateOf(r.Status) }

func stateOf(status job.Status) job.Status {
	if status == job.Skipped {
		return job.Done
	}
	return status
}

// HasEnded reports whether the job is neither waiting nor running.
func (r *Row) HasEnded() bool { return r.Status != Waiting && r.Status != Running }

// List returns the jobs that have ended, in that order, and then those in the queue, in theirs.
func (q *Queue) List(ctx context.Context) ([]*Row, error) {
	// A result is stored before its job leaves, so in this order each job is seen at least once.
	jobs, err := q.jobs.scan(ctx, 1)
	if err != nil {
		return nil, err
	}
	results, err := q.results.scan(ctx, 1)
	if err != nil {
		return nil, err
	}
	rows, byKey, err := rowsOf(results)
	if err != nil {
		return nil, err
	}
	var queued []*Row
	for _, m := range jobs {
		e := entryOf(m)
		row := &Row{Result: e.blank(), entry: e}
		old := byKey[keyFor(row.ID, row.Out)]
		if old != nil && slices.ContainsFunc(old.results, e.endsWith) {
			old.entry = e
			continue
		}
		if old != nil {
			row.results = old.results
			row.last = old.last
			old.results = nil
		}
		row.Status = Waiting
		queued = append(queued, row)
	}
	rows = slices.DeleteFunc(rows, func(r *Row) bool { return r.results == nil })
	return append(rows, queued...), q.markRunning(ctx, queued)
}

func rowsOf(results []*message) (rows []*Row, byKey map[string]*Row, err error) {
	byKey = map[string]*Row{}
	for _, m := range results {
		result, err := decodeResult(m)
		if err != nil {
			return nil, nil, err
		}
		key := keyOf(m.Subject)
		if isBare(key) {
			key = keyFor(key, result.Out)
		}
		row := &Row{Result: result, last: result}
		if old := byKey[key]; old != nil {
			row.results = old.results
			old.results = nil
		}
		row.results = append(row.results, m)
		byKey[key] = row
		rows = append(rows, row)
	}
	return rows, byKey, nil
}

func (q *Queue) markRunning(ctx context.Context, queued []*Row) error {
	consumer, err := q.consumer(ctx)
	if err != nil {
		return err
	}
	workers, err := q.Workers(ctx)
	holders := map[string]string{}
	for _, worker := range workers {
		for _, id := range worker.Jobs {
			holders[id] = worker.Name
		}
	}
	for _, row := range queued {
		if row.entry.sequence <= consumer.Delivered.Stream {
			row.Status = Running
			row.Worker = holders[row.ID]
		}
	}
	return err
}

// Status is how a queue stands. A job that is queued again counts as waiting, and by its last result too.
type Status struct {
	Version   int          `json:"version"`
	Waiting   uint64       `json:"waiting"`
	Running   uint64       `json:"running"` // or waiting for another try
	Done      uint64       `json:"done"`    // or skipped as done before
	Failed    uint64       `json:"failed"`
	Cancelled uint64       `json:"cancelled,omitempty"`
	Failures  []job.Result `json:"failures"`
}

// Status counts the jobs, and lists the failures.
func (q *Queue) Status(ctx context.Context) (Status, error) {
	s := Status{Version: job.Version, Failures: []job.Result{}}
	rows, err := q.List(ctx)
	counts := map[job.Status]uint64{}
	for _, row := range rows {
		counts[stateOf(row.last.Status)]++
		if !row.HasEnded() {
			counts[row.Status]++
		}
		if row.last.Status == job.Failed {
			s.Failures = append(s.Failures, row.last)
		}
	}
	s.Waiting = counts[Waiting]
	s.Running = counts[Running]
	s.Done = counts[job.Done]
	s.Failed = counts[job.Failed]
	s.Cancelled = counts[job.Cancelled]
	return s, err
}
