package stamping

import (
	"cmp"
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/probe"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// Settings says what an Insertion writes.
type Settings struct {
	source.Settings // its Unnamed and WantsTimecodes follow from the rest

	Nano     bool
	Existing track.Existing
	Timecode track.Timecode
	AddsKLV  bool // so the stamps that are there may be all the time there is
	HasRate  bool // the user has said at what rate the frames were captured
	InFilter bool // with nothing else to write, each picture keeps the stamp that it came into the transcoder with

	// Found, if set, is told what is wrong with the stamps as they are written. Doubts are then told as they come too.
	Found func(verify.Finding)
}

// Insertion is the Task that writes stamps from a source of time, a time code, or both.
type Insertion struct {
	// Source is nil if there is none.
	Source *source.Source

	settings Settings
	streams  []*container.Stream // all of the input's
	captured float64             // frames a second, if the input states that and the user does not
	metadata metadata.Feed
	ladder   ladder
	stamped  []*stampedStream
	ended    int // how many of them have come to their end
}

// stampedStream is a video stream that has a clock.
type stampedStream struct {
	stream *container.Stream
	clock  *source.Clock
	audit  *audit
}

// NewInsertion checks a choice of a source of time, without touching any file.
func NewInsertion(spec source.Spec, settings Settings) (*Insertion, error) {
	switch {
	case settings.Timecode.Mode != track.LeaveTimecode || settings.AddsKLV:
		settings.Unnamed = source.NeedsNoTime
	case settings.InFilter:
		settings.Unnamed = source.CarriesStamps
	}
	settings.WantsTimecodes = settings.Timecode.Mode == track.ContainerTimecode
	times, err := source.New(spec, settings.Settings)
	if err != nil {
		return nil, err
	}
	return &Insertion{
		Source:   times,
		settings: settings,
		metadata: metadata.Feed{Reading: settings.KLVReading},
	}, nil
}

// ReplaceExisting has it replace what is there, whatever its settings said. Call it before Prepare.
func (i *Insertion) ReplaceExisting() { i.settings.Existing = track.Replace }

// Prepare implements [Task].
func (i *Insertion) Prepare(ctx context.Context, in *container.Input) error {
	if i.Source == nil {
		return nil
	}
	return i.Source.Prepare(ctx, in)
}

// Begin implements [Task].
func (i *Insertion) Begin(ctx context.Context, input source.Input) error {
	i.streams = input.Streams
	if !i.settings.HasRate {
		i.captured = captureRateOf(input.Info)
	}
	if i.Source == nil {
		return nil
	}
	i.ladder = ladder{source: i.Source, streams: input.Chosen, warn: i.settings.Warn}
	input.Metadata = &i.metadata
	if in := input.In; in != nil {
		input.CheckCreationTime = func(ctx context.Context, created stamp.Instant) stamp.Instant {
			return probe.CheckCreationTime(ctx, in, created, probe.SettingsOf(i.settings.Settings), i.settings.Warn)
		}
	}
	return i.Source.Begin(ctx, input)
}

// Options implements [Task].
func (i *Insertion) Options(ctx context.Context, stream *container.Stream) (track.Options, error) {
	s := &i.settings
	options := track.Options{Existing: s.Existing, Timecode: s.Timecode, Converter: s.Converter}
	if s.Nano {
		options.Unit = stamp.Nano
	}
	if i.Source != nil {
		if err := i.addClock(ctx, stream, &options); err != nil {
			return track.Options{}, err
		}
	} else if s.Timecode.Mode == track.LeaveTimecode {
		options.Existing = track.Keep // only KLV is added, and the user's choice is for that alone
	}
	if options.Labels == nil && s.WantsTimecodes {
		if own := i.metadata.Timecodes(i.streams, stream); own != nil {
			options.Labels = own
		}
	}
	return options, nil
}

func (i *Insertion) addClock(ctx context.Context, stream *container.Stream, options *track.Options) error {
	c, err := i.ladder.clock(ctx, stream)
	if err != nil || c.Time == nil { // a Go program may have no clock for a stream
		return err
	}
	check := newAudit(stream, c, i.settings.Converter, i.settings.Found)
	check.capture.rate = i.captured
	check.watchLadder, check.comparison = i.ladder.watcher(stream)
	i.stamped = append(i.stamped, &stampedStream{stream: stream, clock: c, audit: check})
	options.Clock = c.Time
	options.Inspect = c.Inspect
	options.Labels = c.Timecodes
	options.Watch = check.watch
	return nil
}

// Still returns the time of a still image, as that of a video's only frame.
func (i *Insertion) Still(ctx context.Context) (clock.Reading, error) {
	image := &container.Stream{Kind: container.Video}
	var options track.Options
	if err := i.addClock(ctx, image, &options); err != nil {
		return clock.Reading{}, err
	}
	if options.Clock == nil {
		return clock.Reading{}, errors.WithStack(clock.ErrNoTime)
	}
	only := clock.Frame{Timed: true, Urgent: true}
	if previewer, ok := options.Clock.(clock.Previewer); ok {
		previewer.Preview(only)
	}
	i.EndOfInput()
	reading, err := options.Clock.Read(only)
	if indexed, ok := options.Clock.(clock.Indexed); ok && err == nil {
		err = indexed.End(1)
	}
	return reading, err
}

// SharesTimeline implements [Task]. Streams that are paired with another video's each count from their own first frame.
func (i *Insertion) SharesTimeline() bool {
	for _, s := range i.stamped {
		if s.clock.Paired != nil {
			return false
		}
	}
	return true
}

// Succeed implements [Task].
func (i *Insertion) Succeed(next, old *container.Stream) {
	if after, before := i.clockOf(next), i.clockOf(old); after != nil && before != nil {
		after.Succeed(before)
	}
}

// clockOf returns the latest clock of a stream, or nil.
func (i *Insertion) clockOf(stream *container.Stream) *source.Clock {
	for _, s := range slices.Backward(i.stamped) {
		if s.stream == stream {
			return s.clock
		}
	}
	return nil
}

// Metadata implements [Task].
func (i *Insertion) Metadata(p container.Packet) { i.metadata.Add(p) }

// EndOfInput implements [Task].
func (i *Insertion) EndOfInput() {
	i.metadata.End()
	for _, s := range i.stamped[i.ended:] {
		s.clock.EndOfInput()
	}
	i.ended = len(i.stamped)
}

// ErrNothingStamped reports an input whose frames have all been read, and none has got a stamp.
var ErrNothingStamped = errors.New("no frame could be stamped: each is damaged, or has no time in the source")

// Check implements [Task].
func (i *Insertion) Check(stamped int64) error {
	if i.Source != nil && stamped == 0 {
		return errors.WithStack(ErrNothingStamped)
	}
	return nil
}

// Finish implements [Task]. The doubts of the sources come first, because they explain what the audits find.
func (i *Insertion) Finish() (result Result) {
	i.metadata.WarnOfUnreadable(i.settings.Warn)
	for _, s := range i.stamped {
		s.clock.Finish()
		result.Record = cmp.Or(s.clock.Record(), result.Record)
	}
	for _, s := range i.stamped {
		s.audit.capture.finish(i.settings.Warn, s.stream.Index)
		s.audit.finish(i.settings.Warn)
	}
	i.stamped = nil
	i.ended = 0
	i.metadata = metadata.Feed{}
	return result
}
