package isobmff

import (
	"context"
	"io"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// frameTables are the boxes from which a demuxer builds its index of a track's samples.
var frameTables = []box.Type{"stco", "co64", "stsz", "stz2", "stsc", "ctts", "stss", "sdtp"}

// WithoutFrames returns an input for another reader, as [container.Input.Again] does. If it is an MP4, its video and
// sound seem to have no samples. FFmpeg takes some 60 bytes for each, even where only tags or other tracks are wanted.
func WithoutFrames(ctx context.Context, in *container.Input) *container.Input {
	again := in.Again()
	f := Of(ctx, in)
	if f == nil {
		return again
	}
	hidden := hiddenBoxes{file: in.File}
	for _, t := range f.tracks {
		if t.stbl == nil || (!t.isVisual() && t.handler != "soun") {
			continue
		}
		for _, b := range t.stbl.Children {
			if slices.Contains(frameTables, b.Type) {
				hidden.offsets = append(hidden.offsets, b.Offset)
			}
		}
	}
	again.File = io.NewSectionReader(hidden, 0, in.Size)
	again.IsNamed = false
	return again
}

// hiddenBoxes is a file in which the boxes at some offsets are free space.
type hiddenBoxes struct {
	file    io.ReaderAt
	offsets []int64
}

// ReadAt implements [io.ReaderAt].
func (h hiddenBoxes) ReadAt(buffer []byte, offset int64) (int, error) {
	const typeAt, free = 4, "free"
	n, err := h.file.ReadAt(buffer, offset)
	for _, box := range h.offsets {
		for i := range int64(len(free)) {
			if at := box + typeAt + i - offset; at >= 0 && at < int64(n) {
				buffer[at] = free[i]
			}
		}
	}
	return n, err
}
