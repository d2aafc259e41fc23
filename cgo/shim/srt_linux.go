package shim

// #include "shim.h"
import "C"

// SRTProgress returns how many acknowledgements an SRT connection has had, and whether it waits for more. Both are zero
// for any other connection, for one that has broken, and unless [IsWrapped].
func (w *Watch) SRTProgress() (acknowledgements int, isWaiting bool) {
	var count C.int
	waiting := C.shim_srt_progress(w.c, &count)
	return int(count), waiting != 0
}

// AbortSRT ends an SRT connection without waiting for what is yet to be delivered. It must still be closed.
func (w *Watch) AbortSRT() { C.shim_srt_abort(w.c) }
