package endpoint

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// pipeGrace is how long the reader of a live output has to take the rest, once the run is told to end. It trades the
// tail of a recording against how long a stop takes.
const pipeGrace = 15 * time.Second

// Context returns the context to write under. That of a live output outlasts ctx, but not before opened is called,
// because a URL may wait for ever for its other end.
func (o *Output) Context(ctx context.Context) (writing context.Context, opened, done func()) {
	nothing := func() {}
	switch {
	case !o.Live:
		return ctx, nothing, nothing
	case !o.IsStream():
		return context.WithoutCancel(ctx), nothing, nothing
	}
	writing, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	detach := context.AfterFunc(ctx, func() {
		if o.to.can.Network {
			cancel(context.Cause(ctx))
		} else if retry.Sleep(writing, pipeGrace) == nil { // a pipe, unlike a connection, has no timeout of its own
			cancel(errors.Errorf("its reader has not taken the rest within %s", pipeGrace))
		}
	})
	opened = nothing
	if o.to.can.Network {
		opened = func() { detach() }
	}
	return writing, opened, func() {
		detach()
		cancel(nil)
	}
}

// Write creates the output, has produce fill it, and closes it. A datagram holds only whole packets of the given size.
func (o *Output) Write(
	ctx context.Context,
	packetSize int,
	produce func(context.Context, *storage.Writer) error,
) error {
	ctx, opened, done := o.Context(ctx)
	defer done()
	if err := createFile(o, Sequential); err != nil {
		return fault.InFile(o.Label(), err)
	}
	sink, err := o.Open(ctx, packetSize)
	if err != nil {
		return err
	}
	opened()
	err = produce(ctx, sink.Writer)
	if err != nil && !errors.Is(err, storage.ErrStopped) {
		sink.Abandon()
		return err
	}
	errClose := sink.Close()
	return cmp.Or(errClose, err)
}

// isPipe reports whether an output is a pipe, a device or a caller's writer, which have no timeout of their own.
func isPipe(o *Output) bool { return o.IsStream() && !o.to.can.Network }

// createFile creates an output that is one file in a store, or begins that anew if it has been written.
// Any other is created when it is opened.
func createFile(o *Output, mode WriteMode) (err error) {
	if !o.IsPath() || o.Series != nil {
		return nil
	}
	var made backend.Destination
	create := func() (backend.Destination, error) {
		return o.to.creator.Create(o.to.ctx, o.Name, o.to.writeOptions(mode, nil))
	}
	if first, ok := o.pending.(backend.Rewriter); ok {
		made, err = first.Rewrite()
	} else if isPipe(o) {
		made, err = createWithin(o.to.ctx, o.Storage.GiveUpAfter(), create)
	} else {
		made, err = create()
	}
	if err == nil {
		o.pending = made
	}
	return err
}

// Open opens an output for its bytes, after [Output.URL] if a muxer writes them. A datagram holds only whole packets of
// the given size, if that is not zero.
func (o *Output) Open(ctx context.Context, packetSize int) (*Sink, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	to, err := writerOf(ctx, o, packetSize)
	if err != nil {
		cancel(nil)
		return nil, fault.InFile(o.Label(), err)
	}
	sink := &Sink{to: to, label: o.Label(), cancel: cancel, breaksOff: o.to.can.DropsUnfinished && !o.Live}
	if timeout := o.Storage.GiveUpAfter(); timeout > 0 && isPipe(o) {
		to = newWatchedWriter(to, timeout, func(cause error) { cancel(fault.InFile(sink.label, cause)) })
	}
	if o.Live {
		sink.Writer = storage.NewLiveWriter(ctx, namedWriter{to, sink.label})
	} else {
		sink.Writer = storage.NewWriter(ctx, namedWriter{to, sink.label})
	}
	return sink, nil
}

// writerOf returns what takes an output's bytes. A stream is created now, under the context of its writing.
func writerOf(ctx context.Context, o *Output, packetSize int) (io.Writer, error) {
	if o.Series != nil {
		return o.Shape(ctx, nil, packetSize), nil
	}
	if file, ok := o.pending.(backend.Destination); ok && o.IsPath() {
		return file, nil
	}
	options := o.to.writeOptions(Sequential, nil)
	options.PacketSize = packetSize
	made, err := o.to.creator.Create(ctx, o.Name, options)
	if err != nil {
		return nil, err
	}
	o.pending = made
	if connection, ok := made.(io.WriteCloser); ok && o.Shape != nil && packetSize > 0 {
		return o.Shape(ctx, connection, packetSize), nil
	}
	return made, nil
}

// WillCopy says, before anything is written, that [Output.Written] will be called.
func (o *Output) WillCopy() { o.to.options.WillRewrite = true }

// Written returns what has been written of a file, to be copied into the output anew by [Output.Write].
// Call done when that is over.
func (o *Output) Written() (written *io.SectionReader, done func(), err error) {
	first := o.pending
	rewriter, ok := first.(backend.Rewriter)
	if !ok {
		return nil, nil, errors.New("it cannot be read back; write a file")
	}
	ctx, cancel := context.WithCancel(o.to.ctx)
	written, err = rewriter.Reread(ctx)
	if err != nil {
		cancel()
		return nil, nil, err
	}
	return written, func() {
		cancel()
		if o.pending != first {
			first.Abort()
		}
	}, nil
}
