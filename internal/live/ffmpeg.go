package live

import (
	"context"
	"io"
	"maps"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
)

// ffmpeg is any of FFmpeg's protocols. A family that goes through FFmpeg embeds it, and says what sets it apart.
type ffmpeg struct{}

// Traits implements [Protocol].
func (ffmpeg) Traits() Traits { return Traits{} }

// Defaults implements [Protocol].
func (ffmpeg) Defaults(bool) shim.Options { return shim.Options{} }

// Explain implements [Protocol].
func (ffmpeg) Explain(err error) error { return err }

// Dial implements [Protocol].
func (ffmpeg) Dial(ctx context.Context, call Call) (io.ReadWriteCloser, shim.Options, error) {
	mode := astiav.IOContextFlagRead
	if call.Writing {
		mode = astiav.IOContextFlagWrite
	}
	c, unused, err := openProtocol(ctx, call, mode)
	if err != nil {
		return nil, nil, err
	}
	return c, unused, nil
}

// connection is the bytes of a URL, through FFmpeg.
type connection struct {
	*shim.Protocol
	watch *shim.Watch
}

func openProtocol(ctx context.Context, call Call, mode astiav.IOContextFlag) (*connection, shim.Options, error) {
	options, err := call.Options.Over(call.Defaults)
	if err != nil {
		return nil, nil, err
	}
	defer options.Free()
	watch, err := call.TLS.Watch(ctx, call.URL)
	if err != nil {
		return nil, nil, err
	}
	protocol, err := watch.Open(call.URL, mode, options, call.TLS.Options())
	if err != nil {
		watch.Free()
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		return nil, nil, Explain(call.URL, err)
	}
	unused := maps.Clone(call.Options)
	maps.DeleteFunc(unused, func(key, _ string) bool { return options.Get(key, nil, 0) == nil })
	return &connection{protocol, watch}, unused, nil
}

// Close closes the connection. No read or write may be in progress.
func (c *connection) Close() error {
	defer c.watch.Free()
	return c.Protocol.Close()
}
