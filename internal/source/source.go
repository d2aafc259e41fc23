// Package source makes the clocks that a user's choice of a source of time stands for.
package source

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// Settings is what the sources have in common.
type Settings struct {
	Converter stamp.Converter
	Offset    *time.Duration // into the other file's video, if it is given
	Streams   []int          // of the other file, to follow
	Locked    bool           // the clock was locked, unless the source says otherwise
	Root      string         // see [container.ReadOptions]
	Warn      func(string)

	// What an Injector is to do with the time.
	Nano     bool
	Existing track.Existing
	Timecode track.Timecode
}

func (s Settings) hasOffset() bool { return s.Offset != nil && *s.Offset != 0 }

func (s Settings) status() stamp.Status {
	if s.Locked {
		return stamp.Locked
	}
	return stamp.Unlocked
}

// Input is what a source needs to know of the input that is being stamped.
type Input struct {
	*container.Input // nil inside FFmpeg, which does the reading
	Info             container.Info
	Streams          []*container.Stream // all of them
	Chosen           []*container.Stream // those to be stamped
}

// Source gives each video stream its clock. Close it after use.
type Source struct {
	Feed Feed // for the input's own KLV

	kind     *Kind // nil if only a time code is to be written
	spec     Spec
	settings Settings
	start    stamp.Instant
	input    Input
	clocks   clocks

	openedOther bool
	copies      bool // frames are matched with another video's
	closers     []func()
}

// New checks a Spec, without touching any file.
func New(spec Spec, settings Settings) (*Source, error) {
	s := &Source{spec: spec, settings: settings}
	named := slices.DeleteFunc(slices.Clone(Kinds), func(k *Kind) bool { return k.fileIn(&spec) == "" && (k.isSet == nil || !k.isSet(&spec)) })
	if len(named) > 0 {
		s.kind, s.clocks = named[0], named[0].clocks
	}
	var err error
	switch {
	case len(named) == 0 && settings.Timecode.Mode == track.LeaveTimecode:
		err = errors.New("no source of time; give one of " + flagList())
	case len(named) > 1:
		err = errors.New("several sources of time; give only one of " + flagList())
	case spec.FollowClock && !spec.Now:
		err = errors.New("--follow-clock goes only with --start now")
	case settings.hasOffset() && (s.kind == nil || !s.kind.hasVideo):
		err = errors.New("--offset goes only with --from-video and --from-klv=FILE")
	case len(settings.Streams) > 0 && (s.kind == nil || s.kind.File == nil):
		err = errors.New("--source-stream goes only with a source in another file")
	case spec.Start != nil:
		s.start, err = settings.Converter.Resolve(spec.Start)
		err = errors.WithMessage(err, "--start")
	}
	return s, fault.Usage(err)
}

// HasClock reports whether there is a source of time, and not only a time code to write.
func (s *Source) HasClock() bool { return s.kind != nil }

// SharesTimeline reports whether the streams of a program count from one first frame. They do not when each is
// matched with another video's, which is known once a stream has its clock.
func (s *Source) SharesTimeline() bool { return !s.copies }

// Begin takes the input, once that is open.
func (s *Source) Begin(ctx context.Context, input Input) (err error) {
	if s.input = input; s.kind != nil && s.kind.open != nil {
		s.clocks, err = s.kind.open(ctx, s)
	}
	return err
}

// Clock returns the clock for a video stream, or nil if only a time code is to be written. What it reads stops when ctx ends.
func (s *Source) Clock(ctx context.Context, stream *container.Stream) (clock.Clock, error) {
	if !slices.Contains(s.input.Chosen, stream) { // it has only just begun
		s.input.Chosen = append(s.input.Chosen, stream)
	}
	if s.kind == nil {
		return nil, nil
	}
	c, err := s.clocks(ctx, s, stream)
	if file := s.kind.fileIn(&s.spec); file != "" {
		err = fault.InFile(file, err)
	}
	return c, err
}

// One returns the time of a still image, as that of a video's only frame.
func (s *Source) One(ctx context.Context) (clock.Reading, error) {
	s.input.Chosen = nil
	c, err := s.Clock(ctx, &container.Stream{Kind: container.Video})
	if err != nil {
		return clock.Reading{}, err
	}
	reading, err := c.Read(clock.Frame{Timed: true, Urgent: true})
	if indexed, ok := c.(clock.Indexed); ok && err == nil {
		err = indexed.End(1)
	}
	return reading, err
}

// Close closes the files that the clocks read.
func (s *Source) Close() {
	for _, closer := range s.closers {
		closer()
	}
}

// Options returns what a video stream's Injector needs to write the time.
func (s *Source) Options(ctx context.Context, stream *container.Stream) (options track.Options, err error) {
	options = track.Options{Existing: s.settings.Existing, Timecode: s.settings.Timecode, Converter: s.settings.Converter}
	if s.settings.Nano {
		options.Unit = stamp.Nano
	}
	options.Clock, err = s.Clock(ctx, stream)
	return options, err
}

// Stripping returns a Source of no time, whose Injectors take out the stamps, and perhaps the time code.
func Stripping(timecodeToo bool) *Source {
	s := &Source{settings: Settings{Existing: track.Replace}}
	if timecodeToo {
		s.settings.Timecode.Mode = track.RemoveTimecode
	}
	return s
}

// Converter returns a converter with the newest leap second table among the built-in one, the system's, and the file
// leapList if that is not "". It warns once of a conversion past the table's expiry.
func Converter(scale stamp.Scale, leapList string, warn func(string)) (stamp.Converter, error) {
	table := stamp.SystemLeaps()
	if leapList != "" {
		named, err := storage.ReadText(leapList, stamp.ReadLeaps)
		if err != nil {
			return stamp.Converter{}, err
		}
		table = table.Newer(named)
	}
	return stamp.Converter{Scale: scale, Leaps: table, PastExpiry: sync.OnceFunc(func() {
		warn("the leap second table ends on " + table.Expiry().Format(time.DateOnly) +
			", so a later time may be a second off; name a newer leap-seconds.list with --leap-seconds")
	})}, nil
}
