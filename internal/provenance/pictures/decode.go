package pictures

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav/decode"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// thumbnails is the small grey pictures of an excerpt of a video, which are kept out of memory. Close it after use.
type thumbnails struct {
	storage.Scratch
	video *video
	part  excerpt
	slots []int32 // by packet, the place of its thumbnail from 1, or zero
	count int32
}

// keep stores the first picture that comes of a packet.
func (t *thumbnails) keep(packet int64, grey []byte) error {
	if packet < 0 || packet >= int64(len(t.slots)) || t.slots[packet] != 0 {
		return nil
	}
	t.count++
	t.slots[packet] = t.count
	_, err := t.Write(grey)
	return err
}

// decode makes them. It calls advance for each packet.
func (t *thumbnails) decode(ctx context.Context, advance func()) error {
	v := t.video
	in := v.in.Again()
	defer in.Close()
	in.WholePackets = true
	in.Wanted = container.Selection{v.stream}
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return err
	}
	adopt(reader, v.stream)
	describer, isLibav := reader.(*demux.Demuxer)
	if streams := reader.Streams(); !isLibav && v.stream < len(streams) && isUnparsed(streams[v.stream]) {
		again := v.in.Again()
		defer again.Close()
		again.AdoptsVideo = true
		if describer, err = demux.Open(ctx, again, demux.ForRemuxing); err != nil {
			return err
		}
	}
	t.slots = make([]int32, slices.Max(v.packets)+1)
	t.Expected = t.part.packetCount() * match.Size * match.Size

	d := rangeDecoder{describer: describer, ranges: t.part.ranges, keep: t.keep, advance: advance}
	defer d.free()
	packets := provenance.Watch(reader, v.stream, d.take)
	for err == nil && len(d.ranges) > 0 {
		_, err = packets.Read()
	}
	if err != nil && !storage.Ended(err) {
		return err
	}
	if err := d.flush(); err != nil {
		return err
	}
	if t.count == 0 {
		return errors.WithStack(decode.ErrNoDecoder)
	}
	return nil
}

func isUnparsed(s *container.Stream) bool { return s.Track.Codec == bitstream.Other }

// missing returns the frames that have none.
func (t *thumbnails) missing() (frames []int) {
	for frame, packet := range t.video.packets {
		if t.slots[packet] == 0 {
			frames = append(frames, frame)
		}
	}
	return frames
}

// forMatcher returns the excerpt that was decoded. A frame that could not be decoded is black.
func (t *thumbnails) forMatcher() match.Video {
	v, part := t.video, t.part
	stored := t.Bytes()
	load := func(frame int, into *match.Thumbnail) error {
		slot := int64(t.slots[v.packets[frame]])
		if slot == 0 {
			clear(into[:])
			return nil
		}
		_, err := stored.ReadAt(into[:], (slot-1)*int64(len(into)))
		return fault.Mark(errors.WithStack(err), storage.ErrNoScratch)
	}
	if part.frames == nil {
		return match.Video{Times: v.times, Keys: v.keyFrames(), Load: load}
	}
	sampled := match.Video{Load: func(i int, into *match.Thumbnail) error { return load(part.frames[i], into) }}
	for _, frame := range part.frames {
		sampled.Times = append(sampled.Times, v.times[frame])
	}
	return sampled
}

// rangeDecoder decodes ranges of packets, which are in order, each with a new decoder.
type rangeDecoder struct {
	// Only libavformat can describe a codec that we do not parse. Its packets need not serve, since it leaves out some
	// that an edit list hides.
	describer *demux.Demuxer
	ranges    []packetRange // that are yet to be finished
	keep      func(packet int64, grey []byte) error
	advance   func()

	decoder   *decode.Decoder
	extradata []byte // the latest that a packet has brought
}

func (d *rangeDecoder) take(number int64, p *container.Packet) (err error) {
	if len(p.Extradata) > 0 {
		d.extradata = slices.Clone(p.Extradata)
	}
	if number < d.ranges[0].from {
		return nil
	}
	if d.decoder == nil {
		if d.decoder, err = d.newDecoder(p.Stream); err != nil {
			return err
		}
	}
	d.advance()
	if err := d.decoder.Send(number, &p.Packet); err != nil {
		return err
	}
	if number+1 < d.ranges[0].to {
		return nil
	}
	d.ranges = d.ranges[1:]
	return d.flush()
}

func (d *rangeDecoder) newDecoder(s *container.Stream) (*decode.Decoder, error) {
	if isUnparsed(s) {
		if d.describer == nil || s.Index >= len(d.describer.AVStreams()) {
			return nil, errors.WithStack(decode.ErrNoDecoder)
		}
		return decode.ForStream(d.describer.AVStreams()[s.Index], match.Size, d.keep)
	}
	stream := s.Track
	if d.extradata != nil {
		stream.Extradata = d.extradata
	}
	return decode.New(stream, match.Size, d.keep)
}

func (d *rangeDecoder) flush() error {
	if d.decoder == nil {
		return nil
	}
	defer d.free()
	return d.decoder.Flush()
}

func (d *rangeDecoder) free() {
	if d.decoder != nil {
		d.decoder.Free()
		d.decoder = nil
	}
}
