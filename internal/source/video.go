package source

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Video is the source that copies the stamps of another video.
var Video = Kind{
	Flag:     "from-video",
	Usage:    "copy the stamps of the `FILE` that the input was transcoded from",
	File:     func(spec *Spec) *string { return &spec.Video },
	Suits:    suitsIf(storage.IsMediaName),
	hasVideo: true,
	rereadsInput: func(ctx context.Context, r *request, _ *container.Input) bool {
		return r.comparesPicturesWith(ctx, r.Video) || (storage.IsURL(r.Video) && r.Pairing.WantsPictures())
	},
	open: func(_ context.Context, r *request) (clocks, error) {
		kind := originalKind{
			read:        readVideo,
			timing:      func(*original, *Clock) provenance.Timing { return ownStamps },
			isOwnStamps: true,
		}
		return kind.open(r, r.Video), nil
	},
}

var errUnstamped = errors.New(
	"it has no time stamps; if it has KLV, stamp it first with --from-klv, or give insert --from-klv=FILE")

func readVideo(
	ctx context.Context, o *original, c *Clock, stream *container.Stream, in *container.Input,
) (clock.Clock, error) {
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return nil, err
	}
	return o.pair(ctx, c, stream, in, reader)
}

// ownStamps is the [provenance.Timing] by a video's own stamps.
func ownStamps(_ context.Context, video *provenance.Original, _ warn.Func) (provenance.TimedFrames, error) {
	anyStamped := false
	return func() (clock.Original, error) {
		_, f, err := video.Frames.Next()
		switch {
		case storage.Ended(err) && anyStamped:
			return clock.Original{}, io.EOF
		case storage.Ended(err):
			return clock.Original{}, errors.WithStack(errUnstamped)
		case err != nil:
			return clock.Original{}, err
		}
		frame := clock.Original{Frame: f.Frame}
		frame.Stamp, frame.HasStamp = f.Stamp()
		anyStamped = anyStamped || frame.HasStamp
		return frame, nil
	}, nil
}
