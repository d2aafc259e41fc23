package storage

import (
	"context"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/storage/web"
)

// Protocols that give a plain stream of bytes, and those whose demuxer speaks them itself.
var (
	byteSchemes    = strings.Fields("udp udplite tcp tls srt unix")
	sessionSchemes = strings.Fields("rtp srtp rtsp rtsps rtmp rtmps rtmpt rtmpe rtmpts")
)

func (in *Input) openURL(ctx context.Context) error {
	if in.network.speaks(in.Name) {
		return in.download(ctx, nil, map[bool]web.Purpose{true: web.Indexed}[in.Indexed])
	}
	scheme := Scheme(in.Name)
	in.Live = IsLink(in.Name) || in.Live
	if slices.Contains(sessionSchemes, scheme) || (!slices.Contains(byteSchemes, scheme) && !in.Download) {
		return nil
	}
	user, first := in.Options, true
	dial := func(ctx context.Context) (io.ReadCloser, error) {
		// Without this option, FFmpeg gives up for good if its own buffer of datagrams is ever full.
		connection, unused, err := in.network.connect(ctx, in.Name, false, user, shim.Options{"overrun_nonfatal": "1"})
		if first && err == nil {
			in.Options, first = unused, false
		}
		return connection, err
	}
	if in.Live {
		return in.Receive(ctx, dial)
	}
	connection, err := within(in.Timeout, dial)(ctx)
	if err != nil {
		return err
	}
	return in.readStream(ctx, connection, func(idle <-chan struct{}) {
		connection.interrupt(nil)
		<-idle
		_ = connection.Close() // it was only read
	})
}

// connection is the bytes of a URL, through FFmpeg's protocols.
type connection struct {
	*shim.Protocol
	watch      *shim.Watch
	isTalkedTo bool // it is only written, but the other end sends something too
}

// connect opens a URL for reading or writing, and returns the options that the protocol had no use for.
// A call that is blocked returns when ctx ends.
func (n *network) connect(ctx context.Context, url string, writing bool, user, defaults shim.Options) (c *connection, unused shim.Options, err error) {
	options, err := user.Over(defaults)
	if err != nil {
		return nil, nil, err
	}
	defer options.Free()
	c = &connection{}
	if c.watch, err = n.watch(ctx, url); err != nil {
		return nil, nil, err
	}
	mode := astiav.IOContextFlagRead
	if writing {
		mode = astiav.IOContextFlagWrite
	}
	if c.isTalkedTo = writing && Scheme(url) == "tls"; c.isTalkedTo {
		mode |= astiav.IOContextFlagRead
	}
	c.Protocol, err = c.watch.Open(url, mode, options, n.options(nil))
	unused = maps.Clone(user)
	maps.DeleteFunc(unused, func(key, _ string) bool { return options.Get(key, nil, 0) == nil })
	if err != nil {
		c.watch.Free()
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		return nil, unused, ExplainConnection(url, err)
	}
	return c, unused, nil
}

// Close closes the connection. No read or write may be in progress.
func (c *connection) Close() error {
	defer c.watch.Free()
	if c.isTalkedTo {
		// A TLS server sends tickets. If a socket is closed with those unread, all that it has yet to deliver is lost.
		c.watch.Within(time.Second/2, func() { _, _ = io.Copy(io.Discard, c.Protocol) })
	}
	return c.Protocol.Close()
}
