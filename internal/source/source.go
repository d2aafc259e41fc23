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
	Offset    time.Duration // into the Video
	Locked    bool          // the clock was locked, unless the source says otherwise
	Root      string        // see the input package
	Warn      func(string)

	// What an Injector is to do with the time.
	Nano     bool
	Existing track.Existing
	Timecode track.Timecode
}

func (s Settings) status() stamp.Status {
	if s.Locked {
		return stamp.Locked
	}
	return stamp.Unlocked
}

// Subject is what a source needs to know of the input that is being stamped.
type Subject struct {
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
	case settings.Offset != 0 && spec.Video == "":
		err = errors.New("--offset goes only with --from-video")
	case spec.Start != nil:
		s.start, err = settings.Converter.Resolve(spec.Start)
		err = errors.WithMessage(err, "--start")
	}
	return s, fault.Usage(err)
}

// HasClock reports whether there is a source of time, and not only a time code to write.
func (s *Source) HasClock() bool { return s.hasClock }

// SharesTimeline reports whether the streams of a program count from one first frame. They do not when each is
// matched with another video's.
func (s *Source) SharesTimeline() bool { return s.spec.Video == "" }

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

func (s *Source) creationTime(tag string) (stamp.Instant, error) {
	const advice = "give the time itself with --start"
	if tag == "" {
		return stamp.Instant{}, fault.Hint(errors.New("it has no creation_time tag"), advice)
	}
	start, err := s.settings.Converter.Parse(tag)
	if err == nil && start == (stamp.Instant{}) {
		err = errors.New("it was never set")
	}
	return start, fault.Hint(errors.WithMessage(err, "its creation_time tag"), advice)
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

// Stripping returns the options of an Injector that takes out the stamps, and perhaps the time code.
func Stripping(timecodeToo bool) track.Options {
	options := track.Options{Existing: track.Replace}
	if timecodeToo {
		options.Timecode.Mode = track.RemoveTimecode
	}
	return options
}

// Clock returns the clock for a video stream, or nil if only a time code is to be written. What it reads stops when ctx ends.
func (s *Source) Clock(ctx context.Context, stream *container.Stream) (clock.Clock, error) {
	place := slices.Index(s.subject.Chosen, stream)
	if place < 0 { // it has only just begun
		place, s.subject.Chosen = len(s.subject.Chosen), append(s.subject.Chosen, stream)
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
		c, err := s.klvFile(ctx, place)
		return c, fault.InFile(s.spec.KLVFile, err)
	case s.spec.Video != "":
		c, err := s.video(ctx, place)
		return c, fault.InFile(s.spec.Video, err)
	case s.list != nil:
		c, err := s.listClock(place)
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

// system is the kernel's clock, with the user's word that it is locked.
type system struct {
	clock.Kernel
	locked bool
}

func (s system) Locked() bool { return s.locked || s.Kernel.Locked() }

// pair returns which of another file's streams goes with the chosen stream at a place: that with the same number, if
// every chosen stream has one, and else that at the same place.
func (s *Source) pair(place int, theirs []int) (int, error) {
	chosen := s.subject.Chosen
	switch {
	case !slices.ContainsFunc(chosen, func(c *container.Stream) bool { return !slices.Contains(theirs, c.Index) }):
		return chosen[place].Index, nil
	case len(theirs) == 1:
		return theirs[0], nil
	case len(theirs) == len(chosen):
		return theirs[place], nil
	}
	return 0, errors.Errorf("it has times for the streams %v, and which of them go with stream %d cannot be told", theirs, chosen[place].Index)
}

// Close closes the files that the clocks read.
func (s *Source) Close() {
	for _, closer := range s.closers {
		closer()
	}
}
