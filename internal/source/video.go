package source

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Video is the source that copies the stamps of another video.
var Video = Kind{
	Flag: "from-video", Usage: "copy the stamps of the `FILE` that the input was transcoded from",
	File:     func(spec *Spec) *string { return &spec.Video },
	Suits:    suitsIf(storage.IsMediaName),
	hasVideo: true, clocks: fromVideo,
}

var errUnstamped = errors.New("it has no time stamps; if it has KLV, stamp it first with --from-klv, or give insert --from-klv=FILE")

func fromVideo(ctx context.Context, s *Source, stream *container.Stream) (clock.Clock, error) {
	in, err := s.openOther(ctx, s.spec.Video)
	if err != nil {
		return nil, err
	}
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return nil, err
	}
	return s.copyFrom(ctx, in, reader, stream, stampsOf)
}

// stampsOf is a [timing] by a video's own stamps.
func stampsOf(_ context.Context, _ *Source, other *otherVideo, _ warn.Func) (originals, error) {
	stamped := false
	return func() (clock.Original, error) {
		_, f, err := other.frames.Next()
		if storage.Ended(err) && stamped {
			return clock.Original{}, io.EOF
		} else if storage.Ended(err) {
			err = errors.WithStack(errUnstamped)
		}
		if err != nil {
			return clock.Original{}, err
		}
		original := clock.Original{Frame: f.Frame}
		original.Stamp, original.HasStamp = f.Stamp()
		stamped = stamped || original.HasStamp
		return original, nil
	}, nil
}
