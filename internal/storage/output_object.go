package storage

import (
	"context"
	"io"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/bucket"
)

// This file is what an Output does in another way if it is an object.

func (o *Output) prepareObject(ctx context.Context, several bool) error {
	o.object = newObject(ctx, o.Name, o.Overwrite, o.Inspected)
	if strings.Contains(o.Options["hls_flags"], "append_list") {
		return fault.Usage(errors.New("append_list needs a playlist that is a file"))
	} else if err := o.rules.spare(o.Name); err != nil || o.pattern != nil {
		return err
	}
	err := o.object.check()
	if errors.Is(err, ErrExists) && o.Live && !several {
		return nil
	}
	return err
}

func (o *Output) objectURL(manner Manner) (url string, err error) {
	switch {
	case manner == Several && o.Live:
		return o.Name, nil
	case manner == Onward || o.Live:
		return o.Name, o.create()
	}
	staged, err := o.object.stage(o.Name)
	if err == nil && manner == Several {
		o.staged = staged
	} else if err == nil {
		o.file, err = (&rules{}).create(staged)
		if err == nil {
			staged = o.file.Name()
		}
	}
	return fileURL(staged), err
}

// Written returns what has been written of a file or an object, to be copied into the output anew.
// Call done when that is over.
func (o *Output) Written() (written *io.SectionReader, done func(), err error) {
	if o.object != nil {
		o.object.isCopied = false
	}
	if file := o.File(); file != nil {
		info, err := file.Stat()
		if err != nil {
			return nil, nil, errors.WithStack(err)
		}
		return io.NewSectionReader(file, 0, info.Size()), func() {
			if o.file != file {
				file.Discard()
			}
		}, nil
	}
	if err := o.object.show(); err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithCancel(o.object.ctx)
	reader, err := bucket.Open(ctx, o.object.hidden, 0)
	if err != nil {
		cancel()
		return nil, nil, err
	}
	return io.NewSectionReader(reader, 0, reader.Size), cancel, nil
}

// WillCopy says, before anything is written, that [Output.Written] will be called.
func (o *Output) WillCopy() {
	if o.object != nil {
		o.object.isCopied = true
	}
}

func (o *Output) commitObject(inspect func(temporary string) error) error {
	switch object := o.object; {
	case object.upload != nil:
		return object.commit(inspect)
	case o.file != nil:
		if err := inspect(o.file.Name()); err != nil {
			return err
		}
		return object.send(o.file.Name())
	case o.staged != "":
		if err := inspect(o.staged); err != nil {
			return err
		}
		return object.commitFolder(&o.rules)
	}
	return nil
}
