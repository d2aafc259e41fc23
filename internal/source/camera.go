package source

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// ownCamera takes the time from the camera's records in the input, or beside it.
var ownCamera = Kind{
	isSet: func(spec *Spec) bool { return spec.Camera },
	rereadsInput: func(_ context.Context, r *request, in *container.Input) bool {
		return camera.HasTracks(in) || (r.CameraRecord == camera.ExifTool && !in.Live)
	},
	open: openCamera,
}

func openCamera(ctx context.Context, r *request) (clocks, error) {
	if r.input.In == nil {
		return nil, errors.New("a filter cannot see the camera's records; name the input file with --from-camera")
	}
	var series *camera.Series
	var err error
	if len(r.Chapters) > 0 {
		series, err = joinChapters(ctx, r)
	}
	if series == nil && err == nil {
		series, err = findCamera(ctx, r, r.input.In, r.input.Header, r.Warn)
	}
	if err != nil {
		return nil, err
	}
	return func(_ context.Context, stream *container.Stream) (*Clock, error) {
		c := &Clock{}
		times := c.useCamera(r, series, stream, r.Warn)
		c.Time = times
		c.Inspect = times.Inspect
		c.endOfInput = times.End
		return c, nil
	}, nil
}

func (r *request) cameraSearch() camera.Search {
	return camera.Search{Zone: r.Zone, DateOrder: r.DateOrder, Converter: r.Converter}
}

// findCamera returns the records that the user has chosen among those of a video, or else the best.
func findCamera(
	ctx context.Context, r *request, in *container.Input, header container.Header, warnings warn.Func,
) (*camera.Series, error) {
	search := r.cameraSearch()
	found, err := search.Find(ctx, in, header)
	if err != nil {
		return nil, err
	}
	series, passedOver, err := found.Choose(r.CameraRecord)
	if r.CameraRecord == camera.ExifTool {
		return askExifTool(ctx, r, search, in, &found)
	}
	if err != nil && r.CameraRecord == camera.Best && found.IsUndated() {
		return fallBackOnExifTool(ctx, r, search, in, &found, err)
	}
	for _, why := range passedOver {
		warnings.Printf(warning.RecordUnreadable, "%s; the time is from %s", why, series)
	}
	return series, err
}

var errExifToolForbidden = errors.New("the worker does not allow ExifTool, which reads the records of more cameras; " +
	"see its --allow-exiftool")

// askExifTool returns the records that ExifTool finds in a video.
func askExifTool(
	ctx context.Context, r *request, search camera.Search, in *container.Input, found *camera.Found,
) (*camera.Series, error) {
	if r.NoExifTool {
		return nil, errExifToolForbidden
	}
	return search.AskExifTool(ctx, in, found)
}

// fallBackOnExifTool is askExifTool for a video that has no record of ours, for a reason that a refusal then gives too.
func fallBackOnExifTool(
	ctx context.Context, r *request, search camera.Search, in *container.Input, found *camera.Found, reason error,
) (*camera.Series, error) {
	series, err := askExifTool(ctx, r, search, in, found)
	if err == nil || errors.Is(err, camera.ErrNoZone) {
		return series, err
	}
	return nil, errors.WithStack(fmt.Errorf("%w; %w", reason, err))
}

// useCamera returns the clock of a series for a stream, which c then describes and tells the doubts of.
func (c *Clock) useCamera(
	r *request, series *camera.Series, stream *container.Stream, warnings warn.Func,
) *camera.Clock {
	c.camera = series.Clock(stream, r.Converter, r.Locked)
	c.addDoubts(stream.Index, c.camera.Doubts, warnings)
	return c.camera
}

// cameraFile takes it from a subtitle file, or from the records of the video that the input was made from.
var cameraFile = Kind{
	Flag: "from-camera",
	Usage: "take the time that the camera recorded in or beside the input, or with --from-camera=FILE in that file " +
		"(repeatable)",
	Switch: true,
	Set:    switchOrFile(func(spec *Spec) (*bool, *string) { return &spec.Camera, &spec.CameraFile }),
	File:   func(spec *Spec) *string { return &spec.CameraFile },
	Suits: func(name string) int {
		extension := strings.ToLower(filepath.Ext(name))
		if i := slices.Index(camera.Extensions, extension); i >= 0 {
			return len(camera.Extensions) - i
		}
		// An original is better: its pictures tell where a copy begins, and its subtitles lie beside it.
		return (len(camera.Extensions) + 1) * Video.Suits(name)
	},
	hasVideo: true,
	rereadsInput: func(ctx context.Context, r *request, _ *container.Input) bool {
		return r.comparesPicturesWith(ctx, r.CameraFile)
	},
	open: func(_ context.Context, r *request) (clocks, error) {
		return originalKind{read: readCameraFile, timing: timingByCamera}.open(r, r.CameraFile), nil
	},
}

func readCameraFile(
	ctx context.Context, o *original, c *Clock, stream *container.Stream, in *container.Input,
) (clock.Clock, error) {
	if camera.IsSubtitles(in.Name, in.Head) {
		return fromSubtitles(o.request, c, stream, in)
	}
	in, reader, err := o.readAnyCodec(ctx, in)
	if err != nil {
		return nil, err
	}
	return o.pair(ctx, c, stream, in, reader)
}

func fromSubtitles(r *request, c *Clock, stream *container.Stream, file *container.Input) (clock.Clock, error) {
	if r.Pairing.Method == pair.ByPictures {
		return nil, errNoPictures
	}
	cues := r.cameraSearch().ReadFile(file.Input, r.input.Info.Tags)
	found := camera.Found{All: []*camera.Series{cues}}
	series, _, err := found.Choose(r.CameraRecord)
	if err != nil {
		return nil, err
	}
	if r.Pairing.Offset != nil {
		series.Offset = *r.Pairing.Offset
	} else if r.input.Trace != nil {
		r.Warn.Frames(0, 0).Tell(warning.OffsetAssumed, "the subtitles are taken to begin with the output, "+
			"which is wrong after a trim or a cut; name the video that they lie beside, or give --offset")
	}
	times := c.useCamera(r, series, stream, r.Warn)
	c.endOfInput = times.End
	return times, nil
}

// timingByCamera returns the [provenance.Timing] by the records in and beside an original.
func timingByCamera(o *original, c *Clock) provenance.Timing {
	return func(ctx context.Context, video *provenance.Original, warnings warn.Func) (provenance.TimedFrames, error) {
		warnings = warnings.InFile(fault.MaskName(o.name))
		series, err := findCamera(ctx, o.request, video.In, video.Header, warnings)
		if err != nil {
			return nil, err
		}
		times := c.useCamera(o.request, series, video.Stream, warnings)
		video.Watch(times.InspectPacket)
		frames := &clockedFrames{frames: video.Frames, clock: times, end: times.End}
		return frames.next, nil
	}
}
