package storage

import (
	"context"
	"io"
	"os"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/bucket"
)

// ReadText gives a file or object that a user has written, or standard input for "-", to parse. Its errors name the file.
func ReadText[T any](ctx context.Context, name string, parse func(io.Reader) (T, error)) (parsed T, err error) {
	var text io.Reader = os.Stdin
	switch {
	case IsObject(name):
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		reader, err := bucket.Open(ctx, name, 0)
		if err != nil {
			return parsed, fault.InFile(name, err)
		}
		text = io.NewSectionReader(reader, 0, reader.Size)
	case name != "-":
		file, err := os.Open(name)
		if err != nil {
			return parsed, fault.InFile(name, errors.WithStack(err))
		}
		defer file.Close()
		text = file
	}
	parsed, err = parse(text)
	return parsed, fault.InFile(name, err)
}

// Text is a list or a report, in a file or an object that does not have its name yet.
type Text interface {
	io.Writer
	// Temporary returns the name that it has meanwhile, if it is a file, or "".
	Temporary() string
	Commit() error
	// Discard removes it, unless it has been committed.
	Discard()
}

// CreateText is [Create] for a file or an object.
func CreateText(ctx context.Context, name string, overwrite bool, inputs ...string) (Text, error) {
	if !IsObject(name) {
		return Create(name, overwrite, inputs...)
	}
	o := newObject(ctx, name, overwrite, false)
	if err := CheckNotInput(name, inputs...); err != nil {
		return nil, err
	} else if err := o.check(); err != nil {
		return nil, err
	}
	w, err := o.writer()
	return textObject{w}, err
}

// Temporary implements [Text].
func (f *File) Temporary() string {
	if f.direct {
		return ""
	}
	return f.Name()
}

type textObject struct{ *objectWriter }

func (textObject) Temporary() string { return "" }
func (t textObject) Commit() error   { return t.Close() }
func (t textObject) Discard()        { t.object.discard() }
