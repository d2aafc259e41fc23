package libav

import (
	"cmp"
	"context"
	"io"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/pkg/errors"
)

// Of a transport stream in RTP, FFmpeg gives neither the positions of packets, which are all the timing that
// asynchronous KLV has, nor the tables. So the demuxer only runs the session, and the bytes go to the same readers as
// those of any other transport stream.

// carriesTransport reports whether a demuxer that has just been opened is a session that will find its streams in one.
func (in *Input) carriesTransport() bool {
	name := in.context.InputFormat().Name()
	return in.source.Head == nil && (name == "rtsp" || name == "rtp") && len(in.context.Streams()) == 0 && shim.IsWrapped()
}

// unwrap makes the source a stream of those bytes, and returns [container.ErrUnwrapped].
func (in *Input) unwrap(ctx context.Context) error {
	from, to := io.Pipe()
	in.watch.DivertTransport(to)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		err := in.context.ReadFrame(in.packet)
		for err == nil || (in.interruption() == nil && in.mayGoOn(err)) {
			in.packet.Unref()
			err = in.context.ReadFrame(in.packet)
		}
		if err = cmp.Or(in.interruption(), err); errors.Is(err, astiav.ErrEof) {
			err = io.EOF
		} else if !storage.Ended(err) {
			err = storage.Stopped(in.watch.Explain(err))
		}
		to.CloseWithError(err)
	}()
	in.source.OnClose(func() {
		in.cancel(nil)
		_ = from.Close() // it cannot fail
		<-ended
	})
	in.source.Options, in.source.Format = nil, ""
	return cmp.Or(in.source.Become(ctx, from), container.ErrUnwrapped)
}
