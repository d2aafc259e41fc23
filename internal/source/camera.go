package source

import (
	"context"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

var ownCamera = Kind{isSet: func(spec *Spec) bool { return spec.Camera }, open: openCamera}

func openCamera(ctx context.Context, s *Source) (clocks, error) {
	if s.input.Input == nil {
		return nil, errors.New("a filter cannot see the camera's records; name the input file with --from-camera")
	}
	series, err := s.findCamera(ctx, s.input.Input, s.input.Header, s.settings.Warn)
	return func(_ context.Context, s *Source, stream *container.Stream) (clock.Clock, error) {
		return s.cameraClock(&s.Feed, series, stream), nil
	}, err
}

func (s *Source) findCamera(ctx context.Context, in *container.Input, header container.Header, warn warn.Func) (*camera.Series, error) {
	found, err := camera.Search{Zone: s.settings.Zone}.Find(ctx, in, header)
	if err != nil {
		return nil, err
	}
	series, passed, err := found.Choose(s.spec.CameraRecord)
	for _, why := range passed {
		warn.Tell(warning.RecordUnreadable, why+"; the time is from "+series.String())
	}
	return series, err
}

func (s *Source) cameraClock(feed *Feed, series *camera.Series, stream *container.Stream) *camera.Clock {
	c := series.Clock(stream, s.settings.Converter, s.settings.Locked)
	feed.cameras, s.camera = append(feed.cameras, fedCamera{c, stream, map[doubtKey]bool{}}), c
	return c
}

// Record says which of a camera's records the time was from, and how good it is. For any other source it is "".
func (s *Source) Record() string {
	if s.camera == nil {
		return ""
	}
	return s.camera.Describe()
}

var cameraFile = Kind{
	Flag: "from-camera", Usage: "take the time that the camera recorded in or beside the input, or with --from-camera=FILE in that file", Switch: true,
	Set:  switchOrFile(func(spec *Spec) (*bool, *string) { return &spec.Camera, &spec.CameraFile }),
	File: func(spec *Spec) *string { return &spec.CameraFile },
	Suits: func(name string) int {
		if strings.EqualFold(filepath.Ext(name), camera.Extension) {
			return 1
		}
		return 2 * Video.Suits(name) // the pictures of an original tell where a copy begins, and its subtitles lie beside it
	},
	hasVideo: true, clocks: fromCameraFile, timing: cameraOf,
}

// fromCameraFile reads a SubRip file, or else the records of the video that the input was made from.
func fromCameraFile(ctx context.Context, s *Source, stream *container.Stream) (clock.Clock, error) {
	in, err := s.openOther(ctx, s.spec.CameraFile)
	if err != nil {
		return nil, err
	}
	if !camera.IsSubRip(in.Name, in.Head) {
		in, reader, err := s.originalReader(ctx, in)
		if err != nil {
			return nil, err
		}
		return s.copyFrom(ctx, in, reader, stream, cameraOf)
	}
	if s.settings.Match == MatchPictures {
		return nil, errNoPictures
	}
	found := camera.Found{All: []*camera.Series{camera.Search{Zone: s.settings.Zone}.ReadFile(in.Input, s.input.info().Tags)}}
	series, _, err := found.Choose(s.spec.CameraRecord)
	if err != nil {
		return nil, err
	}
	if s.settings.Offset != nil {
		series.Offset = *s.settings.Offset
	} else if s.input.Lineage != nil {
		s.settings.Warn.Tell(warning.OffsetAssumed, "the subtitles are taken to begin with the output, which is wrong after a trim or a cut; name the video that they lie beside, or give --offset")
	}
	return s.cameraClock(&s.Feed, series, stream), nil
}

// cameraOf is a [timing] by the records in and beside a video.
func cameraOf(ctx context.Context, s *Source, other *otherVideo, warn warn.Func) (originals, error) {
	feed := &Feed{Warn: warn.InFile(fault.MaskName(s.spec.CameraFile))}
	series, err := s.findCamera(ctx, other.in, other.header, feed.Warn)
	if err != nil {
		return nil, err
	}
	s.feeds = append(s.feeds, feed)
	times := s.cameraClock(feed, series, other.stream)
	other.frames.Reader = inspected(other.frames.Reader, other.stream, times)
	return timedBy(times, other.frames, feed), nil
}

// inspected returns a reader that shows a clock the packets of its stream.
func inspected(reader container.Reader, stream *container.Stream, c *camera.Clock) container.Reader {
	return &watched{Reader: reader, stream: stream.Index, see: func(number int64, p *container.Packet) error {
		c.Inspect(number, p.Data)
		return nil
	}}
}

// SpoolTracks reads a pipe to its end if a camera's records may be in tracks of it, which are read before the video.
func SpoolTracks(in *container.Input) error {
	if in.IsPipe() && !in.Live && camera.HasTracks(in.Input) {
		return spoolPipe(in)
	}
	return nil
}
