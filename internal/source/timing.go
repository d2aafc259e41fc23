package source

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// This file gives times to the frames of a video that is only read, because someone else transcodes it.

// liveAwaiting is how many frames of a live video may wait for a later record. Each is that much later in the output.
const liveAwaiting = 2

// Time returns the frames of a video with the times that inserting would give them, and the function that warns of
// what was in doubt about those that have been read. The Source serves no other video after it.
func (s *Source) Time(ctx context.Context, video *provenance.Original) (provenance.TimedFrames, func(), error) {
	feed := &metadata.Feed{Reading: s.request.KLVReading}
	input := NewInput(video.In, video.Header, video.Frames.Selection)
	input.Metadata = feed
	if err := s.Begin(ctx, input); err != nil {
		return nil, nil, err
	}
	c, err := s.Clock(ctx, video.Stream)
	if err != nil {
		return nil, nil, err
	}
	if others := video.Frames.Metadata; others == nil {
		video.Frames.Metadata = feed.Add
	} else {
		video.Frames.Metadata = func(p container.Packet) {
			feed.Add(p)
			others(p)
		}
	}
	if c.Inspect != nil {
		video.Watch(func(number int64, p *container.Packet) error {
			c.Inspect(number, p.Data)
			return nil
		})
	}
	frames := &clockedFrames{frames: video.Frames, clock: c.Time}
	frames.end = func() {
		feed.End()
		c.EndOfInput()
	}
	if video.Stream.Track.Live {
		frames.mostAwaiting = liveAwaiting
	}
	finish := func() {
		feed.WarnOfUnreadable(s.request.Warn)
		c.Finish()
	}
	return ending(frames.next, c.Time), finish, nil
}

// ending returns the same frames, and after the last lets a clock object to the times that it has left over.
func ending(next provenance.TimedFrames, c clock.Clock) provenance.TimedFrames {
	count := int64(0)
	return func() (clock.Original, error) {
		frame, err := next()
		if indexed, ok := c.(clock.Indexed); ok && errors.Is(err, io.EOF) {
			if err := indexed.End(count); err != nil {
				return frame, err
			}
		}
		count++
		return frame, err
	}
}

// OwnTime returns the frames of a video with their own stamps or, where they have none, their TAI time stamps.
func OwnTime(
	ctx context.Context, video *provenance.Original, converter stamp.Converter,
) (provenance.TimedFrames, error) {
	tracks, err := isobmff.Of(ctx, video.In).Timestamps()
	if err != nil {
		return nil, err
	}
	tai := tracks[video.Stream.Index]
	return func() (clock.Original, error) {
		_, f, err := video.Frames.Next()
		if err != nil {
			return clock.Original{}, err
		}
		frame := clock.Original{Frame: f.Frame}
		if frame.Stamp, frame.HasStamp = f.Stamp(); frame.HasStamp || tai == nil {
			return frame, nil
		}
		reading, err := TAIClock(tai, converter).Read(f.Frame)
		if errors.Is(err, clock.ErrNoTime) {
			return frame, nil
		}
		return clock.Original{Frame: f.Frame, Stamp: reading.Stamp, HasStamp: true}, err
	}, nil
}

// IsNamed reports whether a Spec names any source.
func IsNamed(spec *Spec) bool { return len(namedKinds(spec)) > 0 }

// DescribesEach reports whether a Spec names a record that each input has of its own, or none, and not the time of one.
func DescribesEach(spec *Spec) bool {
	named := namedKinds(spec)
	return len(named) == 0 || named[0] == &ownKLV || named[0] == &ownCamera || named[0] == &ownTAI ||
		named[0] == &creationTime || named[0] == &ownName
}
