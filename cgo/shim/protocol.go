package shim

// #include "shim.h"
import "C"

import (
	"io"
	"unsafe"

	"github.com/asticode/go-astiav"
)

// Protocol is a connection or file that FFmpeg's protocols have opened.
type Protocol struct{ pb *C.AVIOContext }

// Open opens a URL for reading or for writing, and takes the options that it uses out of the dictionary.
// It also gives the protocol more options, which need not be used.
func (w *Watch) Open(
	url string, mode astiav.IOContextFlag, options *astiav.Dictionary, more Options,
) (*Protocol, error) {
	pb, err := w.open(nil, url, C.int(mode), cDictionary(options), more)
	return &Protocol{pb}, err
}

func (w *Watch) open(
	s *C.AVFormatContext, url string, flags C.int, options **C.AVDictionary, more Options,
) (pb *C.AVIOContext, err error) {
	if options == nil {
		options = new(*C.AVDictionary)
		defer C.av_dict_free(options)
	}
	if err = more.addTo(options); err == nil {
		withCString(url, func(c *C.char) { err = check(C.shim_watch_open(w.c, s, &pb, c, flags, options)) })
	}
	return pb, w.Explain(err)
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
