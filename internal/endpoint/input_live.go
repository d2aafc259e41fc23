package endpoint

import (
	"context"
	"io"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// openLink opens a URL that storage has no backend for, unless that is left to a demuxer.
func openLink(ctx context.Context, in *Input) error {
	in.Can = backend.Capabilities{Network: true, Stream: true}
	in.Live = in.Live || in.traits.IsLink()
	if in.traits.Session || (!in.traits.Bytes && !in.Download) {
		return nil
	}
	protocol := live.ProtocolOf(in.Name)
	call := live.Call{URL: in.Name, TLS: in.network.tls, Options: in.Options, Defaults: protocol.Defaults(false)}
	isFirst := true
	var dial live.Dial = func(ctx context.Context) (io.ReadCloser, error) {
		connection, unused, err := protocol.Dial(ctx, call)
		if isFirst && err == nil {
			in.Options = unused
			isFirst = false
		}
		return connection, err
	}
	if in.Live {
		return in.Receive(ctx, dial)
	}
	connection, err := dial.Within(ctx, in.Timeout)
	if err != nil {
		return err
	}
	return readStream(ctx, in, connection, func(idle <-chan struct{}) {
		connection.Interrupt(nil)
		<-idle
		_ = connection.Close() // it was only read
	})
}

// Receive makes the input a Stream of what a Dial gives.
func (in *Input) Receive(ctx context.Context, dial live.Dial) error {
	receiver, err := live.Receive(in.Stoppable(ctx), live.Input{
		Dial: dial, Traits: in.traits, Timeouts: in.timeouts, Link: in.Link, Arrivals: in.Arrivals,
	})
	if err != nil {
		return err
	}
	in.OnClose(func() {
		ended := receiver.Close()
		if in.Can.Network { // a read of a pipe cannot be interrupted
			<-ended
		}
	})
	in.Stream = storage.NewFeedReader(receiver)
	return readHead(in)
}

// SilenceTimeout returns how long the input may be silent before it has ended or, if it is to reconnect, its link is
// down. Zero is for ever.
func (in *Input) SilenceTimeout() time.Duration { return in.timeouts.Silence }

// ConnectTimeout is SilenceTimeout for making the connection.
func (in *Input) ConnectTimeout() time.Duration { return in.timeouts.Connect }

// IsSession reports whether the input is a live protocol that gives a demuxer packets, and not bytes.
func (in *Input) IsSession() bool { return in.Stream == nil && in.traits.IsLink() }

// Connect has begin open a demuxer, with as many tries as the link allows. Resumed says that one has been open before.
func (in *Input) Connect(ctx context.Context, resumed bool, begin func() error) error {
	if in.reception != nil {
		return in.Link.Connect(ctx, func() error { return in.reception.connect(ctx, begin) })
	} else if in.IsSession() {
		err := in.Link.Connect(ctx, begin)
		if err == nil {
			in.warnOfFFmpeg()
		}
		return err
	}
	// Bytes come with their outages in them, and each try reads on from the last. Once there has been a stream, nothing
	// but their end is a failure.
	return retry.Do(ctx, func(failure retry.Failure) (time.Duration, error) {
		if storage.Ended(failure.Err) || (!resumed && !errors.Is(failure.Err, storage.ErrOutage)) {
			return 0, failure.Err
		}
		return 0, nil
	}, begin)
}

// IsOutage reports whether what has ended a demuxer leaves the input to go on, with another [Input.Connect].
func (in *Input) IsOutage(ctx context.Context, end error) bool {
	if errors.Is(end, rtp.ErrRestarted) {
		in.Link.Restarted()
		return true
	}
	isStopped := ctx.Err() != nil || (in.reception != nil && in.reception.ctx.Err() != nil)
	if !in.IsSession() || !in.Link.Reconnect || isStopped || !storage.Ended(end) {
		return errors.Is(end, storage.ErrOutage)
	}
	in.Link.Interrupted(end)
	if in.reception != nil {
		in.reception.interrupt()
	}
	return true
}
