package pictures

import (
	"context"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// video is a video stream that can be read again and again, and the list of its frames in display order.
type video struct {
	in     *container.Input
	stream int

	times        []time.Duration
	packets      []int32 // the number of the packet that each frame begins in
	accessPoints []int32 // those of the packets at which a decoder can start, in order
}

// assumedPeriod spaces the frames of a raw stream that states no rate. Only their order matters then.
const assumedPeriod = time.Second / 30

// add takes the next frame. The matcher needs times that never go back.
func (v *video) add(frame *clock.Frame) {
	at := frame.Elapsed
	if !frame.Timed {
		at = time.Duration(len(v.times)) * assumedPeriod
	}
	if n := len(v.times); n > 0 {
		at = max(at, v.times[n-1])
	}
	v.times = append(v.times, at)
	v.packets = append(v.packets, int32(frame.Packet))
}

// accessPointFinder returns the function that lists the random access points among the packets that it is shown.
func (v *video) accessPointFinder() provenance.PacketFunc {
	var parser *bitstream.Parser
	return func(number int64, p *container.Packet) (err error) {
		if parser == nil {
			if parser, err = bitstream.NewParser(p.Stream.Track.Codec, p.Stream.Track.Extradata); err != nil {
				return err
			}
		}
		parser.Configure(p.Extradata)
		contents, err := parser.Parse(p.Data, false)
		if err != nil || len(contents.Pictures) == 0 {
			return err
		}
		if first := &contents.Pictures[0]; first.Entry != bitstream.NoEntry && !first.Second {
			v.accessPoints = append(v.accessPoints, int32(number))
		}
		return nil
	}
}

// list reads the frames' headers, and shows each frame to a function.
func (v *video) list(ctx context.Context, rate stamp.Rational, see func(*track.Frame)) error {
	in := v.in.Again()
	defer in.Close()
	in.Wanted = container.Selection{v.stream}
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return err
	}
	adopt(reader, v.stream)
	frames := container.Frames{
		Reader:    provenance.Watch(reader, v.stream, v.accessPointFinder()),
		Selection: container.Selection{v.stream},
		Options:   track.ExtractOptions{Rate: rate},
	}
	for {
		_, frame, err := frames.Next()
		if storage.Ended(err) {
			return nil
		} else if err != nil {
			return err
		}
		v.add(&frame.Frame)
		see(frame)
	}
}

// adopt has a reader give the packets of a video stream whatever its codec.
func adopt(reader container.Reader, stream int) {
	if streams := reader.Streams(); stream < len(streams) {
		streams[stream].Adopt()
	}
}

// keyFrames returns the frames at which a decoder can start.
func (v *video) keyFrames() (frames []int) {
	for frame, packet := range v.packets {
		if _, isKey := slices.BinarySearch(v.accessPoints, packet); isKey || frame == 0 {
			frames = append(frames, frame)
		}
	}
	return frames
}

// packetRange is the packets from one number up to, and not including, another.
type packetRange struct{ from, to int64 }

// packetsOf returns those that must be decoded for some frames, the first of which is a key frame.
func (v *video) packetsOf(from, to int) packetRange {
	last := int64(slices.Max(v.packets[from:to])) + 1 // a second field may follow in a packet of its own
	return packetRange{from: int64(v.packets[from]), to: last + 1}
}

// whole returns all of the video as an excerpt.
func (v *video) whole() excerpt {
	all := v.packetsOf(0, len(v.packets))
	all.from = 0
	return excerpt{ranges: []packetRange{all}}
}
