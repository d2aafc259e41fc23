package shim

// #include "shim.h"
import "C"

import (
	"runtime"
	"unsafe"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"
)

// Detour leads some of the connections that FFmpeg makes through Go.
type Detour interface {
	// ForProtocol returns the URL that FFmpeg's protocols are to open in place of one, and options to set for it.
	ForProtocol(url string, writing bool, options Options) (string, Options, error)
	// ForFormat is the same for the URL of a format, which may make connections without asking.
	ForFormat(url string, options Options) (string, Options, error)
	// Restore puts the real URLs back in a message.
	Restore(message string) string
	// TakeErr returns why a connection has failed since the last call, or nil. FFmpeg sees only that it was closed.
	TakeErr() error
	// Close delivers what FFmpeg has sent, and ends the connections.
	Close()
}

// direct is the Detour that leads nothing aside.
type direct struct{}

func (direct) ForProtocol(url string, _ bool, _ Options) (string, Options, error) {
	return url, nil, nil
}
func (direct) ForFormat(url string, _ Options) (string, Options, error) { return url, nil, nil }
func (direct) Restore(message string) string                            { return message }
func (direct) TakeErr() error                                           { return nil }
func (direct) Close()                                                   {}

// SetDetour gives one to a Watch that has opened nothing yet. It is closed when that is freed.
func (w *Watch) SetDetour(d Detour) { w.detour = d }

// Detour returns the one that has been set.
func (w *Watch) Detour() Detour { return w.detour }

// OpenInput is FFmpeg's, by way of the [Detour]. What the demuxer's connections log is kept.
func (w *Watch) OpenInput(
	input *astiav.FormatContext, url string, format *astiav.InputFormat, options *astiav.Dictionary,
) error {
	url, err := w.routeFormat(url, options)
	if err != nil {
		return err
	}
	return w.connect(func() error { return input.OpenInput(url, format, options) })
}

// WriteHeader is FFmpeg's, by way of the [Detour]. What the muxer's connections log is kept.
func (w *Watch) WriteHeader(output *astiav.FormatContext, options *astiav.Dictionary) error {
	c := cContext(output)
	url, err := w.routeFormat(C.GoString(c.url), options)
	if err != nil {
		return err
	}
	if url != C.GoString(c.url) {
		C.av_free(unsafe.Pointer(c.url))
		withCString(url, func(text *C.char) { c.url = C.av_strdup(text) })
		if c.url == nil {
			return errors.WithStack(ErrNoMemory)
		}
	}
	return w.connect(func() error { return output.WriteHeader(options) })
}

func (w *Watch) routeFormat(url string, options *astiav.Dictionary) (string, error) {
	url, more, err := w.detour.ForFormat(url, OptionsOf(options))
	if err != nil {
		return "", err
	}
	return url, more.addTo(cDictionary(options))
}

// connect makes a call in which a format may open connections. Their log names no format, so it is known by its thread.
func (w *Watch) connect(call func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	outer := C.shim_watch_hear_protocols(w.c)
	defer C.shim_watch_hear_protocols(outer)
	err := call()
	if err == nil {
		return nil
	}
	if cause := w.detourFailure(); cause != nil {
		return cause
	}
	return err
}

// detourFailure returns the Detour's error, if it has one. What FFmpeg has logged then only follows from that.
func (w *Watch) detourFailure() error {
	cause := w.detour.TakeErr()
	if cause != nil {
		w.TakeLog()
	}
	return cause
}
