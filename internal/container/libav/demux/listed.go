package demux

import (
	"bytes"
	"cmp"
	"context"
	"crypto/aes"
	"io"
	"io/fs"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/retry"
)

// listedFiles opens the files that a playlist or a manifest names. It is a [playlist.Files].
type listedFiles struct {
	ctx     context.Context
	source  *container.Input
	root    string             // see [opener]
	options shim.Options       // that the demuxer has for each request
	main    *playlist.Document // the input's own, as it was first read
}

func (f *listedFiles) open(file endpoint.Listed) (*endpoint.Input, error) {
	file.Options = f.options
	return f.source.OpenListed(f.ctx, file, f.root)
}

// Exists implements [playlist.Files]. A bucket denies the reading of what it does not have. Any other failure shows
// when the file is read.
func (f *listedFiles) Exists(name string) bool {
	in, err := f.open(endpoint.Listed{Name: name, MayBeAbsent: true})
	if err == nil {
		in.Close()
	}
	return !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission)
}

// ReadDocument implements [playlist.Files].
func (f *listedFiles) ReadDocument(name string) (*playlist.Document, error) {
	in, err := f.open(endpoint.Listed{Name: name})
	if err != nil {
		return nil, err
	}
	defer in.Close()
	return readDocument(in)
}

// readDocument reads a list, and refuses one that would take FFmpeg too much memory.
func readDocument(in *endpoint.Input) (*playlist.Document, error) {
	text := bytes.NewBuffer(make([]byte, 0, min(in.Size, playlist.MaxSize)+bytes.MinRead))
	if _, err := text.ReadFrom(io.LimitReader(readerOf(in), playlist.MaxSize+1)); err != nil {
		return nil, errors.WithStack(err)
	}
	d := &playlist.Document{Name: in.Name, Location: in.Location, Text: text.Bytes()}
	if in.Reader != nil { // nothing lies beside it
		d.Location = "caller://stream/"
	}
	return d, playlist.CheckLimits(withoutQuery(cmp.Or(in.Location, in.Name)), d.Text)
}

func readerOf(in *endpoint.Input) io.Reader {
	if in.File != nil {
		return io.NewSectionReader(in.File, 0, in.Size)
	}
	return in.Stream
}

// readKey returns one for AES-128.
func (f *listedFiles) readKey(name string) ([]byte, error) {
	in, err := f.open(endpoint.Listed{Name: name})
	if err != nil {
		return nil, err
	}
	defer in.Close()
	key, err := io.ReadAll(io.LimitReader(readerOf(in), aes.BlockSize))
	if err == nil && len(key) < aes.BlockSize {
		err = errors.Errorf("it has %d bytes, and a key has %d", len(key), aes.BlockSize)
	}
	return key, errors.WithStack(err)
}

// place is a line that names a file. Its document is nil if the line is not known.
type place struct {
	document *playlist.Document
	line     int
	what     string // the file is, such as "segment"
	file     string
}

// unreadable returns the error for a file that cannot be had, or nil if err is.
func (f *listedFiles) unreadable(at place, err error) error {
	if err == nil {
		return nil
	}
	name := fault.MaskName(at.file)
	if endpoint.IsData(at.file) { // it may be a key
		name = "in a data URI"
	}
	if last := retry.LastFailure(err); last != nil { // the timeout has come before the last try
		err = errors.WithMessage(err, last.Error()+", and then")
	}
	err = errors.WithMessagef(fault.Plain(live.Explain(at.file, err)), "its %s %s cannot be read", at.what, name)
	if at.document == nil {
		return err
	}
	return f.inDocument(at.document, at.document.At(at.line, err))
}

// inDocument adds the name of the document that an error is of, unless that is the input.
func (f *listedFiles) inDocument(d *playlist.Document, err error) error {
	if d.Name == f.main.Name {
		return err
	}
	return errors.WithMessage(err, fault.MaskName(d.Name))
}
