// Package source makes the clocks that a user's choice of a source of time stands for.
package source

import (
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// Spec names a source of time. Its fields are those of the media package's Source.
type Spec struct {
	Start string
	Clock func(stream int) clock.Clock
}

// Settings is what the sources have in common.
type Settings struct {
	Converter stamp.Converter
	Status    stamp.Status // where the source gives none
	Warn      func(string)
}

// Source gives each video stream its clock.
type Source struct {
	spec     Spec
	settings Settings
	start    stamp.Instant
}

// New checks a Spec, without touching any file.
func New(spec Spec, settings Settings) (*Source, error) {
	s := &Source{spec: spec, settings: settings}
	switch {
	case spec.Clock != nil:
	case spec.Start == "":
		return nil, fault.Usage(errors.New("no source of time; give --start TIME"))
	default:
		var err error
		if s.start, err = settings.Converter.Parse(spec.Start); err != nil {
			return nil, fault.Usage(errors.WithMessage(err, "--start"))
		}
	}
	return s, nil
}

// Clock returns the clock for a video stream.
func (s *Source) Clock(stream *container.Stream) (clock.Clock, error) {
	if s.spec.Clock != nil {
		return s.spec.Clock(stream.Index), nil
	}
	return clock.Start(s.start, s.settings.Converter, s.settings.Status), nil
}
