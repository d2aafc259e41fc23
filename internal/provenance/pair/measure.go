package pair

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// videoFile is a video stream, by the name of its file. What cannot be measured of it is zero.
type videoFile struct {
	files *sidefile.Opener
	name  string
	given *container.Input // in the place of the name, for a caller's reader that is a file
	index int
}

// open returns the file for one more reader, or nil if it cannot be read again.
func (v videoFile) open(ctx context.Context) *container.Input {
	if v.given != nil {
		return v.given.Again()
	}
	return v.files.Peek(ctx, v.name)
}

// delay returns how long after its sound the video begins.
func (v videoFile) delay(ctx context.Context) time.Duration {
	in := v.open(ctx)
	if in == nil {
		return 0
	}
	defer in.Close()
	reader, err := demux.Open(ctx, in, demux.ForRemuxing) // the readers that are faster do not look at the sound
	if err != nil || v.index >= len(reader.Streams()) {
		return 0
	}
	return reader.Streams()[v.index].Delay.Round(time.Microsecond)
}

// length is how much a video shows.
type length struct {
	frames int64
	span   time.Duration // from the first to the last
	period time.Duration // how long the last lasts
}

// length reads the video through.
func (v videoFile) length(ctx context.Context) (l length) {
	in := v.open(ctx)
	if in == nil {
		return length{}
	}
	defer in.Close()
	in.Wanted = container.Selection{v.index}
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return length{}
	}
	frames := container.Frames{Reader: reader, Selection: in.Wanted}
	var first time.Duration
	for {
		_, f, err := frames.Next()
		switch {
		case storage.Ended(err):
			return l
		case err != nil:
			return length{}
		case f.Discard || f.Orphan:
			continue
		case l.frames == 0:
			first = f.Elapsed
		}
		l = length{frames: l.frames + 1, span: f.Elapsed - first, period: f.Duration}
	}
}
