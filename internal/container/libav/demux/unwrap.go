package demux

import (
	"context"
	"io"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// Of a transport stream in RTP, FFmpeg gives neither the positions of packets, which are all the timing that
// asynchronous KLV has, nor the tables. So the demuxer only runs the session, and the bytes go to the same readers as
// those of any other transport stream.

// carriesTransport reports whether a session that has just been opened will find its streams in one.
func (s *session) carriesTransport() bool {
	isRTP := s.demuxer == "rtsp" || s.demuxer == "rtp"
	return isRTP && s.source.Head == nil && len(s.context.Streams()) == 0 && shim.IsWrapped()
}

// unwrap makes the source a stream of the bytes in such a session, and returns [container.ErrUnwrapped].
func unwrap(ctx context.Context, source *container.Input, first *session) error {
	origin := &container.Input{Input: source.Input.Again(), ReadOptions: source.ReadOptions}
	source.Options = nil
	source.Format = ""
	dial := func(ctx context.Context) (io.ReadCloser, error) {
		if s := first; s != nil {
			first = nil
			return divert(ctx, s), nil
		}
		s, err := openSession(ctx, origin, ForReading)
		if err != nil {
			return nil, err
		}
		if !s.carriesTransport() {
			s.close()
			return nil, errors.New("it no longer carries a transport stream")
		}
		return divert(ctx, s), nil
	}
	if err := source.Receive(ctx, dial); err != nil {
		return err
	}
	return container.ErrUnwrapped
}

// diverted is the transport stream of a session.
type diverted struct {
	*io.PipeReader
	session *session
	ended   chan struct{}
}

func divert(ctx context.Context, s *session) diverted {
	from, to := io.Pipe()
	s.watch.DivertTransport(to)
	context.AfterFunc(ctx, func() { s.cancel(context.Cause(ctx)) })
	d := diverted{from, s, make(chan struct{})}
	go func() {
		defer close(d.ended)
		to.CloseWithError(run(s))
	}()
	return d
}

// run keeps a session going whose bytes are diverted, and returns what has ended it.
func run(s *session) (err error) {
	p := astiav.AllocPacket()
	defer p.Free()
	for err == nil {
		p.Unref()
		err = s.awaitFrame(p)
	}
	if cause := s.interruption(); cause != nil {
		err = cause
	}
	switch {
	case errors.Is(err, astiav.ErrEof):
		return io.EOF
	case storage.Ended(err):
		return err
	}
	return s.watch.Explain(err)
}

func (d diverted) Close() error {
	d.session.cancel(nil)
	err := d.PipeReader.Close()
	<-d.ended
	d.session.close()
	return errors.WithStack(err)
}
