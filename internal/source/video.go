package source

import (
	"context"
	"io"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// Video is the source that copies the stamps of another video.
var Video = Kind{
	Flag: "from-video", Usage: "copy the stamps of the `FILE` that the input was transcoded from",
	File:     func(spec *Spec) *string { return &spec.Video },
	Suits:    suitsIf(storage.IsMediaName),
	hasVideo: true, clocks: fromVideo,
}

func fromVideo(ctx context.Context, s *Source, stream *container.Stream) (clock.Clock, error) {
	in, err := s.openOther(ctx, s.spec.Video)
	if err != nil {
		return nil, err
	}
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return nil, err
	}
	frames, video, err := s.pairedFrames(reader, stream)
	if err != nil {
		return nil, err
	}
	stamped := false
	return s.copyFrom(ctx, videoFile{s.spec.Video, video.Index}, stream, func() (clock.Original, error) {
		_, f, err := frames.Next()
		if storage.Ended(err) && stamped {
			return clock.Original{}, io.EOF
		} else if storage.Ended(err) {
			err = errors.New("it has no time stamps to copy")
		}
		if err != nil {
			return clock.Original{}, fault.InFile(s.spec.Video, err)
		}
		original := clock.Original{Frame: f.Frame}
		original.Stamp, original.HasStamp = f.Stamp()
		stamped = stamped || original.HasStamp
		return original, nil
	}), nil
}

// copyFrom returns the clock that matches a stream's frames with those of a video in another file.
func (s *Source) copyFrom(ctx context.Context, source videoFile, stream *container.Stream, next func() (clock.Original, error)) clock.Clock {
	s.copies = true
	ours := videoFile{index: stream.Index}
	if s.input.Input != nil {
		ours.name = s.input.Name
	}
	return &lazyClock{begin: func(first clock.Frame) clock.Clock {
		return clock.Copy(next, s.settleOffset(ctx, source, ours, first))
	}}
}

// lazyClock is a clock that can be made only once the first frame is known.
type lazyClock struct {
	begin func(first clock.Frame) clock.Clock
	clock clock.Clock
}

func (c *lazyClock) Read(f clock.Frame) (clock.Reading, error) {
	if c.clock == nil {
		c.clock = c.begin(f)
	}
	return c.clock.Read(f)
}
