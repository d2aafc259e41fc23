package storage

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/bucket"
)

// Access says how an input is to be opened.
type Access struct {
	Trust    Trust
	Timeout  time.Duration // how long a pipe or URL may be silent, or zero
	Live     bool          // what it gives cannot be had again. A protocol may be so by itself, and a file never is.
	Link     *Link         // nil for one that is not made again
	Options  shim.Options  // the user's, for FFmpeg; opening takes out those that the protocol has used
	Download bool          // a URL of FFmpeg's is read from start to end, and not left to a demuxer, which may seek
	Indexed  bool          // by its name, it will be read here and there
}

// Input is an open input. It has a File, or a Stream, or neither if it is a URL that a demuxer is to open.
type Input struct {
	Access
	Name     string
	File     *io.SectionReader // if it can be read anywhere
	IsNamed  bool              // others can open the File by Name
	Size     int64             // zero if not known
	Stream   *Reader           // if it can be read only from start to end
	Head     []byte            // its first bytes
	Arrived  time.Time         // when they came
	Arrivals *Arrivals         // of the later ones, if it is live
	Parts    *Inputs           // the files that it has named so far

	Location, MediaType string // of an HTTP URL, after any redirection

	info     fs.FileInfo
	modified time.Time
	listens  bool
	network  *network
	closers  []func()
}

// headSize is enough to tell a transport stream from chance, and is what one datagram holds.
const headSize = 7 * 188

// Open opens a path, an object, a URL, or "-" for standard input. Reading stops when ctx ends.
func Open(ctx context.Context, name string, access Access) (*Input, error) {
	in := &Input{Name: Path(name), Access: access, Parts: &Inputs{}, Arrivals: &Arrivals{}, listens: listens(name, access.Options)}
	in.Link = cmp.Or(in.Link, &Link{})
	in.Link.silence = in.SilenceTimeout()
	in.network, in.Options = newNetwork(in.Name, in.Trust, in.Options, false)
	in.OnClose(in.network.close)
	open := in.openPath
	switch {
	case IsURL(in.Name):
		open = in.openURL
	case IsObject(in.Name):
		open = in.openObject
	case IsSDP(in.Name) && IsFile(in.Name): // its demuxer reads it
		in.Live = true
		return in, nil
	}
	if err := open(ctx); err != nil {
		in.Close()
		return nil, err
	}
	if in.Head != nil {
		in.Arrived = in.Arrivals.At(0)
	}
	return in, nil
}

func (in *Input) openPath(ctx context.Context) error {
	file := os.Stdin
	if in.Name != "-" {
		var err error
		if file, err = openFile(ctx, in.Name); err != nil {
			return err
		}
		in.OnClose(func() { _ = file.Close() })
	}
	info, err := file.Stat()
	if err != nil {
		return errors.WithStack(err)
	}
	switch position, _ := file.Seek(0, io.SeekCurrent); {
	case info.IsDir():
		return errors.WithStack(fault.ErrFolder)
	case !info.Mode().IsRegular() || position != 0:
		if in.Live {
			return in.Receive(ctx, func(context.Context) (io.ReadCloser, error) { return io.NopCloser(file), nil })
		}
		return in.readStream(ctx, file, nil)
	case info.Size() == 0:
		return errors.New("it is empty")
	}
	in.IsNamed, in.info, in.modified = in.Name != "-", info, info.ModTime()
	return in.readFile(io.NewSectionReader(file, 0, info.Size()))
}

func (in *Input) readFile(file *io.SectionReader) error {
	in.File, in.Size, in.Live, in.Head = file, file.Size(), false, make([]byte, min(file.Size(), 8*headSize))
	_, err := file.ReadAt(in.Head, 0)
	return errors.WithStack(err)
}

// Modified returns when a file was last written, or the zero time.
func (in *Input) Modified() time.Time { return in.modified }

// openObject opens an input that is an object.
func (in *Input) openObject(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	in.OnClose(cancel)
	reader, err := bucket.Open(ctx, in.Name, in.Timeout)
	if err != nil {
		return err
	} else if reader.Size == 0 {
		return errors.New("it is empty")
	}
	in.modified = reader.Modified
	return in.readFile(io.NewSectionReader(reader, 0, reader.Size))
}

// PrefetchDepth is how many reads ahead it pays to tell a [Prefetcher] file of them.
const PrefetchDepth = bucket.Foresight

// Prefetcher is a file that is slow to answer, but can fetch several places at once if it is told of them.
type Prefetcher interface{ Prefetch(offset int64) }

// openFile gives up when ctx ends, because opening a named pipe waits for its writer.
func openFile(ctx context.Context, path string) (*os.File, error) {
	type result struct {
		file *os.File
		err  error
	}
	done := make(chan result)
	go func() {
		file, err := os.Open(path)
		select {
		case done <- result{file, err}:
		case <-ctx.Done():
			_ = file.Close()
		}
	}()
	select {
	case r := <-done:
		return r.file, errors.WithStack(r.err)
	case <-ctx.Done():
		return nil, errors.WithStack(context.Cause(ctx))
	}
}

// readStream begins to read a source that cannot seek. If release is set, it is called once the source is out of use.
func (in *Input) readStream(ctx context.Context, source io.Reader, release func(idle <-chan struct{})) error {
	stream := NewReader(ctx, source, in.Timeout, in.Stalled())
	in.Stream = stream
	in.OnClose(func() {
		if idle := stream.Close(); release != nil {
			release(idle)
		}
	})
	return in.readHead()
}

func (in *Input) readHead() (err error) {
	if in.Head, err = in.Stream.Peek(headSize); err == nil && len(in.Head) == 0 {
		return errors.New("it is empty")
	}
	return err
}

// Sequential gives a file a Stream too.
func (in *Input) Sequential(ctx context.Context) error {
	if in.File == nil {
		return nil
	}
	return in.readStream(ctx, io.NewSectionReader(in.File, 0, in.Size), nil)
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

// ErrStopped ends an input whose live source was stopped or has stalled. What came before it is sound, so a writer
// finishes its output as it would at [io.EOF].
var ErrStopped = errors.New("the input stopped")

// Stopped returns an error that matches [ErrStopped], and has the words of its cause.
func Stopped(cause error) error { return fault.Mark(cause, ErrStopped) }

// Ended reports whether err is the end of an input, and no failure: that of a file, or of a live stream that has been
// stopped or has stalled.
func Ended(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, ErrStopped) }

// Stoppable returns the context to read under. For a live input, its end is no failure but the end of the input.
func (in *Input) Stoppable(ctx context.Context) context.Context {
	if !in.Live {
		return ctx
	}
	reading, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { cancel(Stopped(context.Cause(ctx))) })
	in.OnClose(func() { stop() })
	return reading
}

// Stalled returns the error for a silence that outlasts the timeout. A download that stalls has failed.
func (in *Input) Stalled() error {
	if (IsURL(in.Name) || IsObject(in.Name)) && !in.Live {
		return fault.ErrStalled
	}
	return Stopped(fault.ErrStalled)
}
