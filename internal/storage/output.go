package storage

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/lestrrat-go/strftime"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
)

// Output is a path, an object, a URL, or "-" for standard output. Nothing is created until it is written.
type Output struct {
	Name      string
	Overwrite bool
	Live      bool // it records what cannot be had again, and so is finished even when its context ends
	Inspected bool // it is read before it gets its name
	Trust     Trust
	Options   shim.Options // the user's, for FFmpeg; those that a protocol has used are taken out
	Warn      warn.Func
	Link      *Link // nil for one that is not made again
	// Shape, if set, stands between packets of a fixed size and their protocol or, with no destination, their series of files.
	Shape func(ctx context.Context, to io.WriteCloser, packetSize int) io.WriteCloser

	Series *Output // of files, once [Output.UsePattern] has been called

	rules   rules
	network *network
	file    *File // at most one of these
	set     *set
	object  *object // nil unless it is in a bucket; it may have a file or a main file too, in $TMPDIR
	staged  string  // the name of the set's main file
	pattern *strftime.Strftime
	series  []*Output // the files of the pattern that are not committed
	began   time.Time
}

// IsPath reports whether the output is in the file system, or in a bucket.
func (o *Output) IsPath() bool { return o.Name != "-" && !IsURL(o.Name) }

// IsStream reports whether the output is a pipe, a device or a URL.
func (o *Output) IsStream() bool {
	info, err := os.Stat(o.Name)
	return !o.IsPath() || (err == nil && !info.Mode().IsRegular() && !info.IsDir())
}

// CanSeek reports whether a muxer may go back in the output. A recording in a bucket is never staged.
func (o *Output) CanSeek(manner Manner) bool {
	return !o.IsStream() && (o.object == nil || !o.Live || manner == Onward)
}

// NeedsPacing reports whether the output's protocol loses what is sent faster than it is played.
func (o *Output) NeedsPacing() bool {
	return o.IsDatagram() || slices.Contains([]string{"rtp", "srtp", "rtsp", "rtsps"}, Scheme(o.Name))
}

// IsDatagram reports whether the output's protocol keeps the bounds of each write.
func (o *Output) IsDatagram() bool {
	return slices.Contains([]string{"udp", "udplite", "srt"}, Scheme(o.Name))
}

// Label returns the output's name for messages.
func (o *Output) Label() string { return Label(o.Name, "standard output") }

// Prepare must come first, with Live set if the input may be. It refuses a file that may not be replaced, and takes its own out of the options.
// An output of several files is one whose muxer opens them by itself.
func (o *Output) Prepare(ctx context.Context, several bool, inputs []string) error {
	o.network, o.Options = newNetwork(o.Name, o.Trust, o.Options, several)
	o.rules = rules{overwrite: o.Overwrite, warn: o.Warn, inputs: []*Inputs{{}}}
	o.rules.inputs[0].Add(inputs...)
	o.Link, o.began = cmp.Or(o.Link, &Link{}), time.Now()
	if IsObject(o.Name) {
		return fault.InFile(o.Name, o.prepareObject(ctx, several))
	}
	switch info, err := os.Stat(o.Name); {
	case o.IsStream() || err != nil || o.pattern != nil:
	case info.IsDir():
		return fault.InFile(o.Name, errors.WithStack(fault.ErrFolder))
	case o.rules.spare(o.Name) != nil:
		return o.rules.spare(o.Name)
	case !o.Overwrite && (several || !o.Live):
		return fault.InFile(o.Name, errors.WithStack(ErrExists))
	}
	return nil
}

// CopyOf makes the output as private as its input. Unless it is to take that one's place, it spares it and its parts.
func (o *Output) CopyOf(in *Input) {
	o.Live, o.rules.live, o.rules.privacy = in.Live, in.Live, privacyOf(in.info)
	if object := o.object; object != nil {
		if object.expected, object.live = in.Size, in.Live; in.Live {
			object.ctx = context.WithoutCancel(object.ctx)
		}
	}
	if !IsSame(in.Name, o.Name) {
		o.rules.inputs[0].Add(in.Name)
		o.rules.inputs = append(o.rules.inputs, in.Parts)
	}
}

// pipeGrace is how long the reader of a live output has to take the rest, once the run is told to end.
const pipeGrace = 15 * time.Second

// Context returns the context to write under. That of a live output outlasts ctx, but not before opened is called,
// because a URL may wait for ever for its other end.
func (o *Output) Context(ctx context.Context) (writing context.Context, opened, done func()) {
	switch {
	case !o.Live:
		return ctx, func() {}, func() {}
	case !IsURL(o.Name) && !o.IsStream():
		return context.WithoutCancel(ctx), func() {}, func() {}
	}
	writing, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	if !IsURL(o.Name) { // a pipe, unlike a connection, has no timeout of its own
		stop := context.AfterFunc(ctx, func() {
			if sleep(writing, pipeGrace) == nil {
				cancel(errors.Errorf("its reader has not taken the rest within %s", pipeGrace))
			}
		})
		return writing, func() {}, func() { stop(); cancel(nil) }
	}
	detach := context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })
	return writing, func() { detach() }, func() { detach(); cancel(nil) }
}

// Write creates the output, has produce fill it, and closes it. A datagram holds only whole packets of the given size.
func (o *Output) Write(ctx context.Context, packetSize int, produce func(context.Context, *Writer) error) error {
	ctx, opened, done := o.Context(ctx)
	defer done()
	if err := o.create(); err != nil {
		return fault.InFile(o.Label(), err)
	}
	sink, err := o.Open(ctx, packetSize)
	if err != nil {
		return err
	}
	opened()
	if err = produce(ctx, sink.Writer); err == nil || errors.Is(err, ErrStopped) {
		return cmp.Or(sink.Close(), err)
	}
	sink.Abandon()
	return err
}

func (o *Output) create() error {
	if !o.IsPath() || o.pattern != nil {
		return nil
	}
	if o.object != nil {
		o.file = nil // one that was staged is being copied
		return cmp.Or(o.rules.spare(o.Name), o.object.create(o.rules.warn))
	}
	name, rules := o.Name, o.rules
	if f := o.file; f != nil && f.recording != nil { // it is written once more, and stays until that is done
		name, rules.live, rules.overwrite, f.recording.keep = f.target, false, true, true
	}
	file, err := rules.create(name)
	if err == nil {
		o.file = file
	}
	return err
}

// Manner is how a muxer writes.
type Manner uint8

// The manners.
const (
	Anywhere Manner = iota
	Onward          // it goes back only to its head, and within its index
	Several         // it opens files by itself
)

// URL creates the output for a muxer, and returns its name for FFmpeg.
func (o *Output) URL(manner Manner) (url string, err error) {
	several := manner == Several
	switch {
	case o.Name == "-":
		return "pipe:1", nil
	case !o.IsPath():
		return o.Name, nil
	case o.object != nil:
		return o.objectURL(manner)
	case several && o.Live: // players read a live playlist while it grows
		return fileURL(o.Name), nil
	case several:
		o.set = &set{rules: o.rules}
		o.staged, err = o.set.add(o.Name)
		return fileURL(o.staged), err
	}
	if err := o.create(); err != nil {
		return "", err
	}
	return fileURL(o.file.Name()), nil
}

// Stage returns the name under which a muxer is to write a file, or a pattern of files, that an option names, so that
// they come into place with the rest. It cannot for a folder that is a pattern itself.
func (o *Output) Stage(name string) (string, error) {
	if IsObject(name) && o.object != nil && !o.Live {
		staged, err := o.object.stage(name)
		return fileURL(staged), fault.InFile(name, err)
	}
	path, isPath := pathOf(name)
	if info, err := os.Stat(path); o.set == nil || !isPath || !isDir(filepath.Dir(path)) || (err == nil && !info.Mode().IsRegular()) {
		return name, nil
	}
	staged, err := o.set.add(path)
	return fileURL(staged), fault.InFile(path, err)
}

// Unstaged returns the place that a file in the hidden folder of the output will have, and any other name as it is.
func (o *Output) Unstaged(name string) string {
	if path, _ := pathOf(name); o.set != nil && filepath.Dir(path) == filepath.Dir(o.staged) {
		return fileURL(filepath.Join(filepath.Dir(o.Name), filepath.Base(path)))
	}
	return name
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
	for _, file := range o.series {
		if err := file.Commit(func(string) error { return nil }); err != nil {
			return err
		}
	}
	switch {
	case o.object != nil:
		return fault.InFile(o.Label(), o.commitObject(inspect))
	case o.set != nil:
		if err = inspect(o.staged); err == nil {
			err = o.set.commit()
		}
	case o.File() != nil:
		if err = o.rules.spare(o.Name); err == nil {
			err = inspect(o.file.Name())
		}
	}
	if err == nil && o.file != nil {
		err = o.file.Commit()
	}
	return fault.InFile(o.Label(), err)
}

// Salvage keeps what was recorded before a failure, and adds its name to the error.
func (o *Output) Salvage(failure error) error {
	for _, file := range o.series {
		failure = file.Salvage(failure)
	}
	if o.object != nil {
		if name := o.object.salvage(); name != "" {
			return fault.Hint(failure, "what was recorded is kept in "+name)
		}
	} else if o.File() != nil && !o.file.finished {
		if name, err := o.file.Salvage(); err == nil {
			return fault.Hint(failure, "what was recorded is kept in "+name)
		}
	}
	return failure
}

// Discard removes what has not been committed.
func (o *Output) Discard() {
	for _, file := range o.series {
		file.Discard()
	}
	if o.file != nil {
		o.file.Discard()
	}
	if o.set != nil {
		o.set.discard()
	}
	if o.object != nil {
		o.object.discard()
	}
	o.network.close()
}
