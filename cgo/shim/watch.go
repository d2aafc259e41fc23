package shim

// #include "shim.h"
import "C"

import (
	"context"
	"strings"
	"sync"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"
)

// NoFragment begins the error that [Watch.Logged] gives for DASH only if there was no other.
const NoFragment = C.SHIM_NO_FRAGMENT

var logOnce sync.Once

// LeaveLogAlone keeps this package from taking over FFmpeg's log callback. Errors then lack FFmpeg's own words.
func LeaveLogAlone() { logOnce.Do(func() {}) }

// Watch interrupts a format context's blocked calls when a Go context ends, and keeps the errors that it logs.
// FFmpeg's return codes say little, and a demuxer that meets damage often only logs it.
type Watch struct {
	c    *C.ShimWatch
	stop func() bool
	done chan struct{}
}

// NewWatch returns a Watch. Free it after whatever it watches.
func NewWatch(ctx context.Context) (*Watch, error) {
	logOnce.Do(func() { C.shim_install_log() })
	w := &Watch{c: C.shim_watch_new(), done: make(chan struct{})}
	if w.c == nil {
		return nil, errors.WithStack(errNoMemory)
	}
	w.stop = context.AfterFunc(ctx, func() {
		C.shim_watch_interrupt(w.c)
		close(w.done)
	})
	return w, nil
}

// Attach begins to watch a context that is not open yet.
func (w *Watch) Attach(fc *astiav.FormatContext) {
	cContext(fc).interrupt_callback = C.shim_watch_callback(w.c)
}

// Skipped returns how often the demuxer of a playlist has gone on past segments that it could not have.
func (w *Watch) Skipped() int { return int(C.shim_watch_skipped(w.c)) }

// Logged returns the first error that was logged since the last call, on one line, or "".
func (w *Watch) Logged() string {
	var text [C.SHIM_LOG_SIZE]C.char
	C.shim_watch_take_log(w.c, &text[0])
	return strings.TrimRight(strings.Join(strings.Fields(C.GoString(&text[0])), " "), ".")
}

// Explain adds to an error from FFmpeg what it logged.
func (w *Watch) Explain(err error) error {
	if err == nil {
		return nil
	}
	if text := w.Logged(); text != "" {
		return errors.Wrap(err, text)
	}
	return errors.WithStack(err)
}

// Free releases the Watch.
func (w *Watch) Free() {
	if !w.stop() {
		<-w.done
	}
	C.shim_watch_free(w.c)
}

// Confine lets an input that is attached, and not open yet, read only the files under a folder.
// The folder's path must be absolute, and have no links in it.
func (w *Watch) Confine(input *astiav.FormatContext, root string) (err error) {
	withCString(strings.TrimSuffix(root, "/")+"/", func(c *C.char) { err = check(C.shim_watch_confine(w.c, cContext(input), c)) })
	return err
}

// Strayed reports whether a confined input has named something that it may not read.
func (w *Watch) Strayed() bool { return C.shim_watch_strayed(w.c) != 0 }
