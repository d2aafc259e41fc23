package source

import (
	"context"
	"io"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// video copies the stamps of another video.
func (s *Source) video(ctx context.Context, stream *container.Stream) (clock.Clock, error) {
	in, err := s.openOther(ctx, s.spec.Video)
	if err != nil {
		return nil, err
	}
	reader, err := in.Reader(ctx)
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
		if container.Ended(err) && stamped {
			return clock.Original{}, io.EOF
		} else if container.Ended(err) {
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
	return &lazyClock{begin: func(first clock.Frame) clock.Clock {
		return clock.Copy(next, s.settleOffset(ctx, source, videoFile{s.subject.Name, stream.Index}, first))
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
