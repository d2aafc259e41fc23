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

// Bridge is the AVIOContext of a format context whose bytes come from Go, or go to it. Free it after that context.
type Bridge struct {
	from   io.Reader
	to     io.Writer
	seeker io.Seeker // of either, if it can
	err    error
	handle cgo.Handle
	pb     *C.AVIOContext
}

// ReadFrom makes r the bytes of an input that is not open yet. They are read straight into FFmpeg's buffer.
// If r can seek, so can the demuxer.
func ReadFrom(input *astiav.FormatContext, r io.Reader) (*Bridge, error) {
	if seeker, ok := r.(io.Seeker); ok {
		return attach(input, &Bridge{from: r, seeker: seeker}, 0, 1)
	}
	return attach(input, &Bridge{from: r}, 0, 0)
}

// WriteTo makes w the destination of an output.
func WriteTo(output *astiav.FormatContext, w io.WriteSeeker) (*Bridge, error) {
	return attach(output, &Bridge{to: w, seeker: w}, 1, 1)
}

func attach(fc *astiav.FormatContext, b *Bridge, writes, seeks C.int) (*Bridge, error) {
	b.handle = cgo.NewHandle(b)
	if b.pb = C.shim_io_new(C.uintptr_t(b.handle), writes, seeks); b.pb == nil {
		b.handle.Delete()
		return nil, errors.WithStack(errNoMemory)
	}
	cContext(fc).pb = b.pb
	return b, nil
}

// Err returns the error on Go's side, or nil. A muxer knows only that there was one. A demuxer sees only an end, and
// so gives up what it holds.
func (b *Bridge) Err() error {
	if errors.Is(b.err, io.EOF) && b.from != nil {
		return nil
	}
	return b.err
}

// Free releases the Bridge.
func (b *Bridge) Free() {
	C.shim_io_free(b.pb)
	b.handle.Delete()
}

func bridgeOf(handle C.uintptr_t) *Bridge {
	b, _ := cgo.Handle(handle).Value().(*Bridge)
	return b
}

//export shimRead
func shimRead(handle C.uintptr_t, buffer *C.uint8_t, size C.int) C.int {
	for b := bridgeOf(handle); b.err == nil; {
		var n int
		n, b.err = b.from.Read(unsafe.Slice((*byte)(buffer), size))
		if n > 0 {
			return C.int(n)
		}
	}
	return C.int(astiav.ErrEof)
}

//export shimWrite
func shimWrite(handle C.uintptr_t, buffer *C.uint8_t, size C.int) C.int {
	b := bridgeOf(handle)
	if b.err == nil {
		_, b.err = b.to.Write(unsafe.Slice((*byte)(buffer), size))
	}
	if b.err != nil {
		return C.int(astiav.ErrEio)
	}
	return size
}

//export shimSeek
func shimSeek(handle C.uintptr_t, offset C.int64_t, whence C.int) C.int64_t {
	b := bridgeOf(handle)
	if whence == C.AVSEEK_SIZE { // FFmpeg then seeks to the end to find out
		return -C.ENOSYS
	}
	if b.Err() != nil {
		return C.int64_t(astiav.ErrEio)
	}
	position, err := b.seeker.Seek(int64(offset), int(whence&^C.AVSEEK_FORCE))
	if b.err = nil; b.to != nil { // a demuxer may try a place that there is not, and read on after the end
		b.err = err
	}
	if err != nil {
		return C.int64_t(astiav.ErrEio)
	}
	return C.int64_t(position)
}
