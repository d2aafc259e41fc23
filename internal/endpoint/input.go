package endpoint

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Access says how an input is to be opened.
type Access struct {
	Reader   io.Reader // if it is set, it is the input, and the name is not opened
	Storage  storage.Config
	Trust    storage.Trust
	Timeout  time.Duration // how long a pipe or URL may be silent, or zero
	Live     bool          // what it gives cannot be had again. A protocol may be so by itself, and a file never is.
	Link     *live.Link    // nil for one that is not made again
	Options  shim.Options  // the user's, for FFmpeg; opening takes out those that the protocol has used
	Download bool          // a URL of FFmpeg's is read from start to end, and not left to a demuxer, which may seek
	Indexed  bool          // by its name, it will be read here and there
}

// ForSideFile returns the Access for a file that goes with the input, such as its subtitles.
func (a Access) ForSideFile() Access {
	return Access{Storage: a.Storage, Trust: a.Trust, Timeout: a.Timeout}
}

// Input is an open input. It has a File, or a Stream, or neither if it is a URL that a demuxer is to open.
type Input struct {
	Access
	Name     string
	Can      backend.Capabilities // of where it is
	File     *io.SectionReader    // if it can be read anywhere
	IsNamed  bool                 // others can open the File by Name
	Size     int64                // zero if not known
	Stream   *storage.Reader      // if it can be read only from start to end
	Head     []byte               // its first bytes
	Arrived  time.Time            // when they came
	Arrivals *live.Arrivals       // of the later ones, if it is live
	Parts    *storage.Inputs      // the files that it has named so far

	Location, MediaType string // of an HTTP URL, after any redirection

	traits   live.Traits
	timeouts live.Timeouts
	info     fs.FileInfo
	modified time.Time
	version  backend.Version
	network  *network
	watch    watch // nil unless it can change
	closers  []func()

	wasAskedForRTP bool
	reception      *reception // nil unless Go receives RTP for a demuxer
	leftToFFmpeg   error      // why it does not, until that has been told
}

const (
	// streamHead is enough to tell a transport stream from chance, and is what one datagram holds.
	streamHead = 7 * 188
	// fileHead is more, since that need not be waited for, so that a stream which begins with damage is known too.
	fileHead = 8 * streamHead
)

// Open opens a path, an object, a URL, or "-" for standard input. Reading stops when ctx ends.
func Open(ctx context.Context, name string, access Access) (*Input, error) {
	in := &Input{Name: storage.Path(name), Access: access, Parts: &storage.Inputs{}, Arrivals: &live.Arrivals{}}
	in.Link = cmp.Or(in.Link, &live.Link{})
	in.timeouts = in.Link.SetTimeout(in.Timeout, in.Address(), in.Options)
	in.traits = live.ProtocolOf(in.Address()).Traits()
	in.network, in.Options = newNetwork(in.Address(), in.Storage, in.Trust, in.Options)
	in.network.takeOptions(in.Address(), in.Options)
	in.OnClose(in.network.backends.Close)
	if err := open(ctx, in); err != nil {
		in.Close()
		return nil, err
	}
	if in.Head != nil {
		in.Arrived = in.Arrivals.At(0)
	}
	in.Live = in.Live || (live.SniffSDP(in.Head) && in.AllowsProtocol("rtp"))
	return in, nil
}

// open chooses where an input comes from.
func open(ctx context.Context, in *Input) error {
	options := backend.ReadOptions{Timeout: in.Timeout, Options: in.network.options(nil)}
	if in.Indexed {
		options.Mode = backend.Indexed
	}
	if in.Reader != nil {
		return openStored(ctx, in, storage.Streams(in.Reader, nil), options)
	}
	if live.IsSDP(in.Name) && storage.IsFile(in.Name) { // see [Input.ReceiveRTP]
		in.Live = true
		return nil
	}
	if from := in.network.backendFor(in.Name); from != nil {
		return openStored(ctx, in, from, options)
	}
	return openLink(ctx, in)
}

// Address returns the name by which the input could be opened again, which is "" for a caller's reader.
func (in *Input) Address() string {
	if in.Reader != nil {
		return ""
	}
	return in.Name
}

// Modified returns when a file was last written, or the zero time.
func (in *Input) Modified() time.Time { return in.modified }

// Info returns what the system says of a local file, or nil.
func (in *Input) Info() fs.FileInfo { return in.info }

// Version returns the one in which a file is read.
func (in *Input) Version() backend.Version { return in.version }

// IsPipe reports whether the input can be read only once, from start to end.
func (in *Input) IsPipe() bool { return in.Stream != nil && in.File == nil }

// Beside lists the files that lie beside the input.
func (in *Input) Beside(ctx context.Context) (storage.Neighbours, error) {
	if !in.IsNamed && !in.Can.Remote {
		return storage.Neighbours{}, nil
	}
	return storage.Beside(ctx, in.Storage, in.Name)
}

// Sequential gives a file a Stream too.
func (in *Input) Sequential(ctx context.Context) error {
	if in.File == nil {
		return nil
	}
	return readStream(ctx, in, io.NewSectionReader(in.File, 0, in.Size), nil)
}

// Narrow makes a file only a range of itself.
func (in *Input) Narrow(from, to int64) error {
	if from < 0 || from >= to || to > in.Size {
		return errors.Errorf("it has %d bytes, and no range from %d to %d", in.Size, from, to)
	}
	return readFile(in, io.NewSectionReader(in.File, from, to-from))
}

// Spool reads a pipe to its end, and makes the input a File of what came. If that is an error that matches
// [storage.ErrStopped], the input is good all the same.
func (in *Input) Spool() error {
	spool := &storage.Scratch{}
	in.OnClose(spool.Close)
	_, err := io.Copy(spool, in.Stream)
	in.File = spool.Bytes()
	in.Size = in.File.Size()
	in.Stream = nil
	in.IsNamed = false
	return err
}

// Again returns the same bytes for another reader, which must close them first. The input must not be a pipe.
func (in *Input) Again() *Input {
	again := *in
	again.Stream = nil
	again.closers = nil
	return &again
}

// OnClose adds something that is to be closed before the input is.
func (in *Input) OnClose(closer func()) { in.closers = append(in.closers, closer) }

// Close closes the input, and what reads it.
func (in *Input) Close() {
	for _, closer := range slices.Backward(in.closers) {
		closer()
	}
	in.closers = nil
}

// Stoppable returns the context to read under. For a live input, its end is no failure but the end of the input.
func (in *Input) Stoppable(ctx context.Context) context.Context {
	if !in.Live {
		return ctx
	}
	reading, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { cancel(storage.Stopped(context.Cause(ctx))) })
	in.OnClose(func() { stop() })
	return reading
}

// Stalled returns the error for a silence that outlasts the timeout. A download that stalls has failed.
func (in *Input) Stalled() error {
	if in.Can.Network && !in.Live {
		return fault.ErrStalled
	}
	return storage.Stopped(fault.ErrStalled)
}
