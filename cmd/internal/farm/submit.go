package farm

import (
	"context"
	"crypto/rand"
	"path/filepath"
	"slices"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/nats-io/nats.go"
	"github.com/pkg/errors"
)

// ErrBusy matches the refusal of a job whose output another job in the queue is to write.
var ErrBusy = errors.New("another job has that output")

// Submission is jobs that are queued together, and can be waited for.
type Submission struct {
	queue   *Queue
	root    string              // that relative names are below, if it is known
	keys    []string            // of the jobs that were in the queue, in order
	results []string            // the same for the results, if there is a root
	bare    map[string]*entry   // the jobs in the queue that have a bare key, by the one that they would have
	pending map[string][]*entry // by key
	cursor  uint64              // no result of theirs is before this one
	count   int
}

// Begin begins a submission, whose relative names are below a root, unless that is "".
func (q *Queue) Begin(ctx context.Context, root string) (*Submission, error) {
	results, err := q.results.state(ctx)
	if err != nil {
		return nil, err
	}
	s := &Submission{
		queue:   q,
		root:    root,
		bare:    map[string]*entry{},
		pending: map[string][]*entry{},
		cursor:  results.LastSeq + 1,
	}
	if root != "" {
		s.results, err = q.results.keys(ctx)
		if err != nil {
			return nil, err
		}
		slices.Sort(s.results)
	}
	s.keys, err = q.jobs.keys(ctx)
	slices.Sort(s.keys)
	if err != nil || !slices.ContainsFunc(s.keys, isBare) {
		return s, err
	}
	all, err := q.jobs.scan(ctx, 1)
	for _, m := range all {
		if e := entryOf(m); isBare(e.key) {
			s.bare[keyFor(e.key, e.job.Out)] = e
		}
	}
	return s, err
}

// Add queues a job, and reports whether it is new: one that is waiting or running already is left at that.
// If its input was seen, a worker that lacks it is the quicker to doubt its own storage.
func (s *Submission) Add(ctx context.Context, j *job.Job, wasSeen bool) (isNew bool, err error) {
	ours := &entry{key: keyFor(j.ID(), j.Out), ticket: rand.Text(), job: *j}
	header := nats.Header{ticketHeader: {ours.ticket}}
	if wasSeen {
		header.Set(seenHeader, "1")
	}
	holder, err := s.holderElsewhere(ctx, j)
	for holder == nil && err == nil {
		err = s.queue.jobs.put(ctx, ours.key, header, encode(j))
		if err == nil {
			holder = ours
		} else if errors.Is(err, errTaken) {
			holder, err = s.queue.holder(ctx, ours.key, ours.ticket)
		}
	}
	if err != nil {
		return false, err
	}
	if other := holder.blank(); holder.job.ID() != j.ID() {
		err = errors.Errorf("job %s is in the queue to write it, from %s; "+
			"to replace that, first run: mispstamp farm cancel %[1]s", ShortID(other.ID), other.In)
		return false, fault.InFile(j.Out, fault.Mark(err, ErrBusy))
	}
	s.pending[holder.key] = append(s.pending[holder.key], holder)
	s.count++
	return holder.ticket == ours.ticket, s.forgetUnrooted(ctx, j)
}

// unrooted returns the name that an output has without the root, or "" if it has no other.
func (s *Submission) unrooted(out string) string {
	if s.root == "" || !filepath.IsLocal(out) || !storage.IsLocal(out) {
		return ""
	}
	return storage.Join(s.root, out)
}

// forgetUnrooted removes the result that a job's output has under that name, which the job's own cannot replace.
func (s *Submission) forgetUnrooted(ctx context.Context, j *job.Job) error {
	key := keyFor("", s.unrooted(j.Out))
	if _, isListed := slices.BinarySearch(s.results, key); !isListed {
		return nil
	}
	old, err := s.queue.results.get(ctx, key)
	if old == nil {
		return err
	}
	return s.queue.results.remove(ctx, old.Sequence)
}

// holderElsewhere returns the job that has the same output under another key, or nil. That is one with a bare key, or
// one whose files are named from a root where this one's are not, or the other way round.
func (s *Submission) holderElsewhere(ctx context.Context, j *job.Job) (*entry, error) {
	forms := []job.Job{*j}
	if out := s.unrooted(j.Out); out != "" {
		forms = append(forms, job.Job{Out: out})
	} else {
		for root := j.Out; storage.Dir(root) != root; {
			root = storage.Dir(root)
			if _, ok := storage.Below(root, j.In); ok {
				out, _ := storage.Below(root, j.Out)
				forms = append(forms, job.Job{Out: out})
			}
		}
	}
	for i, form := range forms {
		key := keyFor(form.ID(), form.Out)
		if old := s.bare[key]; old != nil {
			key = old.key
		} else if _, isListed := slices.BinarySearch(s.keys, key); i == 0 || !isListed {
			continue
		}
		if e, err := s.queue.holder(ctx, key, ""); err != nil || e != nil {
			return e, err
		}
	}
	return nil, nil
}

// holder returns the job that has a key, or nil. One that has ended makes way, unless it has the given ticket.
func (q *Queue) holder(ctx context.Context, key, ticket string) (*entry, error) {
	m, err := q.jobs.get(ctx, key)
	if m == nil {
		return nil, err
	}
	e := entryOf(m)
	result, err := q.results.get(ctx, key)
	if e.endsWith(result) && e.ticket != ticket {
		return nil, q.jobs.remove(ctx, e.sequence)
	}
	return e, err
}

// ShortID returns as much of a job's ID as tells it from all others in a queue.
func ShortID(id string) string {
	const digits = 12 // 48 bits
	return id[:min(len(id), digits)]
}
