package farm

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

// errUnwanted stops a job that has ended elsewhere, so that it cannot replace the output of a later one.
var errUnwanted = errors.New("the job has been cancelled, or done by another worker")

// These trade how soon a job is run once it can be against the load of delivering it again and again.
const (
	longestReturnDelay = 2 * time.Minute
	longestRetryDelay  = time.Hour
)

// delivery is one try of a job, in a worker's hands. If its acknowledgement is lost, it is delivered again.
type delivery struct {
	*entry
	worker  *Worker
	message jetstream.Msg
	log     *slog.Logger
	id      string

	try      uint64   // counts from 1, without the times that it was given back
	returned uint64   // those
	seen     *message // the result that its key had at the start, or nil

	ctx           context.Context
	stop          context.CancelCauseFunc
	stopHeartbeat func()
}

func (w *Worker) receive(message jetstream.Msg) *delivery {
	about, err := message.Metadata()
	if err != nil {
		about = &jetstream.MsgMetadata{NumDelivered: 1}
	}
	d := &delivery{worker: w, message: message, try: about.NumDelivered}
	d.entry = newEntry(message.Subject(), about.Sequence.Stream, message.Headers(), message.Data())
	blank := d.blank()
	d.id = blank.ID
	d.log = w.Log.With("id", blank.ID, "op", blank.Operation, "in", blank.In)
	d.ctx, d.stop = context.WithCancelCause(w.queue.broken)
	d.stopHeartbeat = d.heartbeat()
	w.update(func(p *Presence) { p.Jobs = append(p.Jobs, d.id) })
	return d
}

// release lets go of the job, and acknowledges it by a function unless that is nil.
func (d *delivery) release(acknowledge func() error) {
	d.stop(nil)
	d.stopHeartbeat()
	d.worker.update(func(p *Presence) {
		i := slices.Index(p.Jobs, d.id)
		p.Jobs = slices.Delete(p.Jobs, i, i+1)
	})
	if acknowledge != nil {
		_ = acknowledge() // if it is lost, the lease runs out
	}
}

// admit reports whether the job is to be run here. If not, it has been released.
func (d *delivery) admit() bool {
	q := d.worker.queue
	err := d.insist(func() (err error) {
		d.seen, err = q.results.get(q.broken, d.key)
		return err
	})
	if err == nil && d.try > 1 {
		var m *message
		m, err = q.returns.get(q.broken, d.key)
		if d.endsWith(m) {
			d.returned, _ = strconv.ParseUint(string(m.Data), 10, 64) // what cannot be read is none
			d.try -= min(d.returned, d.try-1)
		}
	}
	switch {
	case err != nil:
		d.log.Error("cannot look it up; the job will be delivered again", "error", err.Error())
		d.release(nil)
	case d.endsWith(d.seen):
		d.release(d.message.Ack)
	default:
		return d.problem != nil || !d.givesBack(false)
	}
	return false
}

// givesBack releases the job at no cost to it if the worker's storage is not there, and reports whether it has.
// A bucket is asked only once the job has failed.
func (d *delivery) givesBack(hasFailed bool) bool {
	w := d.worker
	if !hasFailed && w.Sandbox.IsRemote() {
		return false
	}
	err := w.Sandbox.CheckStorage(w.queue.broken, &d.job, d.wasSeen)
	rest := w.rest()
	if errors.Is(err, job.ErrEmptyFolder) { // the jobs behind it may be for other folders
		rest = storagePoll
		if d.returned > 0 {
			rest = 0
		}
		jobs, _ := w.queue.jobs.state(w.queue.broken) // without an answer, it is given back once more
		if d.returned >= w.Tries && jobs.Msgs == 1 {  // no worker has found it
			err = nil
		}
	}
	w.noteStorage(err, d.entry, rest)
	if err == nil {
		return false
	}
	header := nats.Header{ticketHeader: {d.ticket}}
	count := strconv.AppendUint(nil, d.returned+1, 10)
	_ = w.queue.returns.put(w.queue.broken, d.key, header, count) // at worst it costs a try
	// Once it has come back again it waits, so that it does not hide the jobs behind it from this worker.
	delay := min(w.rest()*time.Duration(d.returned), longestReturnDelay)
	d.log.Warn("given back", "error", err.Error())
	w.Metrics.returns.Inc()
	d.release(func() error { return d.message.NakWithDelay(delay) })
	return true
}

// handle runs the job, and releases it.
func (d *delivery) handle() {
	w := d.worker
	w.Metrics.running.Inc()
	result := d.run()
	w.Metrics.running.Dec()
	result.ID = d.id
	result.Worker = w.Name
	result.Tries = min(d.try, w.Tries)
	log := d.log.With("try", d.try, "seconds", result.Seconds)
	hasFailed := result.Status == job.Failed
	switch cause := context.Cause(d.ctx); {
	case hasFailed && errors.Is(cause, errUnwanted):
		log.Warn("dropped", "error", cause.Error())
		d.release(d.message.Ack)
	case hasFailed && cause != nil:
		d.release(nil)
	case hasFailed && result.Exit == fault.Failed && d.givesBack(true):
	case result.Transient && d.try < w.Tries:
		delay := min(retry.Backoff(w.BackOff, int(d.try)), longestRetryDelay)
		log.Warn("will try again", "error", result.Error, "after", delay.String())
		w.Metrics.retries.Inc()
		d.release(func() error { return d.message.NakWithDelay(delay) })
	default:
		d.finish(result, log)
	}
}

func (d *delivery) run() job.Result {
	w := d.worker
	err := d.problem
	if err == nil && d.try > w.Tries {
		const problem = "given up after %d tries: its worker did not finish it, so it may be what ends workers"
		err = errors.Errorf(problem, w.Tries)
	}
	if err != nil {
		result := d.blank()
		result.Fail(err)
		return result
	}
	return job.Runner{Sandbox: w.Sandbox, Confirm: d.confirm}.Run(d.ctx, &d.job, nil)
}

// confirm stops the job unless it is still wanted.
func (d *delivery) confirm(ctx context.Context) error {
	q := d.worker.queue
	result, err := q.results.get(ctx, d.key)
	isQueued := false
	if err == nil && !d.endsWith(result) {
		isQueued, err = q.isQueued(ctx, d.entry)
	}
	if err == nil && !isQueued {
		d.stop(errUnwanted)
		return errUnwanted
	}
	return fault.Mark(err, fault.ErrTransient)
}

func (d *delivery) finish(result job.Result, log *slog.Logger) {
	w := d.worker
	if err := d.insist(func() error { return d.report(result) }); err != nil {
		log.Error("cannot report; the job will be delivered again", "error", err.Error())
		d.release(nil)
		return
	}
	w.Metrics.count(result)
	if result.Status != job.Failed && w.Sandbox.IsRemote() {
		w.noteStorage(nil, nil, 0)
	}
	if result.Status == job.Failed {
		w.update(func(p *Presence) { p.Failed++ })
		log.Error("failed", "error", result.Error, "exit", result.Exit)
	} else {
		w.update(func(p *Presence) { p.Done++ })
		log.Info(string(result.Status), "frames", result.Frames, "warnings", result.Warnings)
	}
	d.release(d.message.Ack)
}

// report stores the result, unless the job has one. An output that was made counts for more than a cancellation
// that came too late.
func (d *delivery) report(result job.Result) error {
	q := d.worker.queue
	for seen := d.seen; ; {
		err := q.storeResult(q.broken, d.entry, result, seen, d.noteFailure)
		if !errors.Is(err, errTaken) {
			return err
		}
		seen, err = q.results.get(q.broken, d.key)
		if err != nil {
			return err
		}
		if d.endsWith(seen) {
			other, _ := decodeResult(seen) // what cannot be read is no cancellation
			if other.Status != job.Cancelled || result.Status != job.Done || result.Out == "" {
				return nil
			}
		} else if isQueued, err := q.isQueued(q.broken, d.entry); !isQueued || err != nil {
			return err
		}
	}
}

// heartbeat keeps the job's lease, and sees that it is still wanted, until the function that it returns is called.
func (d *delivery) heartbeat() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var beating sync.WaitGroup
	every := func(do func()) {
		beating.Go(func() {
			for sleep(ctx, beatFor(d.worker.Lease)) {
				do()
			}
		})
	}
	every(func() { _ = d.message.InProgress() }) // a lease that is lost only has the job done twice
	every(func() { _ = d.confirm(ctx) })         // it is asked again before the output gets its name
	return func() {
		cancel()
		beating.Wait()
	}
}
