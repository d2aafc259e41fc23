// Package shim supplies what go-astiav lacks: packet bytes without a copy, padded buffers, chapters, side data,
// and FFmpeg's log as the cause of an error.
//
// It serves the other packages of this module, and is no part of its API.
package shim

// #cgo pkg-config: libavformat libavcodec libavutil
// #cgo CFLAGS: -std=c11 -Wall
// #cgo windows LDFLAGS: -lpthread
// #include "shim.h"
import "C"

import (
	"unsafe"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"
)

// Each of these go-astiav types is a struct whose first field points to the FFmpeg type. TestLayout holds it to that.

func cPacket(p *astiav.Packet) *C.AVPacket { return *(**C.AVPacket)(unsafe.Pointer(p)) }

func cStream(s *astiav.Stream) *C.AVStream { return *(**C.AVStream)(unsafe.Pointer(s)) }

func cContext(c *astiav.FormatContext) *C.AVFormatContext {
	return *(**C.AVFormatContext)(unsafe.Pointer(c))
}

func cDictionary(d *astiav.Dictionary) **C.AVDictionary { return (**C.AVDictionary)(unsafe.Pointer(d)) }

// Codes of FFmpeg's that go-astiav has no name for.
const (
	ErrNoMemory = astiav.Error(-C.ENOMEM)
	ErrInvalid  = astiav.Error(-C.EINVAL)
)

func check(code C.int) error {
	if code < 0 {
		return errors.WithStack(astiav.Error(code))
	}
	return nil
}

// withCString lends use a C copy of text.
func withCString(text string, use func(*C.char)) {
	c := C.CString(text)
	defer C.free(unsafe.Pointer(c))
	use(c)
}

// codeOf returns what to tell FFmpeg of an error.
func codeOf(err error) C.int {
	code := astiav.ErrEio
	if err == nil {
		return 0
	}
	errors.As(err, &code)
	return C.int(code)
}
