package live

import (
	"context"
	"io"
	"maps"
	"slices"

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
	watch    *shim.Watch
	watchdog *Watchdog
}

func openProtocol(ctx context.Context, call Call, mode astiav.IOContextFlag) (*connection, shim.Options, error) {
	options, err := call.Options.Over(call.Defaults)
	if err != nil {
		return nil, nil, err
	}
	defer options.Free()
	c := &connection{watchdog: NewWatchdog(ctx, call.Timeouts)}
	c.watch, err = call.TLS.Watch(c.watchdog.Context(), nil)
	if err != nil {
		c.watchdog.Stop()
		return nil, nil, err
	}
	err = c.watchdog.Connect(func() (err error) {
		c.Protocol, err = c.watch.Open(Escape(call.URL), mode, options, call.TLS.Options())
		return err
	})
	if err != nil {
		_ = c.Close() // it may have been made just too late
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		return nil, nil, Explain(call.URL, err)
	}
	unused := maps.Clone(call.Options)
	maps.DeleteFunc(unused, func(key, _ string) bool { return options.Get(key, nil, 0) == nil })
	return c, unused, nil
}

// longestWrite is how much must be taken within the timeout, so that a slow receiver is not taken for a silent one.
// It is the size of FFmpeg's own buffer.
const longestWrite = 32 << 10

// Write implements [io.Writer].
func (c *connection) Write(data []byte) (n int, err error) {
	for piece := range slices.Chunk(data, longestWrite) {
		err := c.watchdog.Do(func() error {
			_, err := c.Protocol.Write(piece)
			return err
		})
		if err != nil {
			return n, err
		}
		n += len(piece)
	}
	return n, nil
}

// Close closes the connection. No read or write may be in progress.
func (c *connection) Close() error {
	defer c.free()
	return c.watchdog.Do(c.Protocol.Close)
}

func (c *connection) free() {
	c.watch.Free()
	c.watchdog.Stop()
}
