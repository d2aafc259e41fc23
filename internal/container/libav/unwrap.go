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
	name := in.demuxer
	return in.source.Head == nil && (name == "rtsp" || name == "rtp") && len(in.context.Streams()) == 0 && shim.IsWrapped()
}

// unwrap makes the source a stream of those bytes, and returns [container.ErrUnwrapped].
func (in *Input) unwrap(ctx context.Context) error {
	origin := &container.Input{Input: in.source.Input.Again(), ReadOptions: in.source.ReadOptions}
	next := in
	in.source.Options, in.source.Format = nil, ""
	return cmp.Or(in.source.Receive(ctx, func(ctx context.Context) (io.ReadCloser, error) {
		session := next
		if next = nil; session == nil {
			session = newInput(ctx, origin, true)
			err := session.begin()
			if err == nil && !session.carriesTransport() {
				err = errors.New("it no longer carries a transport stream")
			}
			if err != nil {
				session.close()
				return nil, err
			}
		}
		return session.divert(ctx), nil
	}), container.ErrUnwrapped)
}

// diverted is the transport stream of a session.
type diverted struct {
	*io.PipeReader
	in    *Input
	ended chan struct{}
}

func (in *Input) divert(ctx context.Context) diverted {
	from, to := io.Pipe()
	in.watch.DivertTransport(to)
	d, cancel := diverted{from, in, make(chan struct{})}, in.cancel
	context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })
	go func() {
		defer close(d.ended)
		err := in.context.ReadFrame(in.packet)
		for err == nil || (in.interruption() == nil && in.mayGoOn(err)) {
			in.packet.Unref()
			err = in.context.ReadFrame(in.packet)
		}
		if err = cmp.Or(in.interruption(), err); errors.Is(err, astiav.ErrEof) {
			err = io.EOF
		} else if !storage.Ended(err) {
			err = in.watch.Explain(err)
		}
		to.CloseWithError(err)
	}()
	return d
}

func (d diverted) Close() error {
	d.in.cancel(nil)
	err := d.PipeReader.Close()
	<-d.ended
	d.in.close()
	return errors.WithStack(err)
}
