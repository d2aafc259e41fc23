package shim

// #include "shim.h"
import "C"

import (
	"io"
	"runtime/cgo"
	"unsafe"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"
)

// Sink lets a muxer write to an [io.WriteSeeker], straight from FFmpeg's buffer or the packet.
type Sink struct {
	to     io.WriteSeeker
	err    error
	handle cgo.Handle
	pb     *C.AVIOContext
}

// NewSink makes to the destination of an output. Free the Sink after the output.
func NewSink(output *astiav.FormatContext, to io.WriteSeeker) (*Sink, error) {
	s := &Sink{to: to}
	s.handle = cgo.NewHandle(s)
	if s.pb = C.shim_writer_new(C.uintptr_t(s.handle)); s.pb == nil {
		s.handle.Delete()
		return nil, errors.WithStack(errNoMemory)
	}
	cContext(output).pb = s.pb
	return s, nil
}

// Err returns the destination's own error, of which the muxer knows only that there was one.
func (s *Sink) Err() error { return s.err }

// Free releases the Sink.
func (s *Sink) Free() {
	C.shim_io_free(s.pb)
	s.handle.Delete()
}

//export shimWrite
func shimWrite(handle C.uintptr_t, buffer *C.uint8_t, size C.int) C.int {
	s, _ := cgo.Handle(handle).Value().(*Sink)
	if s.err == nil {
		_, s.err = s.to.Write(unsafe.Slice((*byte)(buffer), size))
	}
	if s.err != nil {
		return C.int(astiav.ErrEio)
	}
	return size
}

//export shimSeek
func shimSeek(handle C.uintptr_t, offset C.int64_t, whence C.int) C.int64_t {
	s, _ := cgo.Handle(handle).Value().(*Sink)
	if whence == C.AVSEEK_SIZE { // FFmpeg then seeks to the end to find out
		return -C.ENOSYS
	}
	var position int64
	if s.err == nil {
		position, s.err = s.to.Seek(int64(offset), int(whence&^C.AVSEEK_FORCE))
	}
	if s.err != nil {
		return C.int64_t(astiav.ErrEio)
	}
	return C.int64_t(position)
}
