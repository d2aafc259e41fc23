package s3

import (
	"context"
	"crypto/rand"
	"io"
	"io/fs"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/s3/bucket"
)

// object is a [backend.Destination] that is uploaded as it is written.
type object struct {
	backend.Cursor
	ctx     context.Context
	client  bucket.Client
	name    string
	options backend.WriteOptions

	upload      *bucket.Upload // nil once it has become a hidden object
	hidden      string         // the name that the upload will have, if it is not the output's own
	temporaries []string       // hidden objects that are whole
	committed   bool
}

// createObject begins an upload. A recording takes the first name with a number that is free.
func createObject(
	ctx context.Context, client bucket.Client, name string, options backend.WriteOptions,
) (backend.Destination, error) {
	if err := options.Guard.Check(name); err != nil {
		return nil, err
	}
	o := &object{ctx: ctx, client: client, name: name, options: options}
	if options.Live {
		o.takeFreeName()
	}
	if err := o.begin(options.ReadsBack || options.WillRewrite); err != nil {
		return nil, err
	}
	return o, nil
}

func (o *object) takeFreeName() {
	taken := o.name
	for n := 1; errors.Is(checkFree(o.ctx, o.client, o.name, o.options.Overwrite), backend.ErrExists); n++ {
		o.name = backend.Numbered(taken, n)
	}
	if o.name != taken {
		backend.WarnOfRenaming(o.options.Warn, taken, o.name)
	}
}

// begin begins an upload to the object's own name, or to a hidden one.
func (o *object) begin(hide bool) (err error) {
	name := o.name
	o.hidden = ""
	if hide {
		o.hidden = temporaryPrefix(o.name) + strings.ToLower(rand.Text()) + ".tmp"
		name = o.hidden
	}
	o.Cursor = backend.Cursor{}
	o.upload, err = o.client.NewUpload(o.ctx, name, o.options.Size, o.options.Metadata)
	return err
}

// show makes a hidden upload readable.
func (o *object) show() error {
	if err := o.upload.Commit(true); err != nil {
		return err
	}
	o.upload = nil
	o.temporaries = append(o.temporaries, o.hidden)
	return nil
}

// Temporary implements [backend.Destination].
func (*object) Temporary() string { return "" }

// Commit implements [backend.Pending].
func (o *object) Commit(inspect backend.Inspect) error {
	mayHaveLeftovers := o.hidden != "" || o.upload.IsInParts()
	if o.hidden != "" {
		if err := o.show(); err != nil {
			return err
		}
	}
	if err := inspect.Run(o.hidden); err != nil {
		return err
	}
	switch err := o.publish(); {
	case errors.Is(err, fs.ErrExist):
		return errors.WithStack(backend.ErrExists)
	case err != nil:
		return err
	}
	o.committed = true
	if mayHaveLeftovers && !o.options.Live { // those of a recording may be all that is left of it
		sweep(o.ctx, o.client, o.name)
	}
	return nil
}

func (o *object) publish() error {
	if o.hidden != "" {
		return o.client.Copy(o.ctx, o.hidden, o.name, o.options.Metadata, o.options.Overwrite)
	}
	return o.upload.Commit(o.options.Overwrite)
}

// Salvage implements [backend.Pending]. An upload to the object's own name gets that name.
func (o *object) Salvage() []string {
	if o.committed || (o.upload == nil && len(o.temporaries) == 0) {
		return nil
	}
	if len(o.temporaries) == 0 && o.hidden == "" {
		if o.upload.Commit(o.options.Overwrite) != nil {
			return nil
		}
		return []string{o.name}
	}
	if len(o.temporaries) == 0 && o.show() != nil {
		return nil
	}
	whole := o.temporaries[0]
	for n := 0; ; n++ {
		name := backend.Partial(o.name, n)
		switch err := o.client.Copy(o.ctx, whole, name, nil, false); {
		case err == nil:
			return []string{name}
		case !errors.Is(err, fs.ErrExist):
			o.temporaries = o.temporaries[1:] // it keeps its hidden name
			return []string{whole}
		}
	}
}

// Abort implements [backend.Pending].
func (o *object) Abort() {
	if o.upload != nil {
		o.upload.Abort()
	}
	for _, name := range o.temporaries {
		o.client.Remove(o.ctx, name)
	}
	o.temporaries = nil
}

// Write implements [io.Writer].
func (o *object) Write(data []byte) (int, error) { return o.upload.WriteAt(data, o.Advance(len(data))) }

// Hold implements [backend.Buffered].
func (o *object) Hold() { o.upload.Hold() }

// Flush implements [backend.Buffered].
func (o *object) Flush() error { return o.upload.Flush() }

// Reread implements [backend.Rewriter].
func (o *object) Reread(ctx context.Context) (*io.SectionReader, error) {
	if o.hidden == "" {
		return nil, errors.WithStack(backend.ErrUnsuited)
	}
	if err := o.show(); err != nil {
		return nil, err
	}
	reader, err := o.client.Open(ctx, o.hidden, 0)
	if err != nil {
		return nil, err
	}
	return io.NewSectionReader(reader, 0, reader.Size), nil
}

// Rewrite implements [backend.Rewriter]. What was written first is what a failure salvages.
func (o *object) Rewrite() (backend.Destination, error) {
	if err := o.begin(o.options.ReadsBack); err != nil {
		return nil, err
	}
	return o, nil
}
