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

// IOState tells how the reading or writing of a context's bytes stands.
type IOState struct {
	Position int64
	AtEnd    bool
	Err      error
}

// StateOf returns the state of a context, which is zero if the format does its own input or output.
func StateOf(fc *astiav.FormatContext) IOState {
	pb := cContext(fc).pb
	if pb == nil {
		return IOState{}
	}
	return IOState{Position: int64(pb.pos), AtEnd: pb.eof_reached != 0, Err: check(pb.error)}
}

// Protocol is a connection or file that FFmpeg's protocols have opened.
type Protocol struct{ pb *C.AVIOContext }

// Open opens a URL for reading or for writing, and takes the options that it uses out of the dictionary.
func (w *Watch) Open(url string, mode astiav.IOContextFlag, options *astiav.Dictionary) (p *Protocol, err error) {
	p = &Protocol{}
	callback := C.shim_watch_callback(w.c)
	withCString(url, func(c *C.char) {
		err = check(C.avio_open2(&p.pb, c, C.int(mode), &callback, cDictionary(options)))
	})
	return p, err
}

// Serve makes p the destination of an output.
func (p *Protocol) Serve(output *astiav.FormatContext) { cContext(output).pb = p.pb }

// Read returns what has arrived, without waiting for buffer to fill.
func (p *Protocol) Read(buffer []byte) (int, error) {
	n := C.avio_read_partial(p.pb, (*C.uchar)(unsafe.SliceData(buffer)), C.int(len(buffer)))
	if astiav.Error(n) == astiav.ErrEof {
		return 0, io.EOF
	}
	return max(int(n), 0), check(n)
}

// Write sends data at once.
func (p *Protocol) Write(data []byte) (int, error) {
	C.avio_write(p.pb, (*C.uchar)(unsafe.SliceData(data)), C.int(len(data)))
	C.avio_flush(p.pb)
	if err := check(p.pb.error); err != nil {
		return 0, err
	}
	return len(data), nil
}

// Close sends what is buffered and closes the URL.
func (p *Protocol) Close() error { return check(C.avio_closep(&p.pb)) }
