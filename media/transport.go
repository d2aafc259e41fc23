package media

import (
	"cmp"
	"context"
	"io"
	"os"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/internal/mpegts"
	"github.com/mispstamp/mispstamp/internal/pipe"
	"github.com/pkg/errors"
)

// rewriteTransport edits a transport stream in place.
func (t *task) rewriteTransport(ctx context.Context, demuxer *mpegts.Demuxer, out *output, e *editor) error {
	if err := e.begin(ctx, demuxer); err != nil {
		return err
	}
	// Once it is open, the output of a live input outlasts ctx, because it is still to be finished.
	writing, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	defer cancel(nil)
	detach := context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })
	defer detach()
	if t.input.Live && !input.IsURL(out.name) {
		detach()
	}
	destination, err := out.forBytes(writing, demuxer.FrameSize())
	if err != nil {
		return fault.InFile(out.label(), err)
	}
	if t.input.Live {
		detach()
	}
	_, demuxer.DropJunk = destination.(*datagrams)
	w := pipe.NewWriter(writing, namedWriter{destination, out.label()})
	err = demuxer.Rewrite(writing, w, e)
	if closing := cmp.Or(w.Close(), fault.InFile(out.label(), destination.Close())); err == nil || errors.Is(err, container.ErrStopped) {
		return cmp.Or(closing, err)
	}
	return err
}

// namedWriter puts a file's name on its errors.
type namedWriter struct {
	io.Writer
	name string
}

func (w namedWriter) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	return n, fault.InFile(w.name, err)
}

// unclosed is a file that something else closes.
type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }

// forBytes creates the output, for a writer of transport packets of a size.
func (o *output) forBytes(ctx context.Context, packetSize int) (io.WriteCloser, error) {
	switch {
	case o.name == "-":
		return unclosed{os.Stdout}, nil
	case o.isPath():
		err := o.createFile()
		return unclosed{o.file}, err
	}
	var options libav.Options
	if input.Scheme(o.name) == "srt" {
		options = libav.Options{"linger": "5"} // seconds; without it, closing drops all that is yet to be sent
	}
	connection, _, err := libav.Connect(ctx, o.name, true, options)
	if err != nil || !slices.Contains([]string{"udp", "udplite", "srt"}, input.Scheme(o.name)) {
		return connection, err
	}
	return &datagrams{to: connection, pending: make([]byte, 0, 7*packetSize)}, nil
}

// datagrams sends whole packets, seven at a time, which is as many as an Ethernet frame holds.
type datagrams struct {
	to      io.WriteCloser
	pending []byte
}

func (d *datagrams) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		n := min(len(rest), cap(d.pending)-len(d.pending))
		d.pending, rest = append(d.pending, rest[:n]...), rest[n:]
		if len(d.pending) == cap(d.pending) {
			if err := d.send(); err != nil {
				return 0, err
			}
		}
	}
	return len(data), nil
}

func (d *datagrams) send() error {
	if len(d.pending) == 0 {
		return nil
	}
	_, err := d.to.Write(d.pending)
	d.pending = d.pending[:0]
	return err
}

func (d *datagrams) Close() error { return cmp.Or(d.send(), d.to.Close()) }
