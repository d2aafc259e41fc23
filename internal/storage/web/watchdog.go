package web

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// watchdog times an upload, in which one wait may span many reads and writes. Each of those begins the timeout anew, so
// that a slow server is not taken for a silent one. It is safe for concurrent use.
type watchdog struct {
	*backend.Watchdog

	mutex  sync.Mutex
	disarm func() bool // nil while nobody waits
}

func newWatchdog(ctx context.Context, timeout time.Duration) *watchdog {
	return &watchdog{Watchdog: backend.NewWatchdog(ctx, timeout)}
}

// start begins a wait, and stop ends it.
func (w *watchdog) start() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.disarm = w.Arm()
}

func (w *watchdog) stop() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.disarm()
	w.disarm = nil
}

// feed takes a sign of life.
func (w *watchdog) feed() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.disarm != nil && w.disarm() {
		w.disarm = w.Arm()
	}
}

// watch returns a body, of the request or of its answer, whose progress is a sign of life.
func (w *watchdog) watch(body io.Reader) io.Reader { return feedingReader{body, w} }

type feedingReader struct {
	body     io.Reader
	watchdog *watchdog
}

// Read implements [io.Reader].
func (r feedingReader) Read(buffer []byte) (int, error) {
	defer r.watchdog.feed()
	return r.body.Read(buffer)
}
