package endpoint

import (
	"cmp"
	"context"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/warn"
)

// OutputOptions says how an output is to be written.
type OutputOptions struct {
	Writer    io.Writer // if it is set, it is the output, and the name is not opened
	Storage   storage.Config
	Overwrite bool
	Root      string        // if it is set, no file of a [Tree] may land outside this folder
	Live      bool          // it records what cannot be had again, and so is finished even when its context ends
	Inspected bool          // it is read before it gets its name
	Metadata  func() string // see [backend.WriteOptions]
	Trust     storage.Trust
	Options   shim.Options // the user's, for FFmpeg; those that a protocol has used are taken out
	Warn      warn.Func
	Link      *live.Link // nil for one that is not made again
}

// Output is a path, an object, a URL, or "-" for standard output. Nothing is created until it is written.
//
// Call [Output.Prepare], [Output.CopyOf], then [Output.Write] or what a muxer needs, [Output.Commit] or
// [Output.Salvage], and in any case [Output.Discard].
type Output struct {
	OutputOptions
	Name string
	// Referee, if it is set before [Output.Prepare], keeps an output of several files off other presentations.
	Referee backend.Referee
	// Purpose, if it is set before that, says what this run adds to an output of several files.
	Purpose string
	// IsRepeat says, after it, that a run with the same Purpose was killed when it had committed the output.
	IsRepeat bool
	// Shape, if set, stands between packets of a fixed size and their link or, with no destination, their Series.
	Shape func(ctx context.Context, to io.WriteCloser, packetSize int) io.WriteCloser
	// Series is nil unless the name is a pattern for several files.
	Series *Series

	replaced *Input // whose place it is to take, or nil
	to       place
	pending  backend.Pending // a Destination, a Set or the Series; backend.Direct before there is one

	keepsSegments atomic.Bool // one could not be deleted
}

// place is where an output goes, and what all the files of a [Series] share.
type place struct {
	ctx     context.Context // for a store, which lasts until the commit
	network *network
	creator backend.Creator
	can     backend.Capabilities
	traits  live.Traits
	// timeouts are for the calls in which FFmpeg speaks to the receiver. A backend keeps its own.
	timeouts live.Timeouts
	// takesBytes is false if a muxer needs FFmpeg's own protocol, which has packets of its own or can seek.
	takesBytes bool
	options    backend.WriteOptions
}

// NewOutput returns an Output, and chooses where it goes.
func NewOutput(name string, options OutputOptions) *Output {
	o := &Output{OutputOptions: options, Name: storage.Path(name), pending: backend.Direct{}}
	o.Link = cmp.Or(o.Link, &live.Link{})
	o.to.network, o.Options = newNetwork(o.Address(), o.Storage, o.Trust, o.Options)
	o.to.options = backend.WriteOptions{
		Overwrite: o.Overwrite, Live: o.Live, ReadsBack: o.Inspected, Metadata: o.Metadata, Warn: o.Warn,
		Appends: strings.Contains(o.Options["hls_flags"], "append_list"), Began: time.Now(), Root: o.Root,
	}
	o.to.takesBytes = true
	if o.Writer != nil {
		o.to.use(storage.Streams(nil, o.Writer), o.Name)
	} else if chosen := o.to.network.backendFor(o.Name); chosen != nil {
		o.to.use(chosen, o.Name)
	} else {
		useLink(o)
	}
	return o
}

func (p *place) use(creator backend.Creator, name string) {
	p.creator = creator
	p.can = creator.Capabilities(name)
}

func useLink(o *Output) {
	o.to.timeouts = o.Link.SetOutputTimeout(o.Storage.Timeout, o.Name, o.Options)
	o.to.use(live.Output{Link: o.Link, TLS: o.to.network.tls, Timeouts: o.to.timeouts, Options: &o.Options}, o.Name)
	o.to.traits = live.ProtocolOf(o.Name).Traits()
	o.to.takesBytes = o.to.traits.Bytes
}

// writeOptions returns those for one file, to whose request a format may have added some.
func (p *place) writeOptions(mode WriteMode, format shim.Options) backend.WriteOptions {
	options := p.options
	options.Mode = mode
	options.Options = p.network.options(format)
	return options
}

// Address returns the name that is written, which is "" for a caller's writer.
func (o *Output) Address() string {
	if o.Writer != nil {
		return ""
	}
	return o.Name
}

// Label returns the output's name for messages.
func (o *Output) Label() string { return storage.Label(o.Name, "standard output") }

// IsPath reports whether the output is in a store: the file system, or a bucket.
func (o *Output) IsPath() bool { return o.to.can.Folders }

// IsStream reports whether the output is a pipe, a device or a URL.
func (o *Output) IsStream() bool { return o.to.can.Stream }

// NeedsPacing reports whether the output's protocol loses what is sent faster than it is played.
func (o *Output) NeedsPacing() bool { return o.to.traits.NeedsPacing }

// IsDatagram reports whether the output's protocol keeps the bounds of each write.
func (o *Output) IsDatagram() bool { return o.to.traits.Datagrams }

// Prepare refuses a file that may not be replaced, as none of the inputs may, and takes its own out of the options.
// Live must be set if the input may be. An output of several files is one whose muxer opens them by itself.
func (o *Output) Prepare(ctx context.Context, several bool, inputs []string) error {
	mode := Sequential
	if several { // the muxer passes the options on with each request
		mode = MultiFile
	} else {
		o.to.network.takeOptions(o.Address(), o.Options)
	}
	if o.Writer != nil && (several || HasFileOption(o.Options)) {
		const problem = "its format or its options have FFmpeg open it by its name, and a writer has none"
		return fault.Usage(fault.InFile(o.Label(), errors.New(problem)))
	}
	protected := &storage.Inputs{}
	protected.Add(inputs...)
	o.to.ctx = ctx
	o.to.options.Referee = o.Referee
	o.to.options.Purpose = o.Purpose
	o.to.options.Guard = protected.Check
	if o.Series != nil {
		return nil
	}
	if store, isInStore := o.to.creator.(backend.Store); isInStore && several {
		isRepeat, err := store.Recover(ctx, o.Name, o.to.options)
		if err != nil {
			return fault.InFile(o.Label(), err)
		}
		o.IsRepeat = isRepeat
	}
	return fault.InFile(o.Label(), o.to.creator.Check(ctx, o.Name, o.to.writeOptions(mode, nil)))
}

// CopyOf makes the output as private as its input. Unless it is to take that one's place, it replaces neither that nor
// its parts.
func (o *Output) CopyOf(in *Input) {
	o.Live = in.Live
	o.to.options.Live = in.Live
	o.to.options.Original = in.info
	o.to.options.Size = in.Size
	if in.Live {
		o.to.ctx = context.WithoutCancel(o.to.ctx)
	}
	// Only now is it known whether the stream is one that the backend leaves to FFmpeg.
	configurable, ok := o.to.creator.(backend.Configurable)
	if ok && !configurable.CanWrite(o.to.writeOptions(Sequential, nil)) {
		useLink(o)
	}
	if storage.IsSame(in.Address(), o.Address()) {
		o.to.options.InPlace = true
		o.replaced = in
		return
	}
	others := o.to.options.Guard
	own := &storage.Inputs{}
	own.Add(in.Address())
	o.to.options.Guard = func(name string) error {
		if err := others.Check(name); err != nil {
			return err
		}
		if err := own.Check(name); err != nil {
			return err
		}
		return in.Parts.Check(name)
	}
}

// Commit gives the output its name, unless inspect, which is shown its temporary one, returns an error.
// It never takes the place of an input that has changed.
func (o *Output) Commit(inspect backend.Inspect) error {
	return fault.InFile(o.Label(), o.pending.Commit(func(temporary string) error {
		if err := inspect.Run(temporary); err != nil || o.replaced == nil {
			return err
		}
		return checkReplaceable(o.to.ctx, o.replaced, temporary)
	}))
}

// Salvage keeps what was recorded before a failure, and adds its name to the error.
func (o *Output) Salvage(failure error) error {
	for _, name := range o.pending.Salvage() {
		failure = fault.Hint(failure, "what was recorded is kept in "+name)
	}
	return failure
}

// Discard removes what has not been committed.
func (o *Output) Discard() {
	o.pending.Abort()
	o.to.network.backends.Close()
}
