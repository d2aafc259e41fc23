package storage

import (
	"cmp"
	"context"
	"io"
	"os"
	"slices"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// Output is a path, a URL, or "-" for standard output. Nothing is created until it is written.
type Output struct {
	Name      string
	Overwrite bool
	Live      bool // it records what cannot be had again, and so is finished even when its context ends

	file *File // at most one of these
	set  *Set
}

// IsPath reports whether the output is in the file system.
func (o *Output) IsPath() bool { return o.Name != "-" && !IsURL(o.Name) }

// IsStream reports whether the output is a pipe, a device or a URL.
func (o *Output) IsStream() bool {
	info, err := os.Stat(o.Name)
	return !o.IsPath() || (err == nil && !info.Mode().IsRegular() && !info.IsDir())
}

// IsDatagram reports whether the output's protocol keeps the bounds of each write.
func (o *Output) IsDatagram() bool {
	return slices.Contains([]string{"udp", "udplite", "srt"}, Scheme(o.Name))
}

// Label returns the output's name for messages.
func (o *Output) Label() string { return Label(o.Name, "standard output") }

// Check refuses a file that may not be replaced.
func (o *Output) Check() error {
	switch info, err := os.Stat(o.Name); {
	case o.IsStream() || err != nil:
	case info.IsDir():
		return fault.InFile(o.Name, errors.New("it is a folder"))
	case !o.Overwrite:
		return fault.InFile(o.Name, errors.WithStack(ErrExists))
	}
	return nil
}

// Context returns the context to write under. That of a live output outlasts ctx, but not before opened is called,
// because a URL may wait for ever for its other end.
func (o *Output) Context(ctx context.Context) (writing context.Context, opened, done func()) {
	switch {
	case !o.Live:
		return ctx, func() {}, func() {}
	case !IsURL(o.Name):
		return context.WithoutCancel(ctx), func() {}, func() {}
	}
	writing, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	detach := context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })
	return writing, func() { detach() }, func() { detach(); cancel(nil) }
}

// Write creates the output, has produce fill it, and closes it. A datagram holds only whole packets of the given size.
func (o *Output) Write(ctx context.Context, packetSize int, produce func(context.Context, *Writer) error) error {
	ctx, opened, done := o.Context(ctx)
	defer done()
	destination, err := o.open(ctx, packetSize)
	if err != nil {
		return fault.InFile(o.Label(), err)
	}
	opened()
	w := NewWriter(ctx, namedWriter{destination, o.Label()})
	err = produce(ctx, w)
	closing := w.Close()
	if connection, ok := destination.(io.Closer); ok && IsURL(o.Name) {
		<-w.ended // closing frees what a write uses, and a write to a URL ends with the context
		closing = cmp.Or(closing, fault.InFile(o.Label(), connection.Close()))
	}
	if err == nil || errors.Is(err, ErrStopped) {
		return cmp.Or(closing, err)
	}
	return err
}

func (o *Output) open(ctx context.Context, packetSize int) (_ io.Writer, err error) {
	if o.Name == "-" {
		return os.Stdout, nil
	}
	if o.IsPath() {
		if err := o.create(); err != nil || o.File() == nil {
			return o.file, err
		}
		return &sparseWriter{file: o.file}, nil
	}
	var options shim.Options
	if Scheme(o.Name) == "srt" {
		options = shim.Options{"linger": "5"} // seconds; without it, closing drops all that is yet to be sent
	}
	connection, _, err := connect(ctx, o.Name, true, options)
	if err != nil || !o.IsDatagram() {
		return connection, err
	}
	return &datagrams{to: connection, pending: make([]byte, 0, 7*packetSize)}, nil
}

func (o *Output) create() error {
	file, err := Create(o.Name, o.Overwrite)
	if err == nil {
		o.file = file
	}
	return err
}

// URL creates the output for a muxer that opens it, or several files beside it, and returns what that is to open.
func (o *Output) URL(several bool) (url string, seekable bool, err error) {
	switch {
	case o.Name == "-":
		return "pipe:1", false, nil
	case !o.IsPath():
		return o.Name, false, nil
	case several && o.Live: // players read a live playlist while it grows
		return "file:" + o.Name, true, nil
	case several:
		if o.set, err = CreateSet(o.Name, o.Overwrite); err != nil {
			return "", false, err
		}
		return "file:" + o.set.Name(), true, nil
	}
	if err := o.create(); err != nil {
		return "", false, err
	}
	return "file:" + o.file.Name(), o.file.IsSeekable(), nil
}

// File returns the temporary file, if the output has one.
func (o *Output) File() *File {
	if o.file == nil || !o.file.IsSeekable() {
		return nil
	}
	return o.file
}

// Commit gives the output its name, unless inspect, which is shown its temporary one, returns an error.
func (o *Output) Commit(inspect func(temporary string) error) (err error) {
	switch {
	case o.set != nil:
		if err = inspect(o.set.Name()); err == nil {
			err = o.set.Commit()
		}
	case o.File() != nil:
		err = inspect(o.file.Name())
	}
	if err == nil && o.file != nil {
		err = o.file.Commit()
	}
	return fault.InFile(o.Label(), err)
}

// Salvage keeps what was recorded before a failure, and adds its name to the error.
func (o *Output) Salvage(failure error) error {
	if o.File() != nil {
		if name, err := o.file.Salvage(); err == nil {
			return fault.Hint(failure, "what was recorded is kept in "+name)
		}
	}
	return failure
}

// Discard removes what has not been committed.
func (o *Output) Discard() {
	if o.file != nil {
		o.file.Discard()
	}
	if o.set != nil {
		o.set.Discard()
	}
}
