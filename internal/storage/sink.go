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
	case o.pattern != nil:
		s.to = o.Shape(ctx, nil, packetSize)
	case o.File() != nil || o.object != nil:
		s.to = o.seekable()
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
	s.begin(ctx)
	return s, nil
}

// seekable returns the writer for an output that is a file or an object.
func (o *Output) seekable() io.WriteSeeker {
	if o.file == nil {
		return &uploadWriter{upload: o.object.upload}
	}
	return &sparseWriter{file: o.file}
}

func (s *Sink) begin(ctx context.Context) {
	most := blocks
	if s.output.Live {
		most = liveBlocks
	}
	s.Writer = newWriter(ctx, namedWriter{s.to, s.output.Label()}, most)
}

// Drain waits until all that the Sink has been given is written.
func (s *Sink) Drain() error {
	err := s.Writer.Close()
	s.begin(s.ctx)
	s.err = err
	return err
}

// Seek is for the few times that a muxer goes back in a file, to fill in sizes.
func (s *Sink) Seek(offset int64, whence int) (int64, error) {
	file, ok := s.to.(io.Seeker)
	if err := s.Drain(); err != nil || !ok {
		return 0, cmp.Or(err, errors.New("it cannot seek"))
	}
	return file.Seek(offset, whence)
}

// BeginIndex says that the muxer may go back to anything that it writes from now on.
func (s *Sink) BeginIndex() {
	if w, ok := s.to.(*uploadWriter); ok {
		w.upload.Hold()
	}
}

// Close writes the rest, and returns the first failure. A file is left to be committed.
func (s *Sink) Close() error {
	defer s.cancel(nil)
	err := s.Writer.Close()
	if connection, ok := s.to.(io.Closer); ok && (IsURL(s.output.Name) || s.output.pattern != nil) {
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

// sparseWriter leaves holes for long runs of zeros, so that a sparse file stays one.
type sparseWriter struct {
	cursor
	file *File
}

// cursor is the position in something that is written at offsets.
type cursor struct{ at, size int64 }

func (c *cursor) Seek(offset int64, whence int) (int64, error) {
	c.at = offset + [...]int64{io.SeekStart: 0, io.SeekCurrent: c.at, io.SeekEnd: c.size}[whence]
	return c.at, nil
}

// pass moves on by a write, and returns where that goes.
func (c *cursor) pass(data []byte) (at int64) {
	at, c.at = c.at, c.at+int64(len(data))
	c.size = max(c.size, c.at)
	return at
}

var zeros [4096]byte

func (w *sparseWriter) Write(data []byte) (int, error) {
	const leastHole = 64 << 10
	atEnd := w.at >= w.size
	at := w.pass(data)
	if atEnd && len(data) >= leastHole && bytes.HasPrefix(data, zeros[:]) && bytes.Equal(data[len(zeros):], data[:len(data)-len(zeros)]) {
		return len(data), w.file.Truncate(w.size)
	}
	return w.file.WriteAt(data, at)
}
