package farm

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
)

// storagePoll is how often storage that is not there is looked for. It trades idle time against load on its server.
const storagePoll = time.Second

// outage is storage that a worker cannot reach. The zero value is none.
type outage struct {
	cause error
	entry *entry    // of the job that has shown it, or nil
	until time.Time // when another job may be tried, in case this one is at fault
}

// rest is for how long a worker without storage takes no job.
func (w *Worker) rest() time.Duration { return max(w.BackOff, storagePoll) }

// noteStorage takes the outcome of a check of the storage, for a job or for none. After a failure,
// no job is taken for the time of a rest.
func (w *Worker) noteStorage(cause error, e *entry, rest time.Duration) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	was := w.storage.cause
	w.storage = outage{cause, e, time.Now().Add(rest)}
	switch {
	case cause != nil && was == nil:
		w.Log.Error("the storage is not there; giving jobs back", "error", cause.Error())
	case cause == nil && was != nil:
		w.Log.Info("the storage is back")
	default:
		return
	}
	w.poke()
}

// awaitStorage returns once the storage is there, or it is time to see whether another job finds it.
func (w *Worker) awaitStorage(ctx context.Context) {
	for {
		w.mutex.Lock()
		o := w.storage
		w.mutex.Unlock()
		if o.cause == nil {
			return
		}
		var j *job.Job
		if o.entry != nil {
			j = &o.entry.job
		}
		switch err := w.Sandbox.CheckStorage(ctx, j, j != nil && o.entry.wasSeen); {
		case ctx.Err() != nil:
			return
		case err == nil:
			w.noteStorage(nil, nil, 0)
		case time.Now().After(o.until) && j != nil:
			return
		default:
			sleep(ctx, storagePoll)
		}
	}
}
