package storage

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"os"
	"slices"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/web"
	"github.com/pkg/errors"
)

// Sink is an output that is open.
type Sink struct {
	*Writer
	output *Output
	to     io.Writer
	cancel context.CancelCauseFunc
}

// TakesBytes reports whether [Output.Open] serves a muxer as well as FFmpeg's protocols, of which some have packets of
// their own, or can seek.
func (o *Output) TakesBytes() bool {
	return !IsURL(o.Name) || o.uploads(o.Name, nil) || slices.Contains(byteSchemes, Scheme(o.Name))
}

// uploads reports whether a URL is written with Go's client. Only FFmpeg sends a live stream with no length or chunks.
func (o *Output) uploads(name string, format shim.Options) bool {
	return o.network.speaks(name) && (!o.Live || !web.Options(o.network.options(format)).NeedsLength())
}

// Open opens an output that has been created. A datagram holds only whole packets of the given size, if that is not zero.
func (o *Output) Open(ctx context.Context, packetSize int) (_ *Sink, err error) {
	s := &Sink{output: o}
	ctx, s.cancel = context.WithCancelCause(ctx)
	switch {
	case o.Name == "-":
		s.to = os.Stdout
	case o.File() != nil:
		s.to = &sparseWriter{file: o.file}
	case o.IsPath():
		s.to = o.file
	case o.uploads(o.Name, nil):
		s.to, err = o.upload(ctx, o.Name, nil)
	default:
		s.to, err = o.connect(ctx, packetSize)
	}
	if err != nil {
		s.cancel(nil)
		return nil, fault.InFile(o.Label(), err)
	}
	s.Writer = NewWriter(ctx, namedWriter{s.to, o.Label()})
	return s, nil
}

func (o *Output) connect(ctx context.Context, packetSize int) (io.Writer, error) {
	var defaults shim.Options
	if Scheme(o.Name) == "srt" {
		defaults = shim.Options{"linger": "5"} // seconds; without it, closing drops all that is yet to be sent
	}
	connection, unused, err := o.network.connect(ctx, o.Name, true, o.Options, defaults)
	if err != nil {
		return nil, err
	}
	if o.Options = unused; o.IsDatagram() && packetSize > 0 {
		return &datagrams{to: connection, pending: make([]byte, 0, 7*packetSize)}, nil
	}
	return connection, nil
}

// Drain waits until all that the Sink has been given is written.
func (s *Sink) Drain() error {
	err := s.Writer.Close()
	s.Writer = NewWriter(s.ctx, namedWriter{s.to, s.output.Label()})
	s.err = err
	return err
}

// Seek is for the few times that a muxer goes back in a file, to fill in sizes.
func (s *Sink) Seek(offset int64, whence int) (int64, error) {
	file, ok := s.to.(*sparseWriter)
	if err := s.Drain(); err != nil || !ok {
		return 0, cmp.Or(err, errors.New("it cannot seek"))
	}
	return file.Seek(offset, whence)
}

// Close writes the rest, and returns the first failure. A file is left to be committed.
func (s *Sink) Close() error {
	defer s.cancel(nil)
	err := s.Writer.Close()
	if connection, ok := s.to.(io.Closer); ok && IsURL(s.output.Name) {
		if err != nil {
			s.cancel(err)
		}
		<-s.ended // closing frees what a write uses, and a write to a URL ends with the context
		err = cmp.Or(err, fault.InFile(s.output.Label(), connection.Close()))
	}
	return err
}

// Abandon closes an output that has failed. An upload is broken off, unless it is a recording.
func (s *Sink) Abandon() {
	if !s.output.Live && s.output.uploads(s.output.Name, nil) {
		s.cancel(nil)
	}
	_ = s.Close() // it has failed already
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

// sparseWriter leaves holes for long runs of zeros, so that a sparse file stays one.
type sparseWriter struct {
	file     *File
	at, size int64
}

func (w *sparseWriter) Seek(offset int64, whence int) (int64, error) {
	w.at = offset + [...]int64{io.SeekStart: 0, io.SeekCurrent: w.at, io.SeekEnd: w.size}[whence]
	return w.at, nil
}

var zeros [4096]byte

func (w *sparseWriter) Write(data []byte) (int, error) {
	const leastHole = 64 << 10
	at, atEnd := w.at, w.at >= w.size
	w.at += int64(len(data))
	w.size = max(w.size, w.at)
	if atEnd && len(data) >= leastHole && bytes.HasPrefix(data, zeros[:]) && bytes.Equal(data[len(zeros):], data[:len(data)-len(zeros)]) {
		return len(data), w.file.Truncate(w.size)
	}
	return w.file.WriteAt(data, at)
}
