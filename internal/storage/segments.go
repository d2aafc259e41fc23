package storage

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/storage/web"
	"github.com/pkg/errors"
)

// This file opens what a muxer writes by itself, such as a playlist and its segments.

// Watch returns a Watch for a muxer, and the options for the protocols that FFmpeg speaks for it.
func (o *Output) Watch(ctx context.Context) (*shim.Watch, shim.Options, error) {
	watch, err := o.network.watch(ctx, o.Name)
	return watch, o.network.options(nil), err
}

// OpenPart opens what a muxer asks to write, or returns nil to leave that to FFmpeg.
func (o *Output) OpenPart(ctx context.Context, r *shim.Request) (io.WriteCloser, error) {
	path, isPath := pathOf(r.URL)
	if o.uploads(r.URL, r.Options) {
		return o.upload(ctx, r.URL, r.Options)
	}
	if IsObject(r.URL) && o.Live { // a playlist is written again and again
		part := &object{ctx: ctx, name: r.URL, overwrite: o.Overwrite || !IsSegmentName(r.URL)}
		return part.writer()
	}
	if info, err := os.Stat(path); !isPath || (err == nil && !info.Mode().IsRegular()) {
		r.Add = o.network.options(r.Options)
		return nil, nil
	}
	if err := o.rules.spare(path); err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); o.Live && !o.Overwrite && err == nil && info.ModTime().Before(o.began.Add(-coarseClock)) && filepath.Ext(path) != ".tmp" {
		return nil, errors.WithStack(ErrExists) // it is of an earlier recording
	}
	file, err := o.rules.privacy.open(path, os.O_WRONLY|os.O_TRUNC)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	return partFile{&sparseWriter{file: &File{File: file}}, o.Live}, nil
}

// coarseClock is how far behind the present the system's clock for files may be.
const coarseClock = 20 * time.Millisecond

type partFile struct {
	*sparseWriter
	live bool // no commit will sync it
}

func (p partFile) Close() (err error) {
	if p.live {
		err = system.sync(p.file.File)
	}
	return errors.WithStack(cmp.Or(err, system.close(p.file.File)))
}

type writerAt struct{ file *os.File }

func (w writerAt) WriteAt(data []byte, offset int64) (int, error) {
	n, err := system.writeAt(w.file, data, offset)
	return n, errors.WithStack(err)
}

func (o *Output) upload(ctx context.Context, name string, format shim.Options) (io.WriteCloser, error) {
	options := web.Options(o.network.options(format))
	client, err := o.network.web(options)
	if err != nil {
		return nil, err
	}
	if options.NeedsLength() {
		return &heldUpload{send: func(data *io.SectionReader) error { return client.Send(ctx, name, options, data) }}, nil
	}
	upload, err := client.Upload(ctx, name, options)
	if err != nil {
		return nil, err
	}
	return upload, nil
}

// heldUpload is sent once its length is known.
type heldUpload struct {
	Scratch
	send func(*io.SectionReader) error
}

func (u *heldUpload) Close() error {
	defer u.Scratch.Close()
	return u.send(u.Bytes())
}
