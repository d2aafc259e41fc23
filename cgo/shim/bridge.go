package shim

// #include "shim.h"
import "C"

import (
	"cmp"
	"io"
	"runtime/cgo"
	"unsafe"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"
)

// Bridge is an AVIOContext whose bytes come from Go, or go to it. Free it after its format context.
type Bridge struct {
	from   io.Reader
	to     io.Writer
	seeker io.Seeker // of either, if it can
	err    error
	handle cgo.Handle
	pb     *C.AVIOContext
}

// Located is a reader that has come from a URL, perhaps by way of another.
type Located interface {
	// Location returns the URL that the names in it are relative to, or "", and its media type.
	Location() (url, mediaType string)
}

// ReadFrom makes r the bytes of an input that is not open yet. They are read straight into FFmpeg's buffer.
// If r can seek, so can the demuxer. It may be [Located].
func ReadFrom(input *astiav.FormatContext, r io.Reader) (*Bridge, error) {
	return (&Bridge{from: r}).attach(input)
}

// ReadDatagramsFrom gives an open input another source, each Read of which it gets as one packet. That is how the
// demuxer of SDP is fed. What it sends back is dropped.
func ReadDatagramsFrom(input *astiav.FormatContext, r io.Reader) (*Bridge, error) {
	return (&Bridge{from: r, to: io.Discard}).attach(input)
}

// WriteTo makes w the destination of an output. If it cannot seek, it is given each packet at once.
func WriteTo(output *astiav.FormatContext, w io.Writer) (*Bridge, error) {
	return (&Bridge{to: w}).attach(output)
}

func (b *Bridge) attach(fc *astiav.FormatContext) (*Bridge, error) {
	if err := b.allocate(); err != nil {
		return nil, err
	}
	cContext(fc).pb = b.pb
	return b, nil
}

func newBridge(file io.Closer, writing bool) (*Bridge, error) {
	b := &Bridge{}
	if writing {
		b.to, _ = file.(io.Writer)
	} else {
		b.from, _ = file.(io.Reader)
	}
	return b, b.allocate()
}

func (b *Bridge) allocate() (err error) {
	var reads, writes, seeks C.int
	if b.from != nil {
		b.seeker, _ = b.from.(io.Seeker)
		reads = 1
	}
	if b.to != nil {
		b.seeker, _ = b.to.(io.Seeker)
		writes = 1
	}
	if b.seeker != nil {
		seeks = 1
	}
	b.handle = cgo.NewHandle(b)
	b.pb = C.shim_io_new(C.uintptr_t(b.handle), reads, writes, seeks)
	if b.pb == nil {
		b.handle.Delete()
		return errors.WithStack(ErrNoMemory)
	}
	if located, ok := b.from.(Located); ok {
		if url, mediaType := located.Location(); url != "" {
			withCString(url, func(u *C.char) {
				withCString(mediaType, func(t *C.char) { err = check(C.shim_io_locate(b.pb, u, t)) })
			})
		}
	}
	if err != nil {
		b.Free()
	}
	return err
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
	if whence == C.AVSEEK_SIZE && b.to != nil {
		return C.int64_t(b.written())
	} else if whence == C.AVSEEK_SIZE { // FFmpeg then seeks to the last byte to find out
		return -C.ENOSYS
	}
	if b.Err() != nil {
		return C.int64_t(astiav.ErrEio)
	}
	position, err := b.seeker.Seek(int64(offset), int(whence&^C.AVSEEK_FORCE))
	b.err = nil
	if b.to != nil { // a demuxer may try a place that there is not, and read on after the end
		b.err = err
	}
	if err != nil {
		return C.int64_t(astiav.ErrEio)
	}
	return C.int64_t(position)
}

// written returns the size of an output, which may have no last byte yet, or FFmpeg's code for an error.
func (b *Bridge) written() int64 {
	here, errHere := b.seeker.Seek(0, io.SeekCurrent)
	size, errEnd := b.seeker.Seek(0, io.SeekEnd)
	_, errBack := b.seeker.Seek(here, io.SeekStart)
	b.err = cmp.Or(b.err, errHere, errEnd, errBack)
	if b.err != nil {
		return int64(astiav.ErrEio)
	}
	return size
}
