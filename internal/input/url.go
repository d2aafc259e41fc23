package input

import (
	"context"
	"io"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/internal/pipe"
	"github.com/pkg/errors"
)

// Protocols that give a plain stream of bytes, and those whose demuxer speaks them itself.
var (
	byteSchemes    = strings.Fields("udp udplite tcp tls srt unix")
	sessionSchemes = strings.Fields("rtp srtp rtsp rtsps rtmp rtmps rtmpt rtmpe rtmpts")
)

// IsURL reports whether a name is a URL. Only one with "://" is, so that "cam 09:05.ts" is a file.
func IsURL(name string) bool { return strings.Contains(name, "://") }

// Scheme returns the protocol of a URL, or "".
func Scheme(name string) string {
	scheme, _, found := strings.Cut(name, "://")
	if !found {
		return ""
	}
	return strings.ToLower(scheme)
}

// Path returns the file that a file:// URL names, and any other name as it is.
func Path(name string) string {
	if Scheme(name) == "file" {
		return name[len("file://"):]
	}
	return name
}

// IsFile reports whether a name is that of a regular file, which can be read more than once.
func IsFile(name string) bool {
	info, err := os.Stat(Path(name))
	return name != "-" && err == nil && info.Mode().IsRegular()
}

// FormatOfURL returns the muxer that the extension in a URL's path stands for, or "".
func FormatOfURL(name string) string {
	parsed, err := url.Parse(name)
	if err != nil {
		return ""
	}
	return libav.GuessFormat(parsed.Path)
}

// folderOfURL returns a URL without the last part of its path.
func folderOfURL(name string) string {
	name, _, _ = strings.Cut(name, "?")
	if last := strings.LastIndexByte(name, '/'); last > strings.Index(name, "://")+len(":/") {
		return name[:last]
	}
	return name
}

// openURL reads a URL's bytes if they may be a transport stream. Any other is left to its demuxer, which may seek.
func (in *Input) openURL(ctx context.Context) error {
	scheme := Scheme(in.Name)
	in.Live = slices.Contains(byteSchemes, scheme) || slices.Contains(sessionSchemes, scheme) || in.options.Live
	if slices.Contains(sessionSchemes, scheme) || (!slices.Contains(byteSchemes, scheme) && FormatOfURL(in.Name) != libav.MPEGTS) {
		return nil
	}
	ctx, cancel := context.WithCancelCause(in.stoppable(ctx))
	in.closers = append(in.closers, func() { cancel(nil) })
	stop := func() bool { return false }
	if in.options.Timeout > 0 {
		stop = time.AfterFunc(in.options.Timeout, func() { cancel(pipe.ErrStalled) }).Stop
	}
	connection, unused, err := libav.Connect(ctx, in.Name, false, in.options.Libav)
	stop()
	if err != nil {
		return err
	}
	in.options.Libav = unused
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
		err = container.Stopped(err)
	}
	return n, err
}

// stoppable returns the context to read under. For a live input, its end is no failure but the end of the input.
func (in *Input) stoppable(ctx context.Context) context.Context {
	if !in.Live {
		return ctx
	}
	reading, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { cancel(container.Stopped(context.Cause(ctx))) })
	in.closers = append(in.closers, func() { stop() })
	return reading
}

// stalled returns the error for a silence that outlasts the timeout. A download that stalls has failed.
func (in *Input) stalled() error {
	if IsURL(in.Name) && !in.Live {
		return pipe.ErrStalled
	}
	return container.Stopped(pipe.ErrStalled)
}
