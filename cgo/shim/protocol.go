package shim

// #include "shim.h"
import "C"

import (
	"io"
	"maps"
	"strings"
	"unsafe"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"
)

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

// Options are the private options of FFmpeg's formats and protocols, or tags.
type Options map[string]string

// Over returns a dictionary of the options and of some defaults. Flags that begin with + or - are added to those.
func (o Options) Over(defaults Options) (*astiav.Dictionary, error) {
	merged := Options{}
	maps.Copy(merged, defaults)
	for key, value := range o {
		if strings.HasSuffix(key, "flags") && merged[key] != "" {
			value = merged[key] + "+" + value
			value = strings.NewReplacer("++", "+", "+-", "-").Replace(value)
		}
		merged[key] = value
	}
	d := astiav.NewDictionary()
	for key, value := range merged {
		if err := d.Set(key, value, 0); err != nil {
			d.Free()
			return nil, errors.WithStack(err)
		}
	}
	return d, nil
}
