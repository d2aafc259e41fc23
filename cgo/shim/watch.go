package shim

// #include "shim.h"
import "C"

import (
	"context"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"
)

// Watch interrupts a format context's blocked calls when a Go context ends, and keeps the errors that it logs.
// FFmpeg's return codes say little, and a demuxer that meets damage often only logs it.
type Watch struct {
	c    *C.ShimWatch
	stop func() bool
	done chan struct{}

	detour Detour

	files *files
}

// NewWatch returns a Watch. Free it after whatever it watches.
func NewWatch(ctx context.Context) (*Watch, error) {
	logOnce.Do(func() { C.shim_install_log() })
	w := &Watch{c: C.shim_watch_new(), done: make(chan struct{}), detour: direct{}}
	if w.c == nil {
		return nil, errors.WithStack(ErrNoMemory)
	}
	w.stop = context.AfterFunc(ctx, func() {
		C.shim_watch_interrupt(w.c, 1)
		close(w.done)
	})
	return w, nil
}

// Attach begins to watch a context that is not open yet.
func (w *Watch) Attach(fc *astiav.FormatContext) {
	cContext(fc).interrupt_callback = C.shim_watch_callback(w.c)
}

// IOCount returns a number that grows whenever FFmpeg's protocols read or write for what is watched. If a call leaves
// it as it was, FFmpeg has served that call from its buffers.
func (w *Watch) IOCount() uint64 { return uint64(C.shim_watch_io_count(w.c)) }

// TakeMissed returns how many packets FFmpeg's own RTP has found missing since the last call.
func (w *Watch) TakeMissed() int64 { return int64(C.shim_watch_take_missed(w.c)) }

// Within runs a call that blocks, and interrupts it after a time.
func (w *Watch) Within(limit time.Duration, call func()) {
	fired := make(chan struct{})
	timer := time.AfterFunc(limit, func() {
		C.shim_watch_interrupt(w.c, 1)
		close(fired)
	})
	call()
	if !timer.Stop() {
		<-fired
		C.shim_watch_interrupt(w.c, 0)
	}
}

// Free releases the Watch.
func (w *Watch) Free() {
	w.CloseFiles()
	w.detour.Close()
	if !w.stop() {
		<-w.done
	}
	C.shim_watch_free(w.c)
}
