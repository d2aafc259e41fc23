package mpegts

import (
	"context"
	"io"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// Format reads transport streams, and edits them in place.
var Format = container.Format{
	NewReader: func(ctx context.Context, in *container.Input) (container.Reader, error) { return open(ctx, in) },
	NewWriter: func(ctx context.Context, in *container.Input, out *container.Output) (container.Writer, error) {
		if len(out.Options) > 0 || (out.Format != "" && out.Format != container.MPEGTS) {
			return nil, container.ErrUnsuited
		}
		d, err := open(ctx, in)
		if err == nil {
			d.DropUnsynced = out.IsDatagram() || out.Segments != nil
			d.IsFile = in.File != nil
		}
		if err == nil && out.Segments != nil {
			d.Segments = out.Segments
			d.Cutter = newCutter(d.sync.layout, out.Series.OpenNext)
			out.Shape = func(context.Context, io.WriteCloser, int) io.WriteCloser { return d.Cutter }
		}
		return writer{d, out}, err
	},
}

func open(ctx context.Context, in *container.Input) (*Demuxer, error) {
	if !in.Allows(container.MPEGTS) || box.Sniff(in.Head) || !Sniff(in.Head) {
		return nil, container.ErrUnsuited
	}
	if err := in.Sequential(ctx); err != nil {
		return nil, err
	}
	d, err := Open(in.Stream, in.Live, in.Events)
	if err == nil {
		d.assembler.lose = in.Link.Lose
		d.HeadersOnly = in.HeadersOnly
	}
	return d, err
}

type writer struct {
	demuxer *Demuxer
	out     *container.Output
}

func (w writer) Write(ctx context.Context, editor container.Editor) error {
	if err := editor.Begin(ctx, w.demuxer); err != nil {
		return err
	}
	return w.out.Write(ctx, w.demuxer.sync.size, func(ctx context.Context, out *storage.Writer) error {
		d := w.demuxer
		if err := d.Rewrite(ctx, out, editor); err != nil || !d.DropUnsynced || d.live {
			return err
		}
		return d.trailer.checkDropped(d.sync.position, d.sync.layout, w.out.DropUnsupported, d.events.Warn)
	})
}
