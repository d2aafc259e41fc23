package source

import (
	"strings"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// Words that --timecode takes in place of a label.
const (
	fromStamp     = "stamp"
	fromContainer = "source"
)

// timecode reads the value of --timecode. The tag is the container's start time code for the stream, or "".
func (s *Source) timecode(tag string) (track.Timecode, error) {
	text := s.settings.Timecode
	switch strings.ToLower(text) {
	case "":
		return track.Timecode{}, nil
	case fromStamp:
		return track.Timecode{Mode: track.DeriveTimecode, Converter: s.settings.Converter}, nil
	case fromContainer:
		if tag == "" {
			return track.Timecode{}, fault.Hint(errors.New("the container has no time code"), "give the first label with --timecode")
		}
		start, err := stamp.ParseTimecode(tag)
		return track.Timecode{Mode: track.CountTimecode, Start: start}, errors.WithMessage(err, "the container's time code")
	}
	start, err := stamp.ParseTimecode(text)
	return track.Timecode{Mode: track.CountTimecode, Start: start}, fault.Usage(errors.WithMessage(err, "--timecode"))
}

// Stripping returns the options of an Injector that takes out the stamps, and perhaps the time code.
func Stripping(timecodeToo bool) track.Options {
	options := track.Options{Existing: track.Replace}
	if timecodeToo {
		options.Timecode.Mode = track.RemoveTimecode
	}
	return options
}
