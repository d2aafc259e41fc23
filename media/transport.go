package media

import (
	"cmp"
	"context"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/internal/mpegts"
	"github.com/mispstamp/mispstamp/internal/pipe"
	"github.com/pkg/errors"
)

// rewriteTransport edits a transport stream in place.
func (t *task) rewriteTransport(ctx context.Context, demuxer *mpegts.Demuxer, out *output, e *editor) error {
	if err := e.begin(ctx, demuxer); err != nil {
		return err
	}
	writing, opened, done := t.outputContext(ctx, out)
	defer done()
	destination, err := out.forBytes(writing, demuxer.FrameSize())
	if err != nil {
		return fault.InFile(out.label(), err)
	}
	opened()
	_, demuxer.DropJunk = destination.(*datagrams)
	w := pipe.NewWriter(writing, namedWriter{destination, out.label()})
	err = demuxer.Rewrite(writing, w, e)
	closing := w.Close()
	if input.IsURL(out.name) { // closing it frees what a write uses, and a write to it ends with the context
		<-w.Ended()
	}
	closing = cmp.Or(closing, fault.InFile(out.label(), destination.Close()))
	if err == nil || errors.Is(err, container.ErrStopped) {
		return cmp.Or(closing, err)
	}
	return err
}
