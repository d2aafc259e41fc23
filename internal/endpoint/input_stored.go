package endpoint

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// openStored opens an input that a backend of storage has.
func openStored(ctx context.Context, in *Input, from backend.Backend, options backend.ReadOptions) error {
	in.Can = from.Capabilities(in.Name)
	if in.Can.Network && !in.Can.Folders { // a server may turn out to send a live stream
		ctx = in.Stoppable(ctx)
	}
	opening, cancel := context.WithCancelCause(ctx)
	in.OnClose(func() { cancel(nil) })
	source, err := storage.OpenWithin(opening, cancel, from, in.Name, options)
	if err != nil {
		return err
	}
	in.OnClose(source.Close)
	in.Location = source.Location
	in.MediaType = source.MediaType
	in.Size = max(source.Version.Size, 0)
	in.info = source.Info
	in.modified = source.Modified
	in.version = source.Version
	in.watch = watchOf(in, from, source)
	switch {
	case source.Version.Size == 0:
		return errors.WithStack(backend.ErrEmpty)
	case source.File != nil:
		in.IsNamed = in.Can.Folders && !in.Can.Remote
		return readFile(in, source.File)
	case in.Live && source.Version.Size == backend.UnknownSize:
		return in.Receive(ctx, func(ctx context.Context) (io.ReadCloser, error) {
			context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })
			return io.NopCloser(source.Stream), nil
		})
	}
	return readStream(ctx, in, source.Stream, nil)
}

// readFile makes an input a File.
func readFile(in *Input, file *io.SectionReader) error {
	in.File = file
	in.Size = file.Size()
	in.Live = false
	in.Head = make([]byte, min(file.Size(), fileHead))
	_, err := file.ReadAt(in.Head, 0)
	return errors.WithStack(err)
}

// readStream gives an input a Stream. If release is set, it is called at the end with a channel that closes once the
// source is out of use.
func readStream(ctx context.Context, in *Input, source io.Reader, release func(idle <-chan struct{})) error {
	timeout := in.Timeout
	isDownload := in.Location != "" && !in.Live
	if in.Can.Remote || isDownload { // it watches its own requests, and one read may take many answers or packets
		timeout = 0
	}
	stream := storage.NewReader(ctx, source, timeout, in.Stalled())
	in.Stream = stream
	in.OnClose(func() {
		idle := stream.Close()
		if release != nil {
			release(idle)
		}
	})
	return readHead(in)
}

func readHead(in *Input) (err error) {
	in.Head, err = in.Stream.Peek(streamHead)
	if err == nil && len(in.Head) == 0 {
		return errors.WithStack(backend.ErrEmpty)
	}
	return err
}
