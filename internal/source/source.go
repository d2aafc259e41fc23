// Package source makes the clocks that a user's choice of a source of time stands for.
//
// Each source is a [Kind], in a file of its own, and [Kinds] lists them. A kind only makes clocks: it writes nothing,
// and how the frames of a copy are found in their original is left to the packages under provenance.
package source

import (
	"context"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/provenance/trace"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Settings is what the sources have in common.
type Settings struct {
	Converter      stamp.Converter
	Locked         bool // the clock was locked, unless the source says otherwise
	KLVReading     metadata.Reading
	Zone           *time.Location    // of times that have none, or nil
	DateOrder      clock.DateOrder   // of dates that end with the year
	List           clock.ListOptions // what the user says of one; the rest is filled in
	Pairing        pair.Options      // with the frames or the rows of another file
	WantsTimecodes bool              // an original's ancillary time code is to go with its pictures
	TakesKLV       bool              // an original that has no stamps gives the time of its KLV
	NoExifTool     bool              // it is a worker's job, and the worker does not allow that program
	Unnamed        Unnamed

	Files *sidefile.Opener // opens the file that a source names
	Warn  warn.Func
}

// Unnamed says what it means if a Spec names no source.
type Unnamed uint8

// The meanings.
const (
	IsMistake     Unnamed = iota
	NeedsNoTime           // something else is to be written, such as a time code
	CarriesStamps         // each picture keeps the stamp that it came into a transcoder with
)

func (s *Settings) status() stamp.Status {
	if s.Locked {
		return stamp.Locked
	}
	return stamp.Unlocked
}

// Input is what a source is shown of the input that is being stamped.
type Input struct {
	In      *container.Input    // nil inside FFmpeg, which does the reading
	Info    container.Info      // zero there
	Header  container.Header    // that of its reader or writer; nil there
	Streams []*container.Stream // all of them
	Chosen  []*container.Stream // those to be stamped
	Trace   *trace.Output       // nil unless a transcoder tells where its pictures are from

	// Stamps, if set, gives the stamps that a stream's frames have already, which are to be verified.
	Stamps func(stream int, f *track.Frame) (stamp.Stamp, bool)
	// Metadata is given the input's own KLV and ancillary data by whoever reads it.
	Metadata *metadata.Feed
	// CheckCreationTime, if set, compares the input's creation time with its other records, and returns the time to
	// use.
	CheckCreationTime func(context.Context, stamp.Instant) stamp.Instant
}

// NewInput describes an open input, of which some streams are chosen.
func NewInput(in *container.Input, header container.Header, chosen container.Selection) Input {
	// A second reading must give the same frames, and so use the same reader.
	again := &container.Input{Input: in.Input, ReadOptions: in.ReadOptions, Index: in.Index}
	_, again.OnlyLibav = header.(*demux.Demuxer)
	streams := header.Streams()
	return Input{In: again, Info: header.Info(), Header: header, Streams: streams, Chosen: chosen.Among(streams)}
}

// asCopy returns the input as one that was made from another file.
func (in *Input) asCopy() pair.Copy {
	return pair.Copy{In: in.In, Format: in.Info.Format, Streams: in.Streams, Chosen: in.Chosen, Stamps: in.Stamps}
}

// request is all that a Kind makes its clocks from.
type request struct {
	Spec
	Settings
	input Input
	start stamp.Instant // the Spec's, resolved
}

// Source is a user's choice, checked. It gives each video stream its clock.
type Source struct {
	kind    *Kind
	request request
	clocks  clocks // nil before Begin
}

// New checks a Spec, without touching any file. It returns nil if no source is named and none is needed.
func New(spec Spec, settings Settings) (*Source, error) {
	named := namedKinds(&spec)
	if len(named) == 0 && settings.Unnamed == CarriesStamps {
		named = []*Kind{&carried}
	}
	if err := check(named, &spec, &settings); err != nil {
		return nil, fault.Usage(err)
	}
	if len(named) == 0 {
		return nil, nil
	}
	first, err := spec.resolveStart(&settings)
	if err != nil {
		return nil, fault.Usage(errors.WithMessage(err, "--start"))
	}
	return &Source{kind: named[0], request: request{Spec: spec, Settings: settings, start: first}}, nil
}

// Prepare is shown the input before it has a reader, and reads a pipe to its end if the source must read it twice.
func (s *Source) Prepare(ctx context.Context, in *container.Input) error {
	if s.kind.rereadsInput == nil || !in.IsPipe() || !s.kind.rereadsInput(ctx, &s.request, in) {
		return nil
	}
	return sidefile.Spool(in)
}

// Begin takes the input, once that is open.
func (s *Source) Begin(ctx context.Context, input Input) (err error) {
	s.request.input = input
	s.clocks, err = s.kind.open(ctx, &s.request)
	return err
}

// Clock returns the clock for a video stream. What that reads stops when ctx ends.
func (s *Source) Clock(ctx context.Context, stream *container.Stream) (*Clock, error) {
	if input := &s.request.input; !slices.Contains(input.Chosen, stream) { // it has only just begun
		input.Chosen = append(input.Chosen, stream)
	}
	return s.clocks(ctx, stream)
}

// CountsFromStart reports whether a frame's time follows from its PTS alone.
func (s *Source) CountsFromStart() bool { return s.kind == &start || s.kind == &now }

// UsesTrace reports whether the source can use what a transcoder tells of its pictures' origins.
func (s *Source) UsesTrace() bool {
	return s.kind == &carried || (s.kind.hasVideo && s.request.Pairing.WantsPictures())
}

// IsTraced reports whether it is known already that each frame will get the time of its own picture in that way.
func (s *Source) IsTraced() bool {
	r := &s.request
	if s.kind == &carried {
		return true
	}
	if !s.UsesTrace() || r.input.Trace == nil {
		return false
	}
	return len(r.input.Trace.Log.StreamsOf(s.kind.fileIn(&r.Spec), r.Pairing.Streams)) > 0
}
