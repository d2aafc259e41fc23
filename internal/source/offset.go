package source

import (
	"context"
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/stamp/clock"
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
	offset, frame := s.settings.Offset, first.Duration
	mayBePadded := offset == 0 && (first.PTS == 0 || s.subject.Info.Format == libav.ProgramStream)
	if frame <= 0 || (offset <= 0 && !mayBePadded) {
		return offset
	}
	delay := s.delayOf(ctx, source).Round(time.Microsecond)
	padding := delay.Round(frame)
	if padding == 0 {
		return offset
	}
	late := fmt.Sprintf("the source's video begins %s after its sound", delay)
	if offset > 0 {
		s.settings.Warn(fmt.Sprintf("%s, and --offset counts from the video; if %s is what ffmpeg's -ss was given, "+
			"which counts from the sound, give --offset=%s", late, offset, offset-delay))
		return offset
	}
	switch excess, known := s.excessOf(ctx, source, copied); {
	case known && excess > 0 && (excess-delay).Abs() < frame:
		s.settings.Warn(fmt.Sprintf("%s, and the copy is that much longer; so its first %s are taken for the padding "+
			"that ffmpeg adds, as with --offset=-%[2]s", late, excess.Round(time.Microsecond)))
		return -excess
	case known && excess == 0 && len(s.subject.Streams) == 1:
	default:
		s.settings.Warn(fmt.Sprintf("%s; if the transcode filled that gap with its first frame, as ffmpeg does for MP4, "+
			"give --offset=-%s", late, padding.Round(time.Microsecond)))
	}
	return 0
}

// lookAgain opens a file once more, in silence, because the first look tells of any damage. A pipe gives nil.
func (s *Source) lookAgain(ctx context.Context, name string) *input.Input {
	if !input.IsFile(name) {
		return nil
	}
	in, _ := s.open(ctx, name, func(string) {})
	return in
}

// delayOf returns how long after its sound a video begins, or zero if that cannot be told.
func (s *Source) delayOf(ctx context.Context, video videoFile) time.Duration {
	in := s.lookAgain(ctx, video.name)
	if in == nil {
		return 0
	}
	defer in.Close()
	reader, err := in.Libav(ctx) // the readers that are faster do not look at the sound
	if err != nil || video.index >= len(reader.Streams()) {
		return 0
	}
	return reader.Streams()[video.index].Delay
}

// excessOf returns by how many whole frames' time a copy is longer than its source, if they have the same rate.
func (s *Source) excessOf(ctx context.Context, source, copied videoFile) (excess time.Duration, known bool) {
	span, frame := s.spanOf(ctx, copied)
	if frame <= 0 {
		return 0, false
	}
	sourceSpan, sourceFrame := s.spanOf(ctx, source)
	return (span - sourceSpan).Round(frame), (frame - sourceFrame).Abs() <= time.Millisecond // as fine as some containers count
}

// spanOf returns the time from the first frame that a video shows to its last, and how long that one lasts.
// Both are zero if they cannot be told.
func (s *Source) spanOf(ctx context.Context, video videoFile) (span, frame time.Duration) {
	in := s.lookAgain(ctx, video.name)
	if in == nil {
		return 0, 0
	}
	defer in.Close()
	reader, err := in.Reader(ctx)
	if err != nil {
		return 0, 0
	}
	frames := input.Frames{Reader: reader, Selection: input.Selection{video.index}}
	for first := time.Duration(-1); ; {
		_, f, err := frames.Next()
		switch {
		case container.Ended(err):
			return span, frame
		case err != nil:
			return 0, 0
		case f.Discard || f.Orphan:
			continue
		case first < 0:
			first = f.Elapsed
		}
		span, frame = f.Elapsed-first, f.Duration
	}
}
