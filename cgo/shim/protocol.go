package shim

// #include "shim.h"
import "C"

import (
	"io"
	"strings"
	"unsafe"

	"github.com/asticode/go-astiav"
)

// Protocol is a connection or file that FFmpeg's protocols have opened.
type Protocol struct {
	pb  *C.AVIOContext
	srt *SRTSender
}

// Open opens a URL for reading or for writing, and takes the options that it uses out of the dictionary.
// It also gives the protocol more options, which need not be used.
func (w *Watch) Open(
	url string, mode astiav.IOContextFlag, options *astiav.Dictionary, more Options,
) (*Protocol, error) {
	return w.open(nil, url, C.int(mode), cDictionary(options), more)
}

func (w *Watch) open(
	s *C.AVFormatContext, url string, flags C.int, options **C.AVDictionary, more Options,
) (*Protocol, error) {
	if options == nil {
		options = new(*C.AVDictionary)
		defer C.av_dict_free(options)
	}
	p := &Protocol{}
	if err := more.addTo(options); err != nil {
		return p, err
	}
	writing := flags&C.AVIO_FLAG_WRITE != 0
	url, more, err := w.detour.ForProtocol(url, writing, optionsOf(options))
	if err != nil {
		return p, err
	}
	var sender *SRTSender
	if writing && strings.HasPrefix(url, "srt:") {
		sender = newSRTSender()
		url, more = sender.marked(url)
	}
	if err := more.addTo(options); err != nil {
		return p, err
	}
	var pb *C.AVIOContext
	withCString(url, func(c *C.char) { err = check(C.shim_watch_open(w.c, s, &pb, c, flags, options)) })
	if err != nil {
		return p, w.Explain(err)
	}
	if sender != nil {
		sender.find()
	}
	return &Protocol{pb: pb, srt: sender}, nil
}

// SRT returns nil unless p sends by that.
func (p *Protocol) SRT() *SRTSender { return p.srt }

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
func (p *Protocol) Close() error {
	pb := p.pb
	p.pb = nil
	if pb != nil && p.srt != nil {
		C.avio_flush(pb)
		p.srt.awaitDelivery()
	}
	if pb != nil { // FFmpeg 7.1 frees only the other list
		C.av_freep(unsafe.Pointer(&pb.protocol_blacklist))
	}
	return check(C.avio_close(pb))
}
