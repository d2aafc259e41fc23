package provenance

import (
	"context"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Original is a video stream that a copy was made from, open and not yet read.
type Original struct {
	In     *container.Input
	Header container.Header
	Stream *container.Stream
	Frames *container.Frames
}

// NewOriginal returns the video stream of a reader that has the given number. There must be one.
func NewOriginal(in *container.Input, reader container.Reader, stream int) *Original {
	selection := container.Selection{stream}
	in.Wanted = selection
	return &Original{
		In:     in,
		Header: reader,
		Stream: selection.Among(reader.Streams())[0],
		Frames: &container.Frames{Reader: reader, Selection: selection},
	}
}

// Watch shows the packets of the original to a function as they are read, as [Watch] does.
func (o *Original) Watch(see PacketFunc) {
	o.Frames.Reader = Watch(o.Frames.Reader, o.Stream.Index, see)
}

// TimedFrames gives an original's frames with their times, in display order, and then [io.EOF].
type TimedFrames func() (clock.Original, error)

// Timing gives the frames of an original their times: their own stamps, say, or those of the KLV beside them.
// The warnings are nil if the original has been read before.
type Timing func(ctx context.Context, original *Original, warnings warn.Func) (TimedFrames, error)

// PacketFunc is shown a packet of video, with its number in its stream from 0.
type PacketFunc func(number int64, p *container.Packet) error

// Watch returns a reader that also shows the packets of one video stream to a function.
func Watch(reader container.Reader, stream int, see PacketFunc) container.Reader {
	return &watched{Reader: reader, stream: stream, see: see}
}

type watched struct {
	container.Reader
	stream int
	count  int64
	see    PacketFunc
}

func (w *watched) Read() (container.Packet, error) {
	p, err := w.Reader.Read()
	if err == nil && p.Stream.Index == w.stream && p.Stream.Kind == container.Video {
		err = w.see(w.count, &p)
		w.count++
	}
	return p, err
}
