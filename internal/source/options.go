package source

import (
	"context"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Options returns what a video stream's Injector needs to write the time.
func (s *Source) Options(ctx context.Context, stream *container.Stream) (options track.Options, err error) {
	options = track.Options{Existing: s.settings.Existing, Timecode: s.settings.Timecode, Converter: s.settings.Converter}
	if s.settings.Nano {
		options.Unit = stamp.Nano
	}
	options.Clock, err = s.Clock(ctx, stream)
	return options, err
}

// Stripping returns the options of an Injector that takes out the stamps, and perhaps the time code.
func Stripping(timecodeToo bool) track.Options {
	options := track.Options{Existing: track.Replace}
	if timecodeToo {
		options.Timecode.Mode = track.RemoveTimecode
	}
	return options
}
