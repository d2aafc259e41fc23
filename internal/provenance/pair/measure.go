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
	index int
}

// delay returns how long after its sound the video begins.
func (v videoFile) delay(ctx context.Context) time.Duration {
	in := v.files.Peek(ctx, v.name)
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
	in := v.files.Peek(ctx, v.name)
	if in == nil {
		return length{}
	}
	defer in.Close()
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return length{}
	}
	frames := container.Frames{Reader: reader, Selection: container.Selection{v.index}}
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
