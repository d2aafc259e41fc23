// Package input opens what the user names, a file, a pipe or a URL, and picks the reader for it.
package input

import (
	"bytes"
	"context"
	"io"
	"os"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/internal/mpegts"
	"github.com/mispstamp/mispstamp/internal/pipe"
	"github.com/pkg/errors"
)

// Options says how to read an input.
type Options struct {
	Format    string        // a demuxer's name, or "" to find out
	Libav     libav.Options // the user's
	Timeout   time.Duration // how long a pipe or URL may be silent, or zero
	Init      string        // the initialization segment of an MP4 segment
	Root      string        // if not "", a file may name no other outside this folder, which has no links in its path
	OnlyLibav bool          // use no reader of our own
	Thorough  bool          // the slice data will be searched, and so must be read
	Live      bool          // a pipe carries a live stream
	Events    container.Events
}

// Input is an open input. At most one reader may be made of it.
type Input struct {
	Name string
	Size int64 // zero if not known
	Live bool  // what it gives cannot be had again
	// Arrived is when its first bytes came. For a URL that FFmpeg reads, it is known once there is a reader.
	Arrived time.Time

	options Options
	file    *os.File     // if it is a regular file
	stream  *pipe.Reader // if it is a pipe
	movie   *isobmff.File
	head    []byte
	closers []func()
}

// headSize is enough to tell a transport stream from chance, and is what one datagram holds.
const headSize = 7 * 188

// Open opens a path, a URL, or "-" for standard input. Reading stops when ctx ends.
func Open(ctx context.Context, name string, options Options) (*Input, error) {
	in := &Input{Name: Path(name), options: options}
	open := in.openPath
	if IsURL(in.Name) {
		open = in.openURL
	}
	if err := open(ctx); err != nil {
		in.Close()
		return nil, err
	}
	if in.head != nil {
		in.Arrived = time.Now()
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
		in.closers = append(in.closers, func() { _ = file.Close() })
	}
	info, err := file.Stat()
	if err != nil {
		return errors.WithStack(err)
	}
	switch position, _ := file.Seek(0, io.SeekCurrent); {
	case info.IsDir():
		return errors.New("it is a folder")
	case !info.Mode().IsRegular() || position != 0:
		in.Live = in.options.Live
		return in.readStream(in.stoppable(ctx), file, nil)
	case info.Size() == 0:
		return errors.New("it is empty")
	}
	in.file, in.Size, in.head = file, info.Size(), make([]byte, min(info.Size(), 8*headSize))
	_, err = file.ReadAt(in.head, 0)
	return errors.WithStack(err)
}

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
func (in *Input) readStream(ctx context.Context, source io.Reader, release func(idle <-chan struct{})) (err error) {
	in.stream = pipe.NewReader(ctx, source, in.options.Timeout, in.stalled())
	in.closers = append(in.closers, func() {
		if idle := in.stream.Close(); release != nil {
			release(idle)
		}
	})
	if in.head, err = in.stream.Peek(headSize); err == nil && len(in.head) == 0 {
		return errors.New("it is empty")
	}
	return err
}

// Libav returns the input's demuxer for a remux, which is closed with the input.
func (in *Input) Libav(ctx context.Context) (*libav.Input, error) { return in.libav(ctx, false) }

func (in *Input) libav(ctx context.Context, onlyRead bool) (*libav.Input, error) {
	source := libav.Source{
		URL: in.Name, Format: in.options.Format, Options: in.options.Libav, Defaults: libav.Options{},
		OnlyRead: onlyRead, Live: in.Live, Cut: in.endsInMidPacket(), Events: in.options.Events,
	}
	switch {
	case in.stream != nil && in.file == nil:
		source.Reader, ctx = in.stream, context.WithoutCancel(ctx) // the reader ends with ctx
		source.Root = in.options.Root
	case in.file != nil && in.Name == "-":
		source.URL = "fd:"
	case in.file != nil:
		source.URL, source.Root = "file:"+in.Name, in.options.Root
	default:
		source.Timeout, source.Stalled, ctx = in.options.Timeout, in.stalled(), in.stoppable(ctx)
		if in.options.Root != "" && !slices.Contains(sessionSchemes, Scheme(in.Name)) {
			// HLS would ask for segments over a connection that it has, and so unseen.
			source.Root, source.Defaults["http_persistent"] = folderOfURL(in.Name), "0"
		}
	}
	demuxer, err := libav.Open(ctx, source)
	if err != nil {
		return nil, in.Explain(err)
	}
	if in.Arrived.IsZero() {
		in.Arrived = demuxer.Opened()
	}
	in.closers = append(in.closers, func() { _ = demuxer.Close() })
	return demuxer, nil
}

// Explain adds the likely cause to a failure to find any frames.
func (in *Input) Explain(err error) error {
	if in.options.Root != "" && (in.options.Format == "concat" || bytes.HasPrefix(in.head, []byte("ffconcat"))) {
		return fault.Hint(err, "a concat list is not followed here, because nothing could keep it from files outside "+in.options.Root)
	}
	if in.file == nil && isobmff.Sniff(in.head) {
		return fault.Hint(err, "an MP4 or MOV with its index at the end cannot be read from a pipe, so name the file")
	}
	return err
}

// allows reports whether the options leave the choice of a reader for a format to us.
func (in *Input) allows(formats ...string) bool {
	o := &in.options
	return !o.OnlyLibav && len(o.Libav) == 0 && (o.Format == "" || slices.Contains(formats, o.Format))
}

// Transport returns our own reader of the input if that is a transport stream, and else nil.
func (in *Input) Transport(ctx context.Context) (*mpegts.Demuxer, error) {
	if !in.allows(libav.MPEGTS) || isobmff.Sniff(in.head) || !mpegts.Sniff(in.head) {
		return nil, nil
	}
	if in.file != nil {
		if err := in.readStream(ctx, io.NewSectionReader(in.file, 0, in.Size), nil); err != nil {
			return nil, err
		}
	}
	demuxer, err := mpegts.Open(in.stream, in.Live, in.options.Events)
	if errors.Is(err, mpegts.ErrNoStreams) {
		return nil, nil
	}
	return demuxer, err
}

// Reader returns the fastest reader for the input, which is closed with it.
func (in *Input) Reader(ctx context.Context) (container.Reader, error) {
	switch movie, err := in.Movie(ctx); {
	case err == nil && movie != nil:
		return movie, nil
	case err != nil && (!errors.Is(err, isobmff.ErrUnsupported) || in.options.Init != ""):
		return nil, err
	}
	if demuxer, err := in.Transport(ctx); demuxer != nil || err != nil {
		return demuxer, err
	}
	return in.libav(ctx, true)
}

// Close closes the input and its reader.
func (in *Input) Close() {
	for _, closer := range slices.Backward(in.closers) {
		closer()
	}
	in.closers = nil
}
