// Package source makes the clocks that a user's choice of a source of time stands for.
package source

import (
	"context"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// Spec names a source of time. Its fields are those of the media package's Source, which describes them.
type Spec struct {
	Start        stamp.Time
	CreationTime bool
	Now          bool
	FollowClock  bool
	KLV          bool
	KLVFile      string
	Video        string
	List         string
	TAI          bool
	Clock        func(stream int) clock.Clock
}

// Settings is what the sources have in common.
type Settings struct {
	Converter stamp.Converter
	Offset    *time.Duration // into the other file's video, if it is given
	Streams   []int          // of the other file, to follow
	Locked    bool           // the clock was locked, unless the source says otherwise
	Root      string         // see the input package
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

// Subject is what a source needs to know of the input that is being stamped.
type Subject struct {
	Name    string // "" if it cannot be opened again
	Info    container.Info
	Streams []*container.Stream         // all of them
	Chosen  []*container.Stream         // those to be stamped
	TAI     map[int]*isobmff.Timestamps // by stream
	Arrived time.Time                   // when its first bytes came
}

// Source gives each video stream its clock. Close it after use.
type Source struct {
	spec     Spec
	settings Settings
	start    stamp.Instant
	subject  Subject
	hasClock bool

	openedOther bool
	copies      bool // frames are matched with another video's

	list    *clock.List
	fed     []fedClock
	closers []func()
}

// New checks a Spec, without touching any file.
func New(spec Spec, settings Settings) (*Source, error) {
	s := &Source{spec: spec, settings: settings}
	named := slices.DeleteFunc([]bool{
		spec.Start != nil, spec.CreationTime, spec.Now, spec.KLV, spec.KLVFile != "", spec.Video != "", spec.List != "", spec.TAI, spec.Clock != nil,
	}, func(set bool) bool { return !set })
	var err error
	s.hasClock = len(named) > 0
	switch {
	case len(named) == 0 && settings.Timecode.Mode == track.LeaveTimecode:
		err = errors.New("no source of time; give one of --start, --from-klv, --from-video, --from-list and --from-tai")
	case len(named) > 1:
		err = errors.New("several sources of time; give only one of --start, --from-klv, --from-video, --from-list and --from-tai")
	case spec.FollowClock && !spec.Now:
		err = errors.New("--follow-clock goes only with --start now")
	case settings.hasOffset() && spec.Video == "" && spec.KLVFile == "":
		err = errors.New("--offset goes only with --from-video and --from-klv=FILE")
	case len(settings.Streams) > 0 && spec.Video == "" && spec.KLVFile == "" && spec.List == "":
		err = errors.New("--source-stream goes only with a source in another file")
	case spec.Start != nil:
		s.start, err = settings.Converter.Resolve(spec.Start)
		err = errors.WithMessage(err, "--start")
	}
	return s, fault.Usage(err)
}

// HasClock reports whether there is a source of time, and not only a time code to write.
func (s *Source) HasClock() bool { return s.hasClock }

// SharesTimeline reports whether the streams of a program count from one first frame. They do not when each is
// matched with another video's, which is known once a stream has its clock.
func (s *Source) SharesTimeline() bool { return !s.copies }

// Begin takes the input, once that is open.
func (s *Source) Begin(subject Subject) (err error) {
	s.subject = subject
	switch {
	case s.spec.CreationTime:
		s.start, err = s.creationTime(subject.Info.Tags["creation_time"])
	case s.spec.List != "":
		s.list, err = s.readList()
	}
	return err
}

// Clock returns the clock for a video stream, or nil if only a time code is to be written. What it reads stops when ctx ends.
func (s *Source) Clock(ctx context.Context, stream *container.Stream) (clock.Clock, error) {
	if !slices.Contains(s.subject.Chosen, stream) { // it has only just begun
		s.subject.Chosen = append(s.subject.Chosen, stream)
	}
	switch {
	case s.spec.Clock != nil:
		return s.spec.Clock(stream.Index), nil
	case s.spec.Now:
		return clock.Live(s.subject.Arrived, system{locked: s.settings.Locked}, s.settings.Converter, s.spec.FollowClock)
	case s.spec.TAI:
		return s.taiClock(stream)
	case s.spec.KLV:
		return s.ownKLV(stream)
	case s.spec.KLVFile != "":
		c, err := s.klvFile(ctx, stream)
		return c, fault.InFile(s.spec.KLVFile, err)
	case s.spec.Video != "":
		c, err := s.video(ctx, stream)
		return c, fault.InFile(s.spec.Video, err)
	case s.list != nil:
		c, err := s.listClock(stream)
		return c, fault.InFile(s.spec.List, err)
	case !s.hasClock:
		return nil, nil
	}
	return clock.Start(s.start, s.settings.Converter, s.settings.status()), nil
}

// One returns the time of a still image, as that of a video's only frame.
func (s *Source) One(ctx context.Context) (clock.Reading, error) {
	s.subject.Chosen = nil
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
