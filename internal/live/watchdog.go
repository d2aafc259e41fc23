package live

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// errReceiverStalled is [fault.ErrStalled] for an output.
var errReceiverStalled = errors.WithMessage(fault.ErrStalled, "the receiver is silent")

// Watchdog holds the calls that FFmpeg makes for one connection of an output to its [Timeouts]. FFmpeg's own options
// for that differ with each protocol, and its RTSP muxer has none, and passes over a write that fails.
type Watchdog struct {
	watchdog      *backend.Watchdog
	timesConnects bool
}

// NewWatchdog returns a Watchdog, which must be stopped in the end.
func NewWatchdog(ctx context.Context, timeouts Timeouts) *Watchdog {
	return &Watchdog{watchdog: backend.NewWatchdog(ctx, timeouts.Silence), timesConnects: timeouts.Connect > 0}
}

// Context returns the one that must interrupt the calls. A stall ends it, so that no later call waits again.
func (w *Watchdog) Context() context.Context { return w.watchdog.Context }

// Connect is [Watchdog.Do] for a call that makes the connection.
func (w *Watchdog) Connect(call func() error) error {
	if !w.timesConnects {
		return call()
	}
	return w.Do(call)
}

// Do makes a call that may block. After a stall it returns that, whatever the call does.
func (w *Watchdog) Do(call func() error) error {
	disarm := w.watchdog.Arm()
	err := call()
	if !disarm() {
		w.Stall()
	}
	if stall := w.Err(); stall != nil {
		return stall
	}
	return err
}

// Stall takes one that was found in another way.
func (w *Watchdog) Stall() { w.watchdog.Cancel(fault.ErrStalled) }

// Err returns the stall, if there has been one.
func (w *Watchdog) Err() error {
	if w.Context().Err() != nil && errors.Is(context.Cause(w.Context()), fault.ErrStalled) {
		return errReceiverStalled
	}
	return nil
}

// Stop frees it.
func (w *Watchdog) Stop() { w.watchdog.Cancel(nil) }
