package shim

// #include "shim.h"
import "C"

import (
	"strings"
	"sync"
	"unsafe"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// logOnce guards FFmpeg's log callback, of which a process has only one.
var logOnce sync.Once

// LeaveLogAlone keeps this package from taking over FFmpeg's log callback. Errors then lack FFmpeg's own words.
func LeaveLogAlone() { logOnce.Do(func() {}) }

// LogKind is what a message in FFmpeg's log means. Only log.c looks at the words.
type LogKind int

// The kinds of message that a [Watch] keeps.
const (
	// LogNothing stands for no message.
	LogNothing LogKind = C.SHIM_LOG_NOTHING
	// LogNoFragment is the DASH demuxer running out of segments, which it logs even at their proper end.
	LogNoFragment LogKind = C.SHIM_LOG_NO_FRAGMENT
	// LogError is any other error, or damage that a demuxer has stepped over.
	LogError LogKind = C.SHIM_LOG_ERROR
	// LogCertificate is an error that concerns a certificate of TLS.
	LogCertificate LogKind = C.SHIM_LOG_CERTIFICATE
	// LogLoss is HLS or DASH going on past a segment that it cannot have, or a file that it cannot name.
	LogLoss LogKind = C.SHIM_LOG_LOSS
)

// LogEntry is a message in FFmpeg's log.
type LogEntry struct {
	Kind LogKind
	Text string // for the user: on one line, and with no secrets
}

// TakeLog returns the message that matters most of those since the last call: the latest loss, or else the first error.
func (w *Watch) TakeLog() LogEntry {
	var text [C.SHIM_LOG_SIZE]C.char
	kind := C.shim_watch_take_log(w.c, &text[0])
	line := strings.Join(strings.Fields(C.GoString(&text[0])), " ")
	return LogEntry{Kind: LogKind(kind), Text: w.detour.Restore(strings.TrimRight(line, "."))}
}

// HasLost reports whether there has been a [LogLoss].
func (w *Watch) HasLost() bool { return C.shim_watch_lost(w.c) > 0 }

// ErrCertificate matches an error of [Watch.Explain] whose cause was a [LogCertificate].
var ErrCertificate = errors.New("a certificate has failed")

// Explain adds to an error from FFmpeg what it logged.
func (w *Watch) Explain(err error) error {
	if err == nil {
		return nil
	}
	if cause := w.detourFailure(); cause != nil {
		return cause
	}
	switch logged := w.TakeLog(); {
	case logged.Text == "":
		return errors.WithStack(err)
	case logged.Kind == LogCertificate:
		return fault.Mark(errors.Wrap(err, logged.Text), ErrCertificate)
	default:
		return errors.Wrap(err, logged.Text)
	}
}

// shimMask takes the secrets out of a line of the log, in place.
//
//export shimMask
func shimMask(line *C.char, size C.size_t) {
	room := unsafe.Slice((*byte)(unsafe.Pointer(line)), size)
	end := copy(room[:size-1], fault.Mask(C.GoString(line)))
	room[end] = 0
}
