package storage

import (
	"context"
	"io"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/storage/web"
	"github.com/pkg/errors"
)

// download opens an HTTP URL: as a File if the server has ranges, and else as a Stream.
func (in *Input) download(ctx context.Context, format shim.Options, purpose web.Purpose) error {
	options := web.Options(in.network.options(format))
	client, err := in.network.web(options)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(in.Stoppable(ctx))
	in.OnClose(func() { cancel(nil) })
	d, err := client.Download(ctx, in.Name, options, in.Timeout, purpose)
	if err != nil {
		return err
	}
	in.Location, in.MediaType, in.Size = d.Location, d.MediaType, max(d.Size, 0)
	in.OnClose(func() {
		cancel(nil)
		d.Close()
	})
	switch {
	case d.Size == 0:
		return errors.New("it is empty")
	case d.HasRanges:
		return in.readFile(io.NewSectionReader(d, 0, d.Size))
	case in.Live && d.Size < 0:
		return in.Receive(ctx, func(ctx context.Context) (io.ReadCloser, error) {
			context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })
			return io.NopCloser(d), nil
		})
	}
	return in.readStream(ctx, d, nil)
}
