package farm

import (
	"context"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

// blockage is a job that cannot end, because the server does not take its result.
//
// The worker then holds on to the job, takes no other, and is unhealthy. Were the job given back, it would be run again
// and again to no end, and at last be given up for having had too many tries.
type blockage struct {
	delivery *delivery
	cause    error
}

// errDraining ends the tries to store a result. Its job will be delivered again.
var errDraining = errors.New("the worker is stopping")

// insist repeats a request to the stream of results until it succeeds, the job is stopped, or the worker is.
func (d *delivery) insist(request func() error) error {
	w := d.worker
	defer w.unblock(d)
	for {
		err := request()
		if err == nil || d.ctx.Err() != nil || w.isDraining() {
			return err
		}
		w.block(d, err)
		if !sleep(d.ctx, storagePoll) {
			return err
		}
	}
}

// noteFailure takes one failed try to store the result. Such tries go on for minutes, to ride out an election.
func (d *delivery) noteFailure(err error) error {
	w := d.worker
	if errors.Is(err, context.Canceled) || !w.queue.IsConnected() { // that is told as what it is
		return nil
	}
	w.block(d, err)
	if w.isDraining() && errors.As(err, new(*jetstream.APIError)) {
		return errors.WithMessage(errDraining, err.Error())
	}
	return nil
}

func (w *Worker) isDraining() bool { return !w.queue.waitsForServer.Load() }

func (w *Worker) block(d *delivery, cause error) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	cause = errors.WithMessage(cause, "it cannot store results")
	if i := slices.IndexFunc(w.blockages, func(b blockage) bool { return b.delivery == d }); i >= 0 {
		w.blockages[i].cause = cause
		return
	}
	w.blockages = append(w.blockages, blockage{d, cause})
	d.log.Error("cannot report; holding the job, and taking no other", "error", cause.Error())
	w.poke()
}

func (w *Worker) unblock(d *delivery) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	before := len(w.blockages)
	w.blockages = slices.DeleteFunc(w.blockages, func(b blockage) bool { return b.delivery == d })
	if len(w.blockages) < before {
		d.log.Info("no longer holding the job")
		w.poke()
	}
}

// blocked returns how many jobs are held.
func (w *Worker) blocked() int {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return len(w.blockages)
}
