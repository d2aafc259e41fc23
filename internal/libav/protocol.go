package libav

import (
	"context"
	"io"
	"maps"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
)

// Connection is the bytes of a URL, through FFmpeg's protocols.
type Connection struct {
	*shim.Protocol
	watch *shim.Watch
}

// Connect opens a URL for reading or writing, and returns the options that the protocol had no use for.
// A call that is blocked returns when ctx ends.
func Connect(ctx context.Context, url string, writing bool, user Options) (c *Connection, unused Options, err error) {
	options, err := dictionary(nil, user)
	if err != nil {
		return nil, nil, err
	}
	defer options.Free()
	c = &Connection{}
	if c.watch, err = shim.NewWatch(ctx); err != nil {
		return nil, nil, err
	}
	mode := astiav.IOContextFlagRead
	if writing {
		mode = astiav.IOContextFlagWrite
	}
	if c.Protocol, err = c.watch.Open(url, mode, options); err != nil {
		c.watch.Free()
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		return nil, nil, err
	}
	unused = maps.Clone(user)
	maps.DeleteFunc(unused, func(key, _ string) bool { return options.Get(key, nil, 0) == nil })
	return c, unused, nil
}

// Close closes the connection. No read or write may be in progress.
func (c *Connection) Close() error {
	defer c.watch.Free()
	return c.Protocol.Close()
}

var _ io.ReadWriteCloser = (*Connection)(nil)
