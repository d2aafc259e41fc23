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

// Feed lets a demuxer read from an [io.Reader], straight into FFmpeg's buffer.
type Feed struct {
	reader io.Reader
	err    error
	handle cgo.Handle
	pb     *C.AVIOContext
}

// NewFeed makes r the bytes of an input that is not open yet. Free the Feed after closing the input.
func NewFeed(input *astiav.FormatContext, r io.Reader) (*Feed, error) {
	f := &Feed{reader: r}
	f.handle = cgo.NewHandle(f)
	if f.pb = C.shim_reader_new(C.uintptr_t(f.handle)); f.pb == nil {
		f.handle.Delete()
		return nil, errors.WithStack(errNoMemory)
	}
	cContext(input).pb = f.pb
	return f, nil
}

// Err returns the error that ended the reading, or nil. The demuxer sees only an end, and so gives up what it holds.
func (f *Feed) Err() error {
	if errors.Is(f.err, io.EOF) {
		return nil
	}
	return f.err
}

// Free releases the Feed.
func (f *Feed) Free() {
	C.shim_io_free(f.pb)
	f.handle.Delete()
}

//export shimRead
func shimRead(handle C.uintptr_t, buffer *C.uint8_t, size C.int) C.int {
	f, _ := cgo.Handle(handle).Value().(*Feed)
	for f.err == nil {
		var n int
		n, f.err = f.reader.Read(unsafe.Slice((*byte)(buffer), size))
		if n > 0 {
			return C.int(n)
		}
	}
	return C.int(astiav.ErrEof)
}
