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
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// object is a [backend.Destination] that is uploaded as it is written.
type object struct {
	backend.Cursor
	ctx        context.Context
	client     bucket.Client
	name       string
	options    backend.WriteOptions
	attributes bucket.Attributes
	token      string // see [bucket.Description]

	upload      *bucket.Upload // nil once it has become a hidden object
	hidden      string         // the name that the upload will have, if it is not the output's own
	temporaries []string       // hidden objects that are whole
	committed   bool
}

// createObject begins an upload.
func createObject(
	ctx context.Context, client bucket.Client, name string, options backend.WriteOptions,
) (backend.Destination, error) {
	o, err := newObject(ctx, client, name, options)
	if err != nil {
		return nil, err
	}
	if err := o.begin(options.WillRewrite || o.isCopied()); err != nil {
		return nil, err
	}
	return o, nil
}

// newObject settles the name and the attributes. A recording takes the first name with a number that is free.
func newObject(ctx context.Context, client bucket.Client, name string, options backend.WriteOptions) (*object, error) {
	if err := options.Guard.Check(name); err != nil {
		return nil, err
	}
	o := &object{ctx: ctx, client: client, name: name, options: options}
	if options.Live {
		o.takeFreeName()
	}
	if options.InPlace {
		if err := o.inherit(); err != nil {
			return nil, err
		}
	}
	o.attributes = o.attributes.With(client.Settings)
	return o, nil
}

// inherit takes the attributes of the object that is to be replaced. A part of a set may be new.
func (o *object) inherit() error {
	had, err := o.client.Attributes(o.ctx, o.name)
	if isUnseen(err) {
		return nil
	}
	if err != nil {
		return err
	}
	tags, err := o.client.Tags(o.ctx, o.name)
	if errors.Is(err, fs.ErrPermission) {
		o.options.Warn.Printf(warning.MetadataDropped,
			"if it has tags they are lost, because they may not be read (%v); allow s3:GetObjectTagging", err)
		err = nil
	}
	o.attributes = had.WithTags(tags)
	return err
}

// isCopied reports whether the finished object is first a hidden one: if it is to be read, or if its metadata may have
// to be amended, which its storage class would make dear or impossible.
func (o *object) isCopied() bool {
	return o.options.ReadsBack || (o.options.Metadata != nil && o.attributes.HasClass() && !o.options.Live)
}

func (o *object) description() bucket.Description {
	return bucket.Description{Attributes: o.attributes, Text: o.options.Metadata, Token: o.token}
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
	description := o.description()
	o.hidden = ""
	if hide {
		o.hidden = temporaryPrefix(o.name) + strings.ToLower(rand.Text()) + ".tmp"
		name = o.hidden
		description.Attributes = o.attributes.ForTemporary()
	}
	o.Cursor = backend.Cursor{}
	o.upload, err = o.client.NewUpload(o.ctx, name, o.options.Size, description)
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
	o.removeTemporaries()
	if mayHaveLeftovers && !o.options.Live { // those of a recording may be all that is left of it
		sweep(o.ctx, o.client, o.name)
	}
	return nil
}

func (o *object) publish() error {
	if o.hidden != "" {
		return o.client.Copy(o.ctx, o.hidden, o.name, o.description(), o.options.Overwrite)
	}
	if err := o.upload.Commit(o.options.Overwrite); err != nil {
		return err
	}
	if err := o.upload.Amend(); err != nil {
		o.options.Warn.Printf(warning.MetadataDropped,
			"%s is whole, but bringing its metadata up to date has failed: %v", o.name, err)
	}
	return nil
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
		switch err := o.client.Copy(o.ctx, whole, name, bucket.Description{Attributes: o.attributes}, false); {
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
	o.removeTemporaries()
}

func (o *object) removeTemporaries() {
	for _, name := range o.temporaries {
		if err := o.client.Remove(o.ctx, name); err != nil {
			o.options.Warn.Printf(warning.TemporaryKept, "the temporary object %s could not be removed: %v", name, err)
		}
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
	reader, err := o.client.Open(ctx, o.hidden)
	if err != nil {
		return nil, err
	}
	return io.NewSectionReader(reader, 0, reader.Size), nil
}

// Rewrite implements [backend.Rewriter]. What was written first is what a failure salvages.
func (o *object) Rewrite() (backend.Destination, error) {
	if err := o.begin(o.isCopied()); err != nil {
		return nil, err
	}
	return o, nil
}
