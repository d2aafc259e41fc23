package shim

// #include "shim.h"
import "C"

import (
	"io"
	"runtime/cgo"
	"unsafe"
)

// DivertTransport has the transport stream that an input gets over RTP written to w, in place of being demuxed.
// It needs [IsWrapped].
func (w *Watch) DivertTransport(to io.Writer) {
	w.transport = cgo.NewHandle(to)
	C.shim_watch_divert(w.c, C.uintptr_t(w.transport))
}

//export shimTransport
func shimTransport(handle C.uintptr_t, data *C.uint8_t, size C.int) {
	if to, ok := cgo.Handle(handle).Value().(io.Writer); ok && size > 0 {
		_, _ = to.Write(unsafe.Slice((*byte)(data), size)) // a reader that has left also interrupts the demuxer
	}
}
