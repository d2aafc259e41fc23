package storage

import (
	"context"
	"crypto/rand"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/bucket"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Record is what a job has to say about an output that is an object.
type Record struct {
	Text func() string // goes with the object, as its metadata
	// ReadsBack says that the inspection reads the output. If not, it is shown no name, and no copy is needed.
	ReadsBack bool
}

type recordKey struct{}

// WithRecord returns a context under which an output that is an object gets a record.
func WithRecord(ctx context.Context, r Record) context.Context {
	return context.WithValue(ctx, recordKey{}, r)
}

// object is an output in a bucket. It is uploaded as it is written, and appears when it is committed. If it must be
// read before that, it appears under a hidden name, and the server copies it. What a muxer cannot write from start to
// end is staged in $TMPDIR.
type object struct {
	ctx       context.Context
	name      string
	overwrite bool
	record    func() string // it may be nil
	readsBack bool
	isCopied  bool // what is written first is only to be read
	live      bool
	expected  int64

	upload      *bucket.Upload
	hidden      string   // the name that the upload will have, if it is not the output's own
	temporaries []string // hidden objects that are whole
	staging     *os.File // a folder
	committed   bool
}

func newObject(ctx context.Context, name string, overwrite, inspected bool) *object {
	r, hasRecord := ctx.Value(recordKey{}).(Record)
	return &object{ctx: ctx, name: name, overwrite: overwrite, record: r.Text, readsBack: inspected && (!hasRecord || r.ReadsBack)}
}

// check refuses an object that may not be replaced. One that may only be written is left to the commit.
func (o *object) check() error {
	switch _, err := bucket.Stat(o.ctx, o.name); {
	case err == nil && !o.overwrite:
		return errors.WithStack(ErrExists)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission):
		return nil
	default:
		return err
	}
}

// create begins the upload. A recording takes the first name with a number that is free.
func (o *object) create(warnings warn.Func) (err error) {
	for taken, n := o.name, 1; o.live && len(o.temporaries) == 0 && errors.Is(o.check(), ErrExists); n++ {
		if o.name = numbered(taken, n); o.check() == nil {
			warnings.Tell(warning.OutputRenamed, taken+" exists and is left as it is; this recording is "+o.name)
		}
	}
	name := o.name
	if o.hidden = ""; o.readsBack || o.isCopied {
		o.hidden = temporaryPrefix(o.name) + strings.ToLower(rand.Text()) + ".tmp"
		name = o.hidden
	}
	o.upload, err = bucket.NewUpload(o.ctx, name, o.expected, o.record)
	return err
}

// show makes a hidden upload readable.
func (o *object) show() error {
	err := o.upload.Commit(true)
	if err == nil {
		o.upload, o.temporaries = nil, append(o.temporaries, o.hidden)
	}
	return err
}

func (o *object) commit(inspect func(temporary string) error) (err error) {
	mayHaveLeftovers := o.hidden != "" || o.upload.IsInParts()
	if o.hidden != "" {
		err = o.show()
	}
	if err == nil {
		err = inspect(o.hidden)
	}
	switch {
	case err != nil:
		return err
	case o.hidden != "":
		err = bucket.Copy(o.ctx, o.hidden, o.name, o.record, o.overwrite)
	default:
		err = o.upload.Commit(o.overwrite)
	}
	if o.committed = err == nil; o.committed && mayHaveLeftovers && !o.live { // those of a recording may be all that is left of it
		sweepObjects(o.ctx, o.name)
	}
	return asExists(err)
}

func asExists(err error) error {
	if errors.Is(err, fs.ErrExist) {
		return errors.WithStack(ErrExists)
	}
	return err
}

// sweepObjects removes what killed writers have left for an object. Nothing tells them from living ones, so it is for
// when the object has been made.
func sweepObjects(ctx context.Context, name string) {
	prefix := temporaryPrefix(name)
	bucket.AbortUploads(ctx, name, func(rest string) bool { return rest == "" })
	bucket.AbortUploads(ctx, prefix, func(string) bool { return true })
	left, _ := bucket.List(ctx, prefix, bucket.Level) // the next run for this target tries again
	for _, entry := range left {
		bucket.Remove(ctx, prefix+entry.Name)
	}
}

// salvage keeps what a recording has, and returns its name, or "".
func (o *object) salvage() string {
	switch {
	case o.committed || (o.upload == nil && len(o.temporaries) == 0):
		return ""
	case o.hidden == "" && len(o.temporaries) == 0:
		if o.upload.Commit(o.overwrite) != nil {
			return ""
		}
		return o.name
	case len(o.temporaries) == 0 && o.show() != nil:
		return ""
	}
	for n := 0; ; n++ {
		if err := bucket.Copy(o.ctx, o.temporaries[0], partialName(o.name, n), nil, false); err == nil {
			return partialName(o.name, n)
		} else if !errors.Is(err, fs.ErrExist) {
			kept := o.temporaries[0]
			o.temporaries = o.temporaries[1:]
			return kept
		}
	}
}

func (o *object) discard() {
	if o.upload != nil {
		o.upload.Abort()
	}
	for _, name := range o.temporaries {
		bucket.Remove(o.ctx, name)
	}
	if o.staging != nil {
		_ = os.RemoveAll(o.staging.Name()) // the next run for this target tries again
		_ = o.staging.Close()
	}
	o.upload, o.temporaries, o.staging = nil, nil, nil
}

// objectWriter is an object that appears when it is closed.
type objectWriter struct {
	io.Writer
	object *object
}

func (o *object) writer() (*objectWriter, error) {
	if err := o.create(nil); err != nil {
		return nil, err
	}
	return &objectWriter{io.NewOffsetWriter(o.upload, 0), o}, nil
}

func (w *objectWriter) Close() error {
	defer w.object.discard()
	return w.object.commit(func(string) error { return nil })
}

// uploadWriter is an upload in which a muxer can go back.
type uploadWriter struct {
	cursor
	upload *bucket.Upload
}

func (w *uploadWriter) Write(data []byte) (int, error) { return w.upload.WriteAt(data, w.pass(data)) }
