package backend

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// Watchdog is the context of one request, which ends with fault.ErrStalled if the other end is silent for too long.
// Only the time that is spent waiting for it counts.
type Watchdog struct {
	Context context.Context
	Cancel  context.CancelCauseFunc
	timeout time.Duration
}

// NewWatchdog returns a Watchdog, which must be cancelled in the end. With a timeout of zero it waits for ever.
func NewWatchdog(ctx context.Context, timeout time.Duration) *Watchdog {
	w := &Watchdog{timeout: timeout}
	w.Context, w.Cancel = context.WithCancelCause(ctx)
	return w
}

// Arm begins a wait, and returns the function to call once the other end has answered.
func (w *Watchdog) Arm() (disarm func() bool) {
	if w.timeout <= 0 {
		return func() bool { return true }
	}
	return time.AfterFunc(w.timeout, func() { w.Cancel(fault.ErrStalled) }).Stop
}
