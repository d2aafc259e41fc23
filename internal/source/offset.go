package source

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// We count from a video's first frame, and ffmpeg from its first sound. Where the sound begins first, that moves a copy
// against its source in two ways: a container of constant rate gets the gap filled with the first frame, and -ss cuts
// less of the video than it says. This file finds the first where it can, and otherwise warns of both.

// videoFile is a video stream, by the name of its file.
type videoFile struct {
	name  string
	index int
}

// settleOffset returns how far into the source a copy with the given first frame begins.
func (s *Source) settleOffset(ctx context.Context, source, copied videoFile, first clock.Frame) time.Duration {
	given, frame := s.settings.Offset, first.Duration
	mayBePadded := first.PTS == 0 || s.input.info().Format == container.ProgramStream
	switch {
	case given != nil && *given > 0:
		s.checkCut(*given, s.delayOf(ctx, source), frame, mayBePadded)
		return *given
	case given != nil:
		return *given
	case mayBePadded && frame > 0:
		return -s.findPadding(ctx, source, copied, frame)
	}
	return 0
}

const lateVideo = "the source's video begins %s after its sound"

func (s *Source) checkCut(offset, delay, frame time.Duration, mayBePadded bool) {
	if frame <= 0 || delay.Round(frame) == 0 {
		return
	}
	other := offset - delay
	if !mayBePadded {
		other = max(other, 0)
	}
	s.settings.Warn.Printf(warning.OffsetAssumed, lateVideo+", and --offset counts from the video; if %s is what ffmpeg's -ss was given, "+
		"which counts from the sound, give --offset=%s", delay, offset, other)
}

// findPadding returns the padding at the start of a copy, if all that can be measured agrees on it.
func (s *Source) findPadding(ctx context.Context, source, copied videoFile, frame time.Duration) time.Duration {
	delay := s.delayOf(ctx, source)
	repeats := int64(delay.Round(frame) / frame)
	if repeats == 0 {
		return 0
	}
	padding, hasSound := time.Duration(repeats)*frame, len(s.input.Streams) > 1
	switch excess, known := s.excessOf(ctx, source, copied); {
	case known && hasSound && excess.frames >= repeats && (excess.span-padding).Abs() < frame/2:
		s.settings.Warn.Printf(warning.OffsetAssumed, lateVideo+", and the copy is that much longer; so its first %s are taken for the "+
			"padding that ffmpeg adds, unless you give --offset=0", delay, padding.Round(time.Microsecond))
		return padding
	case known && !hasSound && excess.frames == 0:
	default:
		s.settings.Warn.Printf(warning.OffsetAssumed, lateVideo+"; give --offset=0 or, if the transcode filled that gap with its first frame, "+
			"as ffmpeg may for MP4, --offset=-%s", delay, padding.Round(time.Microsecond))
	}
	return 0
}

// lookAgain opens a file once more, in silence, because the first look tells of any damage. A pipe gives nil.
func (s *Source) lookAgain(ctx context.Context, name string) (in *container.Input) {
	if storage.IsFile(name) {
		in, _ = s.open(ctx, name, nil)
	}
	return in
}

// delayOf returns how long after its sound a video begins, or zero if that cannot be told.
func (s *Source) delayOf(ctx context.Context, video videoFile) time.Duration {
	in := s.lookAgain(ctx, video.name)
	if in == nil {
		return 0
	}
	defer in.Close()
	reader, err := libav.Open(ctx, in, false) // the readers that are faster do not look at the sound
	if err != nil || video.index >= len(reader.Streams()) {
		return 0
	}
	return reader.Streams()[video.index].Delay.Round(time.Microsecond)
}

// length is how much a video shows.
type length struct {
	frames int64
	span   time.Duration // from the first to the last
}

// excessOf returns by how much a copy is longer than its source, if they have the same rate.
func (s *Source) excessOf(ctx context.Context, source, copied videoFile) (excess length, known bool) {
	ours, frame := s.lengthOf(ctx, copied)
	if frame <= 0 {
		return excess, false
	}
	theirs, theirFrame := s.lengthOf(ctx, source)
	sameRate := (frame - theirFrame).Abs() <= time.Millisecond // as fine as some containers count
	return length{ours.frames - theirs.frames, ours.span - theirs.span}, sameRate
}

// lengthOf reads a video through. It also returns how long the last frame lasts, which is zero if it cannot be read.
func (s *Source) lengthOf(ctx context.Context, video videoFile) (l length, frame time.Duration) {
	in := s.lookAgain(ctx, video.name)
	if in == nil {
		return l, 0
	}
	defer in.Close()
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return l, 0
	}
	frames := container.Frames{Reader: reader, Selection: container.Selection{video.index}}
	for first := time.Duration(0); ; {
		_, f, err := frames.Next()
		switch {
		case storage.Ended(err):
			return l, frame
		case err != nil:
			return l, 0
		case f.Discard || f.Orphan:
			continue
		case l.frames == 0:
			first = f.Elapsed
		}
		l, frame = length{l.frames + 1, f.Elapsed - first}, f.Duration
	}
}

// byTime returns the clock that pairs a stream's frames with those of another video by their times.
func (s *Source) byTime(ctx context.Context, other *otherVideo, stream *container.Stream) clock.Clock {
	ours := videoFile{index: stream.Index}
	if s.input.Input != nil {
		ours.name = s.input.Name
	}
	return &lazyClock{begin: func(first clock.Frame) (clock.Clock, error) {
		return clock.Copy(other.next, s.settleOffset(ctx, videoFile{other.in.Name, other.stream.Index}, ours, first)), nil
	}}
}
