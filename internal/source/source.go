// Package source makes the clocks that a user's choice of a source of time stands for.
package source

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Settings is what the sources have in common.
type Settings struct {
	Converter      stamp.Converter
	Offset         *time.Duration // into the other file's video, if it is given
	Streams        []int          // of the other file, to follow
	Locked         bool           // the clock was locked, unless the source says otherwise
	Root           string         // see [container.ReadOptions]
	Trust          storage.Trust
	IgnoreChecksum bool // of ST 0601
	Match          Match
	Zone           *time.Location    // of times that have none, or nil
	List           clock.ListOptions // what the user says of one; the rest is filled in
	Rate           stamp.Rational    // that the input's frames are spaced by, if the user gave one
	Warn           warn.Func
	Found          func(verify.Finding) // of what is wrong with the stamps as they are written; it may be nil
	Progress       func(done float64)   // of comparing pictures, from 0 to 1; it may be nil

	// What an Injector is to do with the time.
	Carry    bool // with no source named, each picture keeps the stamp that it came into a transcoder with
	AddsKLV  bool // so the stamps that are there may be all the time there is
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
	*container.Input                     // nil inside FFmpeg, which does the reading
	Header           container.Header    // that of its reader or writer, or nil
	Lineage          *Lineage            // inside the ffmpeg program
	Streams          []*container.Stream // all of them
	Chosen           []*container.Stream // those to be stamped
}

func (in *Input) info() container.Info {
	if in.Header == nil {
		return container.Info{}
	}
	return in.Header.Info()
}

// Source gives each video stream its clock. Close it after use.
type Source struct {
	Feed    Feed     // for the input's own KLV
	Repairs *Repairs // nil unless it is [Repairing]

	kind     *Kind // nil if only a time code is to be written
	spec     Spec
	settings Settings
	start    stamp.Instant
	input    Input
	clocks   clocks

	camera      *camera.Clock // the latest
	labels      labelsByStamp // of the other file's latest stream, if it has ancillary data
	bridges     map[*container.Stream]*bridge
	openedOther bool
	copies      bool  // frames are matched with another video's
	unrelated   []int // the streams whose pictures are not that video's
	menders     []*mender
	audits      []*audit
	feeds       []*Feed                              // of other files
	origin      func(stream int, frame int64) string // says where a frame's time was, if the source can
	closers     []func()
}

// New checks a Spec, without touching any file.
func New(spec Spec, settings Settings) (*Source, error) {
	s := &Source{spec: spec, settings: settings, bridges: map[*container.Stream]*bridge{}, Feed: Feed{IgnoreChecksum: settings.IgnoreChecksum, Warn: settings.Warn}}
	named := slices.DeleteFunc(slices.Clone(Kinds), func(k *Kind) bool { return k.fileIn(&spec) == "" && (k.isSet == nil || !k.isSet(&spec)) })
	if slices.Contains(named, &list) { // its times may count from a start
		named = slices.DeleteFunc(named, func(k *Kind) bool { return k == &start || k == &creationTime })
	}
	if len(named) > 0 {
		s.kind, s.clocks = named[0], named[0].clocks
	}
	if settings.Carry && len(named) == 0 && settings.Timecode.Mode == track.LeaveTimecode {
		s.kind, s.clocks = &carried, carried.clocks
	}
	err := s.check(len(named))
	if err == nil {
		err = errors.WithMessage(s.resolveStart(), "--start")
	}
	return s, fault.Usage(err)
}

// check refuses the settings that do not go with the source, of which so many are named.
func (s *Source) check(named int) error {
	kind, settings := cmp.Or(s.kind, &Kind{}), &s.settings
	switch {
	case s.kind == nil && settings.Timecode.Mode == track.LeaveTimecode && !settings.AddsKLV:
		return errors.New("no source of time; give one of " + flagList())
	case named > 1:
		return errors.New("several sources of time; give only one of " + flagList())
	case s.spec.FollowClock && !s.spec.Now:
		return errors.New("--follow-clock goes only with --start now")
	case settings.hasOffset() && !kind.hasVideo:
		return errors.New("--offset goes only with --from-video, --from-klv=FILE and --from-camera=FILE")
	case settings.Match == MatchPictures && !kind.hasVideo:
		return errors.New("--match pictures goes only with --from-video, --from-klv=FILE and --from-camera=FILE")
	case settings.Match == MatchPictures && settings.Offset != nil:
		return errors.New("--offset pairs frames by time, and so does not go with --match pictures")
	case len(settings.Streams) > 0 && kind.File == nil:
		return errors.New("--source-stream goes only with a source in another file")
	}
	return s.checkRecords()
}

// checkRecords refuses what describes the records of another source.
func (s *Source) checkRecords() error {
	switch l := s.settings.List; {
	case !s.spec.CameraRecord.IsValid():
		return errors.New("the camera's record is none that can be used")
	case s.spec.CameraRecord != camera.Best && s.kind != &ownCamera && s.kind != &cameraFile:
		return errors.New("--camera-record goes only with --from-camera")
	case (l.Column != "" || l.Unit != 0 || l.Scale != clock.UnstatedScale) && s.kind != &list:
		return errors.New("--list-column, --list-unit and --list-scale go only with --from-list")
	}
	return nil
}

// HasClock reports whether there is a source of time, and not only a time code to write.
func (s *Source) HasClock() bool { return s.kind != nil }

// SharesTimeline reports whether the streams of a program count from one first frame. They do not when each is
// matched with another video's, which is known once a stream has its clock.
func (s *Source) SharesTimeline() bool { return !s.copies }

// Begin takes the input, once that is open.
func (s *Source) Begin(ctx context.Context, input Input) (err error) {
	if _, isLibav := input.Header.(*libav.Input); input.Input != nil {
		// To be read again, it must give the same frames.
		input.Input = &container.Input{Input: input.Input.Input, ReadOptions: input.ReadOptions, Index: input.Index}
		input.OnlyLibav = isLibav
	}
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
	switch {
	case s.kind == nil:
		return nil, nil
	case s.input.Lineage != nil && s.comparesPictures():
		return s.inTranscoder(ctx, stream), nil
	}
	return s.openClock(ctx, stream)
}

func (s *Source) openClock(ctx context.Context, stream *container.Stream) (clock.Clock, error) {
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
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
}

// Options returns what a video stream's Injector needs to write the time.
func (s *Source) Options(ctx context.Context, stream *container.Stream) (options track.Options, err error) {
	options = track.Options{Existing: s.settings.Existing, Timecode: s.settings.Timecode, Converter: s.settings.Converter}
	if s.kind == nil && s.settings.AddsKLV && s.settings.Timecode.Mode == track.LeaveTimecode {
		options.Existing = track.Keep // the choice is for the KLV alone
	}
	if s.settings.Nano {
		options.Unit = stamp.Nano
	}
	if s.Repairs != nil {
		options.Revise = s.newMender(stream).revise
	}
	if options.Clock, err = s.Clock(ctx, stream); options.Clock != nil {
		options.Watch = s.newAudit(stream).watch
	}
	if c, ok := options.Clock.(*camera.Clock); ok {
		options.Inspect = c.Inspect
	}
	if s.labels != nil {
		options.Labels = s.labels
	} else if s.settings.Timecode.Mode == track.ContainerTimecode {
		if own := s.Feed.labelsOf(s.input.Streams, stream); own != nil {
			options.Labels = own
		}
	}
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
func Converter(scale stamp.Scale, leapList string, warn warn.Func) (stamp.Converter, error) {
	table := stamp.SystemLeaps()
	if leapList != "" {
		named, err := storage.ReadText(context.Background(), leapList, stamp.ReadLeaps)
		if err != nil {
			return stamp.Converter{}, err
		}
		table = table.Newer(named)
	}
	return stamp.Converter{Scale: scale, Leaps: table, PastExpiry: sync.OnceFunc(func() {
		warn.Tell(warning.LeapTableExpired, "the leap second table ends on "+table.Expiry().Format(time.DateOnly)+
			", so a later time may be a second off; name a newer leap-seconds.list with --leap-seconds")
	})}, nil
}
