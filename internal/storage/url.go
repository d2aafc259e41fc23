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
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// Protocols that give a plain stream of bytes, and those whose demuxer speaks them itself.
var (
	byteSchemes    = strings.Fields("udp udplite tcp tls srt unix")
	sessionSchemes = strings.Fields("rtp srtp rtsp rtsps rtmp rtmps rtmpt rtmpe rtmpts")
)

// Folder returns a URL without the last part of its path, or "" if it is a session, which names nothing else.
func (in *Input) Folder() string {
	if slices.Contains(sessionSchemes, Scheme(in.Name)) {
		return ""
	}
	name, _, _ := strings.Cut(in.Name, "?")
	if last := strings.LastIndexByte(name, '/'); last > strings.Index(name, "://")+len(":/") {
		return name[:last]
	}
	return name
}

func (in *Input) openURL(ctx context.Context) error {
	scheme := Scheme(in.Name)
	in.Live = slices.Contains(byteSchemes, scheme) || slices.Contains(sessionSchemes, scheme) || in.Live
	if slices.Contains(sessionSchemes, scheme) || (!slices.Contains(byteSchemes, scheme) && !in.Download) {
		return nil
	}
	ctx, cancel := context.WithCancelCause(in.Stoppable(ctx))
	in.OnClose(func() { cancel(nil) })
	stop := func() bool { return false }
	if in.Timeout > 0 {
		stop = time.AfterFunc(in.Timeout, func() { cancel(fault.ErrStalled) }).Stop
	}
	connection, unused, err := connect(ctx, in.Name, false, in.Options)
	stop()
	if err != nil {
		return err
	}
	in.Options = unused
	source := io.Reader(connection)
	if in.Live {
		source = liveReader{connection}
	}
	return in.readStream(ctx, source, func(idle <-chan struct{}) {
		cancel(nil)
		<-idle
		_ = connection.Close() // it was only read
	})
}

// liveReader takes any failure of a live connection for its end, which is how SRT and others report a sender's leaving.
type liveReader struct{ io.Reader }

func (r liveReader) Read(buffer []byte) (int, error) {
	n, err := r.Reader.Read(buffer)
	if err != nil && !errors.Is(err, io.EOF) {
		err = Stopped(err)
	}
	return n, err
}

// connection is the bytes of a URL, through FFmpeg's protocols.
type connection struct {
	*shim.Protocol
	watch *shim.Watch
}

// connect opens a URL for reading or writing, and returns the options that the protocol had no use for.
// A call that is blocked returns when ctx ends.
func connect(ctx context.Context, url string, writing bool, user shim.Options) (c *connection, unused shim.Options, err error) {
	options, err := user.Over(nil)
	if err != nil {
		return nil, nil, err
	}
	defer options.Free()
	c = &connection{}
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
func (c *connection) Close() error {
	defer c.watch.Free()
	return c.Protocol.Close()
}
