package taibox

import (
	"context"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// Found is the TAI time stamps of an input.
type Found struct {
	Tracks map[int]*verify.TAI // by stream
	Images []Image
}

// Image is an item that is listed and checked like a stream of one frame.
type Image struct {
	Stream int // its number follows those of the streams
	isobmff.Item
}

// Read finds the time stamps of an input, and adopts the streams that have them.
func Read(
	ctx context.Context, in *container.Input, header container.Header, chosen container.Selection,
) (found Found, err error) {
	file := isobmff.Of(ctx, in)
	tracks, err := file.Timestamps()
	if err != nil {
		return found, err
	}
	found.Tracks = map[int]*verify.TAI{}
	for _, s := range header.Streams() {
		if stamps := tracks[s.Index]; stamps != nil {
			found.Tracks[s.Index] = &verify.TAI{Clock: stamps.Clock, Problems: stamps.Problems, At: stamps.At}
			s.Adopt()
		}
	}
	if file == nil || len(chosen) > 0 {
		return found, nil
	}
	items, err := file.Items()
	for _, item := range items {
		if item.HasPacket || len(item.Problems) > 0 || (item.Primary && file.IsStill()) {
			found.Images = append(found.Images, Image{len(file.Streams()) + len(found.Images), item})
		}
	}
	return found, err
}

// Times returns the image's time stamp as that of a stream.
func (i *Image) Times() *verify.TAI {
	return &verify.TAI{Clock: i.Clock, Problems: i.Problems, At: func(int64) (tai.Packet, bool) {
		return i.Packet, i.HasPacket
	}}
}
