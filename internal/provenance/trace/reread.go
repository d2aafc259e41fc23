package trace

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// CarryTimes returns the clock by which each picture of a stream gets the time that timing gives it, such as its KLV's.
//
// It reads the stream's file again from in, with the same demuxer, as far as it is asked about. The transcoder's own
// reading will not do, because after a seek it no longer shows on which side of its frame a packet of KLV lies.
func (o *Output) CarryTimes(
	ctx context.Context, stream *Stream, in *container.Input, timing provenance.Timing, warnings warn.Func,
) (clock.Clock, error) {
	reader, err := demux.Open(ctx, in, demux.ForReading)
	if err != nil {
		return nil, err
	}
	if err := (container.Selection{stream.Index}).Check(reader.Streams()); err != nil {
		return nil, err
	}
	times := &reread{name: in.Name, stream: stream, frameOf: map[packetKey]int32{}}
	original := provenance.NewOriginal(in, reader, stream.Index)
	original.Watch(times.noteKey)
	if times.next, err = timing(ctx, original, warnings); err != nil {
		return nil, err
	}
	errNone := fault.InFile(in.Name, errors.New("none of the frames being transcoded was found in it"))
	return newCarrier(o, times, errNone, warnings), nil
}

// reread is the [pictureTimes] of a second reading of one stream.
type reread struct {
	provenance.Stamps // of the frames read so far

	name    string
	stream  *Stream
	next    provenance.TimedFrames
	key     packetKey // of the latest packet
	keys    ring[packetKey]
	frameOf map[packetKey]int32
}

func (r *reread) noteKey(_ int64, p *container.Packet) error {
	r.key = r.key.next(&p.Packet)
	r.keys.push(r.key)
	return nil
}

func (r *reread) link(p picture) (provenance.Link, error) {
	if p.stream != r.stream {
		return provenance.NoLink(), nil
	}
	for {
		if frame, found := r.frameOf[p.key]; found {
			return r.Link(frame), nil
		}
		frame, err := r.next()
		if errors.Is(err, io.EOF) {
			return provenance.NoLink(), nil
		} else if err != nil {
			return provenance.Link{}, fault.InFile(r.name, err)
		}
		if key := r.keys.at(frame.Packet); key != nil {
			r.frameOf[*key] = int32(len(r.Stamps))
		}
		r.Add(&frame)
	}
}

func (r *reread) hasTimes() bool { return true }
