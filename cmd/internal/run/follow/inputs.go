// Package follow reads the inputs of an FFmpeg command beside FFmpeg, for their times and their KLV, and ties each
// video stream of the outputs to those that it is made from.
package follow

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/cmd/internal/run/process"
	"github.com/mispstamp/mispstamp/cmd/internal/run/relay"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Settings says what is read of the inputs.
type Settings struct {
	Options  *media.Options // their source of time describes the inputs
	KeepsKLV bool
	Warn     warn.Func

	converter stamp.Converter
}

// Check refuses a source of time that is wrongly named. It must be called first.
func (s *Settings) Check() (err error) {
	o := s.Options
	if s.converter, err = source.Converter(o.Scale, flags.Storage(o), o.LeapSeconds, s.Warn); err != nil {
		return err
	}
	_, err = source.New(o.Source, s.forSource(&sidefile.Opener{}, nil))
	return err
}

func (s *Settings) trust() storage.Trust {
	return storage.Trust{CA: s.Options.MediaCA, Insecure: s.Options.Insecure}
}

func (s *Settings) forSource(files *sidefile.Opener, warnings warn.Func) source.Settings {
	o := s.Options
	return source.Settings{
		Converter:  s.converter,
		Locked:     o.Locked,
		KLVReading: flags.KLVReading(o),
		Zone:       o.Zone,
		DateOrder:  o.DateOrder,
		List:       clock.ListOptions{Column: o.ListColumn, Unit: o.ListUnit, Scale: o.ListScale},
		Pairing:    pair.Options{Method: pair.Method(o.Match), Offset: o.Offset, Streams: o.SourceStreams},
		Unnamed:    source.NeedsNoTime,
		Files:      files,
		Warn:       warnings,
	}
}

// input is one of FFmpeg's.
type input struct {
	*ffmpeg.File
	given string       // its name, before it was diverted
	again string       // the name by which it is opened a second time
	relay *relay.Relay // nil if it can be opened again

	isStampedOnArrival bool // by the source of time, so that it then has stamps of its own
}

func (in *input) label() string { return storage.Label(in.given, "standard input") }

// Inputs is all those of a command.
type Inputs struct {
	settings *Settings
	program  *ffmpeg.Program
	command  *ffmpeg.CommandLine
	all      []*input
	helpers  sync.WaitGroup
}

// NewInputs returns them, and opens none.
func NewInputs(program *ffmpeg.Program, command *ffmpeg.CommandLine, settings *Settings) *Inputs {
	inputs := &Inputs{settings: settings, program: program, command: command}
	for _, f := range command.Inputs {
		inputs.all = append(inputs.all, &input{File: f, given: f.Name, again: f.Name})
	}
	return inputs
}

// HaveNoVideo reports whether it is certain that neither they nor a filter graph give any.
func (i *Inputs) HaveNoVideo() bool {
	return !i.command.HasComplexGraph() && !slices.ContainsFunc(i.all, i.mayHaveVideo)
}

func (i *Inputs) mayHaveVideo(in *input) bool {
	if in.Value("f") == "lavfi" {
		filter, _, _ := strings.Cut(in.Name, "=")
		return strings.ContainsAny(in.Name, ",;") || !i.program.MakesSound(filter)
	}
	if !ffmpeg.IsRegular(in.Name) {
		return true
	}
	ctx := context.Background()
	options := container.ReadOptions{Format: in.Value("f"), Events: container.NoEvents}
	opened, err := formats.Open(ctx, ffmpeg.Path(in.Name), endpoint.Access{}, options)
	if err != nil {
		return true
	}
	defer opened.Close()
	reader, err := formats.NewReader(ctx, opened)
	return err != nil || slices.ContainsFunc(reader.Streams(), (*container.Stream).IsAnyVideo)
}

// Divert changes the command line, so that each input that can be read only once comes through us. What must be
// kept goes into a folder.
func (i *Inputs) Divert(ctx context.Context, p *process.Process, folder string) error {
	for _, in := range i.all {
		if err := i.divert(ctx, in, p, folder); err != nil {
			return fault.InFile(in.label(), err)
		}
	}
	return nil
}

func (i *Inputs) eachRelay(do func(*relay.Relay)) {
	for _, in := range i.all {
		if in.relay != nil {
			do(in.relay)
		}
	}
}

// StartRelays begins to hand FFmpeg the inputs that were diverted.
func (i *Inputs) StartRelays(ctx context.Context) { i.eachRelay(func(r *relay.Relay) { r.Start(ctx) }) }

// StopRelays ends those inputs, so that FFmpeg waits for none that is silent.
func (i *Inputs) StopRelays() { i.eachRelay((*relay.Relay).Stop) }

// Failures returns one for each input that we could not hand to FFmpeg whole, which took that for its end.
func (i *Inputs) Failures() (failures []error) {
	for _, in := range i.all {
		if in.relay != nil && in.relay.Err() != nil {
			failures = append(failures, fault.InFile(in.label(), fault.Cause(in.relay.Err())))
		}
	}
	return failures
}
