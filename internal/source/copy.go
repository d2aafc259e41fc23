package source

import (
	"context"
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file chooses how the frames of a copy are paired with those of the video that it was made from.

// Match says how to pair them. The media package's Match describes its values.
type Match uint8

// The ways.
const (
	MatchAuto Match = iota
	MatchPictures
	MatchTime
)

// originals gives the frames of a video with their times, in display order, and then [io.EOF].
type originals func() (clock.Original, error)

// timing gives the frames of a video their times.
type timing func(ctx context.Context, s *Source, other *otherVideo, warn warn.Func) (originals, error)

// otherVideo is the stream that one of ours was made from.
type otherVideo struct {
	in     *container.Input
	header container.Header
	stream *container.Stream
	frames *container.Frames
	next   originals
}

func (s *Source) readOther(ctx context.Context, in *container.Input, reader container.Reader, ours *container.Stream, times timing, warn warn.Func) (*otherVideo, error) {
	frames, video, err := s.pairedFrames(reader, ours)
	if err != nil {
		return nil, err
	}
	other := &otherVideo{in: in, header: reader, stream: video, frames: frames}
	next, err := times(ctx, s, other, warn)
	other.next = func() (clock.Original, error) {
		original, err := next()
		if errors.Is(err, io.EOF) {
			return original, err
		}
		return original, fault.InFile(in.Name, err)
	}
	return other, err
}

func (s *Source) comparesPictures() bool {
	return s.kind != nil && s.kind.hasVideo && s.settings.Match != MatchTime && s.settings.Offset == nil
}

// Prepare is shown the input before it has a reader. If it is a pipe whose pictures are to be compared, it is read to
// its end first. Two pipes are not, because both may be fed by one live source. So is one with a camera's tracks.
func (s *Source) Prepare(ctx context.Context, in *container.Input) error {
	if s.kind == &ownCamera {
		return SpoolTracks(in)
	}
	if !s.comparesPictures() || !in.IsPipe() {
		return nil
	}
	name := s.kind.fileIn(&s.spec)
	if other := s.lookAgain(ctx, name); other != nil && bareKLV(other.Input) == nil {
		if reader, err := formats.NewReader(ctx, other); err == nil && len(container.Selection(nil).Among(reader.Streams())) > 0 {
			return s.spool(in)
		}
	} else if storage.IsURL(name) && s.kind == &Video {
		return s.spool(in)
	}
	return nil
}

func (s *Source) spool(in *container.Input) error {
	if !s.comparesPictures() || !in.IsPipe() || in.Live {
		return nil
	}
	return spoolPipe(in)
}

func spoolPipe(in *container.Input) error {
	err := in.Spool()
	if errors.Is(err, storage.ErrStopped) {
		in.Events.Warn.Tell(warning.InputStopped, err.Error()+"; what came is kept")
		return nil
	}
	return err
}

var (
	errOnlyOnce   = errors.New("the pictures of a live stream, or of two pipes, cannot be compared")
	errNoPictures = errors.New("it has no video, whose pictures --match would compare")
	errNoLink     = errors.New("the pictures cannot be traced to the file that is named")
)

// copyFrom returns the clock that gives a stream's frames the times of those in another file.
func (s *Source) copyFrom(ctx context.Context, in *container.Input, reader container.Reader, stream *container.Stream, times timing) (clock.Clock, error) {
	s.copies = true
	other, err := s.readOther(ctx, in, reader, stream, times, s.settings.Warn)
	switch {
	case err != nil:
		return nil, err
	case !s.comparesPictures():
		return s.byTime(ctx, other, stream), nil
	case s.input.Input == nil:
		return s.byTime(ctx, other, stream), s.fallBack(stream, errNoLink)
	case in.IsPipe() || in.Live || s.input.IsPipe() || s.input.Live:
		return s.byTime(ctx, other, stream), s.fallBack(stream, errOnlyOnce)
	}
	pairing, err := s.byPictures(ctx, other, stream)
	if err == nil {
		if doubts := pairing.doubts(); doubts != "" {
			s.settings.Warn.Printf(warning.MatchDoubt, "stream %d: %s", stream.Index, doubts)
		}
		return pairing, nil
	}
	if !errors.Is(err, match.ErrUnrelated) && !errors.Is(err, libav.ErrNoDecoder) && !errors.Is(err, storage.ErrNoScratch) {
		return nil, err
	}
	if err := s.fallBack(stream, err); err != nil {
		return nil, err
	}
	if errors.Is(err, match.ErrUnrelated) {
		s.unrelated = append(s.unrelated, stream.Index)
	}
	in = in.Again()
	s.closers = append(s.closers, in.Close)
	if reader, err = formats.NewReader(ctx, in); err == nil {
		other, err = s.readOther(ctx, in, reader, stream, times, nil)
	}
	if err != nil {
		return nil, err
	}
	return s.byTime(ctx, other, stream), nil
}

// IsUnrelated reports whether a stream's pictures have been found to have nothing in common with the other video's.
func (s *Source) IsUnrelated(stream int) bool { return slices.Contains(s.unrelated, stream) }

// fallBack says why the pictures cannot serve: as a warning, or as an error if nothing else may.
func (s *Source) fallBack(stream *container.Stream, why error) error {
	if s.settings.Match == MatchPictures {
		return fault.Hint(why, "--match time pairs the frames by their times alone")
	}
	s.settings.Warn.Printf(warning.MatchByTime, "stream %d: %s, so the frames are paired with those of %s by their times alone, "+
		"which is wrong after a trim or a cut; give --match time if that is meant", stream.Index, why, s.kind.fileIn(&s.spec))
	return nil
}

// lazyClock is a clock that can be made only once the first frame is known.
type lazyClock struct {
	begin   func(first clock.Frame) (clock.Clock, error)
	clock   clock.Clock
	failure error
}

func (c *lazyClock) made(first clock.Frame) clock.Clock {
	if c.begin != nil {
		c.clock, c.failure = c.begin(first)
		c.begin = nil
	}
	return c.clock
}

func (c *lazyClock) Preview(f clock.Frame) {
	if previewer, ok := c.made(f).(clock.Previewer); ok && c.failure == nil {
		previewer.Preview(f)
	}
}

func (c *lazyClock) Read(f clock.Frame) (clock.Reading, error) {
	if !f.Timed {
		return clock.Reading{}, errors.WithStack(track.ErrNoRate)
	}
	if made := c.made(f); c.failure == nil {
		return made.Read(f)
	}
	return clock.Reading{}, c.failure
}

func (c *lazyClock) End(frames int64) error {
	if indexed, ok := c.clock.(clock.Indexed); ok && c.failure == nil {
		return indexed.End(frames)
	}
	return nil
}
