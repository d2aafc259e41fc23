package farm

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/pkg/errors"
)

// Progress is how a submission stands.
type Progress struct {
	Ended, Total int
	// Stall says why no job is ending, if that is known.
	Stall string
}

// quiet is for how long no job may end before the cause is sought. The intervals then double. All three trade how
// soon a user is told against the load on the server, since the list of a long queue is long.
const (
	quiet        = 2 * time.Second
	longestQuiet = time.Minute
	// restsPerAudit is how many times as long as an audit has taken it is left before the next.
	restsPerAudit = 20
)

// Wait gives found the result of each job as it ends, and returns when all have. It outlasts any absence of the server.
func (s *Submission) Wait(ctx context.Context, found func(job.Result) error, progress func(Progress)) error {
	s.queue.waitsForServer.Store(true)
	p := Progress{Total: s.count}
	deliver := func(result job.Result) error {
		p.Ended++
		p.Stall = ""
		return found(result)
	}
	interval := quiet
	look := time.Now().Add(interval)
	for {
		ended := p.Ended
		if err := s.follow(ctx, deliver); err != nil {
			return err
		}
		if p.Ended > ended {
			interval = quiet
			look = time.Now().Add(interval)
		} else if began := time.Now(); began.After(look) {
			err := s.audit(ctx, deliver)
			if err == nil {
				p.Stall, err = s.queue.stall(ctx)
			}
			if err != nil {
				return err
			}
			interval = min(2*interval, longestQuiet)
			look = time.Now().Add(max(interval, restsPerAudit*time.Since(began)))
		}
		progress(p)
		if len(s.pending) == 0 {
			return nil
		}
		if !sleep(ctx, pause/2) {
			return errors.WithStack(context.Cause(ctx))
		}
	}
}

// follow takes the results that have come since it last looked.
func (s *Submission) follow(ctx context.Context, deliver func(job.Result) error) error {
	results, err := s.queue.results.scan(ctx, s.cursor)
	for i := 0; i < len(results) && err == nil; i++ {
		s.cursor = results[i].Sequence + 1
		err = s.take(results[i], deliver)
	}
	return err
}

// take passes a result on, if it is awaited. A worker may know nothing of tickets.
func (s *Submission) take(m *message, deliver func(job.Result) error) error {
	key := keyOf(m.Subject)
	entries := s.pending[key]
	isIts := func(e *entry) bool { return e.endsWith(m) }
	if len(entries) == 0 || (!slices.ContainsFunc(entries, isIts) && m.Header.Get(ticketHeader) != "") {
		return nil
	}
	result, err := decodeResult(m)
	if err != nil {
		return err
	}
	return s.end(key, result, deliver)
}

func (s *Submission) end(key string, result job.Result, deliver func(job.Result) error) error {
	for _, e := range s.pending[key] {
		result.ID = e.blank().ID
		if err := deliver(result); err != nil {
			return err
		}
	}
	delete(s.pending, key)
	return nil
}

// audit finds the jobs that have left the queue, and whose results will never come.
func (s *Submission) audit(ctx context.Context, deliver func(job.Result) error) error {
	keys, err := s.queue.jobs.keys(ctx)
	if err != nil {
		return err
	}
	slices.Sort(keys)
	for _, key := range slices.Sorted(maps.Keys(s.pending)) {
		if _, isListed := slices.BinarySearch(keys, key); !isListed {
			if err := s.settle(ctx, key, deliver); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Submission) settle(ctx context.Context, key string, deliver func(job.Result) error) error {
	e := s.pending[key][0]
	if isQueued, err := s.queue.isQueued(ctx, e); isQueued || err != nil {
		return err
	}
	m, err := s.queue.results.get(ctx, key)
	if m != nil && (e.endsWith(m) || m.Sequence >= s.cursor) {
		err = s.take(m, deliver)
	}
	if err != nil || s.pending[key] == nil {
		return err
	}
	result := e.blank()
	const problem = "the job has left the queue, and its result has been purged, lost or replaced; submit it again"
	result.Fail(errors.New(problem))
	return s.end(key, result, deliver)
}

// stall returns why no job can end, or "".
func (q *Queue) stall(ctx context.Context) (string, error) {
	workers, err := q.Workers(ctx)
	if i := slices.IndexFunc(workers, func(p Presence) bool { return p.Held > 0 && !p.Healthy }); i >= 0 {
		return "a worker is not healthy: " + workers[i].Name + ": " + workers[i].Problem, nil
	}
	if err != nil || slices.ContainsFunc(workers, func(p Presence) bool { return p.Healthy || len(p.Jobs) > 0 }) {
		return "", err
	}
	if len(workers) > 0 {
		return "no worker is healthy: " + workers[0].Name + ": " + workers[0].Problem, nil
	}
	consumer, err := q.consumer(ctx) // a worker may say nothing of itself
	if err != nil || consumer.NumWaiting > 0 {
		return "", err
	}
	return "no worker is running on the queue " + q.name + "; start one with: mispstamp farm work", nil
}
