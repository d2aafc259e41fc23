package source

import (
	"context"
	"io"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// openOther opens another file than the one being stamped, until the Source is closed.
func (s *Source) openOther(ctx context.Context, name string) (container.Reader, error) {
	warn := func(message string) { s.settings.Warn(name + ": " + message) }
	in, err := input.Open(ctx, name, input.Options{
		Root: s.settings.Root, Events: container.Events{Damage: warn, Warn: warn, Progress: func(int64) {}},
	})
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, in.Close)
	return in.Reader(ctx)
}

// pairedFrames returns the frames of the video stream that goes with the chosen stream at a place.
func (s *Source) pairedFrames(reader container.Reader, place int) (*input.Frames, *container.Stream, error) {
	if err := input.Selection(nil).Check(reader.Streams()); err != nil {
		return nil, nil, err
	}
	var videos []int
	for _, stream := range input.Selection(nil).Among(reader.Streams()) {
		videos = append(videos, stream.Index)
	}
	index, err := s.pair(place, videos)
	if err != nil {
		return nil, nil, err
	}
	selection := input.Selection{index}
	return &input.Frames{Reader: reader, Selection: selection}, selection.Among(reader.Streams())[0], nil
}

func (s *Source) video(ctx context.Context, place int) (clock.Clock, error) {
	reader, err := s.openOther(ctx, s.spec.Video)
	if err != nil {
		return nil, err
	}
	frames, video, err := s.pairedFrames(reader, place)
	if err != nil {
		return nil, err
	}
	stamped := false
	copied := clock.Copy(func() (clock.Original, error) {
		_, f, err := frames.Next()
		if input.Ended(err) && stamped {
			return clock.Original{}, io.EOF
		} else if input.Ended(err) {
			err = errors.New("it has no time stamps to copy")
		}
		if err != nil {
			return clock.Original{}, fault.InFile(s.spec.Video, err)
		}
		original := clock.Original{Frame: f.Frame}
		original.Stamp, original.HasStamp = f.Stamp()
		stamped = stamped || original.HasStamp
		return original, nil
	}, s.settings.Offset)
	if s.settings.Offset != 0 {
		return copied, nil
	}
	return &paddingWatch{Clock: copied, delay: func() time.Duration { return s.delayOf(ctx, video.Index) }, warn: s.settings.Warn}, nil
}
