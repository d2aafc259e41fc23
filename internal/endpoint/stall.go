package endpoint

import (
	"context"
	"io"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// errNotTaken is the failure of an output whose reader has stalled.
var errNotTaken = fault.Mark(errors.New("nothing was taken within the timeout"), fault.ErrStalled)

// watchedPiece is how much is written at once to a stream that has a timeout, so that a reader which is slow is not
// taken for one that has stalled. It is what a pipe frees at a time: one page.
const watchedPiece = 4096

// watchedWriter ends the context of a stream if a write to that blocks for longer than a timeout.
type watchedWriter struct {
	to      io.Writer
	timeout time.Duration
	timer   *time.Timer
}

func newWatchedWriter(to io.Writer, timeout time.Duration, cancel context.CancelCauseFunc) *watchedWriter {
	w := &watchedWriter{to: to, timeout: timeout, timer: time.AfterFunc(timeout, func() { cancel(errNotTaken) })}
	w.timer.Stop()
	return w
}

// Write implements [io.Writer].
func (w *watchedWriter) Write(data []byte) (written int, err error) {
	defer w.timer.Stop()
	for written < len(data) && err == nil {
		w.timer.Reset(w.timeout)
		var n int
		n, err = w.to.Write(data[written:min(written+watchedPiece, len(data))])
		written += n
	}
	return written, err
}

// createWithin creates a pipe's destination, and gives up after a timeout or when ctx ends. To open a named pipe waits
// for its reader, in a system call that nothing interrupts.
func createWithin(
	ctx context.Context, timeout time.Duration, create func() (backend.Destination, error),
) (backend.Destination, error) {
	watchdog := backend.NewWatchdog(ctx, timeout)
	defer watchdog.Cancel(nil)
	defer watchdog.Arm()()
	type result struct {
		made backend.Destination
		err  error
	}
	done := make(chan result)
	go func() {
		made, err := create()
		select {
		case done <- result{made, err}:
		case <-watchdog.Context.Done():
			if err == nil {
				made.Abort() // nobody waits for it
			}
		}
	}()
	select {
	case r := <-done:
		return r.made, r.err
	case <-watchdog.Context.Done():
		if ctx.Err() == nil {
			return nil, errNotTaken
		}
		return nil, errors.WithStack(context.Cause(ctx))
	}
}
