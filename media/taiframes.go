package media

import (
	"context"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/tai"
)

// adopt makes video in a codec that has no stamps of its own count as video, whose frames are its packets.
func adopt(s *container.Stream) {
	if s.Kind == container.OtherVideo && s.Why != container.Encrypted {
		s.Kind, s.Track.Codec, s.Track.Extradata = container.Video, bitstream.Other, nil
	}
}

// image is an item that is listed and checked like a stream of one frame. Its number follows those of the streams.
type image struct {
	stream int
	isobmff.Item
}

// readTAI finds the TAI time stamps of the input that is open, and adopts the streams that have them.
func (t *task) readTAI(ctx context.Context, reader container.Reader) (err error) {
	if t.timestamps, err = t.input.Timestamps(ctx); err != nil {
		return err
	}
	for _, s := range reader.Streams() {
		if t.timestamps[s.Index] != nil {
			adopt(s)
		}
	}
	movie := t.input.Boxes(ctx)
	if movie == nil || len(t.Streams) > 0 {
		return nil
	}
	items, err := movie.Items()
	for _, item := range items {
		if item.HasPacket || len(item.Problems) > 0 || (item.Primary && movie.IsStill()) {
			t.images = append(t.images, image{len(movie.Streams()) + len(t.images), item})
		}
	}
	return err
}

// addTAI fills in a row's TAI. Its UTC comes from there if the frame has no other stamp.
func (t *task) addTAI(row *Row, c *tai.Clock, packet tai.Packet, present bool) {
	row.Clock, row.TAI, row.HasTAI = c, packet, present
	if s, err := c.Stamp(packet, t.converter); present && err == nil && !row.HasStamp {
		row.UTC, row.HasUTC = t.converter.StampUTC(s), true
	}
}
