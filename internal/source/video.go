package source

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Video is the source that copies the stamps of another video.
var Video = Kind{
	Flag:     "from-video",
	Usage:    "copy the stamps of the `FILE` that the input was transcoded from (repeatable)",
	File:     func(spec *Spec) *string { return &spec.Video },
	Suits:    suitsIf(storage.IsMediaName),
	hasVideo: true,
	rereadsInput: func(ctx context.Context, r *request, _ *container.Input) bool {
		return r.comparesPicturesWith(ctx, r.Video) || (storage.IsURL(r.Video) && r.Pairing.WantsPictures())
	},
	open: func(_ context.Context, r *request) (clocks, error) {
		kind := originalKind{
			read:        readVideo,
			timing:      timingByStamps,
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
	in, reader, err := o.readAnyCodec(ctx, in)
	if err != nil {
		return nil, err
	}
	return o.pair(ctx, c, stream, in, reader)
}

// timingByStamps returns the [provenance.Timing] by a video's own stamps, or else its TAI time stamps. If it has
// neither, its KLV may serve.
func timingByStamps(o *original, c *Clock) provenance.Timing {
	return func(ctx context.Context, video *provenance.Original, warnings warn.Func) (provenance.TimedFrames, error) {
		if o.TakesKLV && metadata.HasKLV(video.Header.Streams(), video.Stream) && isUnstamped(ctx, video, o.Converter) {
			return timingByKLV(o, c)(ctx, video, warnings)
		}
		next, err := OwnTime(ctx, video, o.Converter)
		return needingStamps(next), err
	}
}

// needingStamps returns the same frames, and fails after the last if none had a stamp.
func needingStamps(next provenance.TimedFrames) provenance.TimedFrames {
	anyStamped := false
	return func() (clock.Original, error) {
		frame, err := next()
		switch {
		case storage.Ended(err) && anyStamped:
			return clock.Original{}, io.EOF
		case storage.Ended(err):
			return clock.Original{}, errors.WithStack(errUnstamped)
		}
		anyStamped = anyStamped || frame.HasStamp
		return frame, err
	}
}

// isUnstamped reads a video once more, up to its first stamp. It is false of one that can be read only once.
func isUnstamped(ctx context.Context, video *provenance.Original, converter stamp.Converter) bool {
	if video.In.IsPipe() || video.In.Live {
		return false
	}
	in := video.In.Again()
	defer in.Close()
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return false // the first reading tells why
	}
	next, err := OwnTime(ctx, provenance.NewOriginal(in, reader, video.Stream.Index), converter)
	for frame := (clock.Original{}); err == nil && !frame.HasStamp; {
		frame, err = next()
	}
	return storage.Ended(err)
}
