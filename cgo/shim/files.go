package shim

// #include "shim.h"
import "C"

import (
	"cmp"
	"io"
	"runtime/cgo"
	"sync"

	"github.com/asticode/go-astiav"
)

// Request is a format's wish to open a file or a URL.
type Request struct {
	URL     string
	Writing bool
	Options Options // those that the format has for the protocol

	// If FFmpeg is to open it:
	Add      Options // more options for the protocol
	Unlisted bool    // the format's list of allowed protocols does not apply
}

// Opener stands between a format and the files that it opens by itself, such as the segments of a playlist.
// FFmpeg's formats pass over most failures of these.
type Opener interface {
	// Open returns an [io.Reader] or an [io.Writer], as for [ReadFrom] and [WriteTo], or nil to leave it to FFmpeg.
	Open(*Request) (io.Closer, error)
	// Failed is told of each file that could not be opened, read, written or closed, whoever opened it.
	Failed(url string, writing bool, err error)
}

// files is what the formats of one Watch have open. Some muxers work on threads of their own.
type files struct {
	watch  *Watch
	opener Opener
	handle cgo.Handle

	mutex sync.Mutex
	open  map[*C.AVIOContext]openFile
}

type openFile struct {
	url    string
	bridge *Bridge   // nil if FFmpeg has opened it
	closer io.Closer // the Opener's, or else a Protocol
}

// Serve has an attached context, which is not open yet, ask opener for its files. A Watch serves only one.
func (w *Watch) Serve(fc *astiav.FormatContext, opener Opener) {
	w.files = &files{watch: w, opener: opener, open: map[*C.AVIOContext]openFile{}}
	w.files.handle = cgo.NewHandle(w.files)
	C.shim_watch_serve(w.c, cContext(fc), C.uintptr_t(w.files.handle))
}

// CloseFiles closes the files from the Opener that a format, which must have been freed, has forgotten.
func (w *Watch) CloseFiles() {
	if w.files == nil {
		return
	}
	for pb, file := range w.files.open {
		if file.bridge != nil { // FFmpeg closes an input's first file without a word to us
			w.files.close(pb)
		}
	}
	w.files.handle.Delete()
	w.files = nil
}

func filesOf(handle C.uintptr_t) *files {
	f, _ := cgo.Handle(handle).Value().(*files)
	return f
}

//export shimOpen
func shimOpen(
	handle C.uintptr_t, s *C.AVFormatContext, pb **C.AVIOContext, url *C.char, flags C.int, options **C.AVDictionary,
) C.int {
	f := filesOf(handle)
	file := openFile{url: C.GoString(url)}
	request := &Request{URL: file.url, Writing: flags&C.AVIO_FLAG_WRITE != 0, Options: optionsOf(options)}
	var err error
	file.closer, err = f.opener.Open(request)
	switch {
	case err != nil:
	case file.closer == nil:
		if request.Unlisted {
			s = nil
		}
		var protocol *Protocol
		protocol, err = f.watch.open(s, request.URL, flags, options, request.Add)
		*pb = protocol.pb
		file.closer = protocol
	default:
		file.bridge, err = newBridge(file.closer, request.Writing)
		if err == nil {
			*pb = file.bridge.pb
		} else {
			_ = file.closer.Close() // nothing has been done with it
		}
	}
	if err != nil {
		f.opener.Failed(file.url, request.Writing, err)
		return codeOf(err)
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.open[*pb] = file
	return 0
}

//export shimClose
func shimClose(handle C.uintptr_t, pb *C.AVIOContext) C.int { return filesOf(handle).close(pb) }

func (f *files) close(pb *C.AVIOContext) C.int {
	f.mutex.Lock()
	file, known := f.open[pb]
	delete(f.open, pb)
	f.mutex.Unlock()
	if !known {
		file.closer = &Protocol{pb: pb}
	}
	writing := pb.write_flag != 0
	if writing {
		C.avio_flush(pb)
	}
	var err error
	if file.bridge == nil {
		earlier := failure(pb)
		closeErr := file.closer.Close()
		err = cmp.Or(earlier, closeErr)
	} else {
		closeErr := file.closer.Close()
		err = cmp.Or(file.bridge.Err(), closeErr)
		file.bridge.Free()
	}
	if err != nil && known {
		f.opener.Failed(file.url, writing, err)
	}
	return codeOf(err)
}

func failure(pb *C.AVIOContext) error {
	if astiav.Error(pb.error) == astiav.ErrEof {
		return nil
	}
	return check(pb.error)
}
