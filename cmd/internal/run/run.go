// Package run runs a user's own FFmpeg, and gives each frame of its outputs the time of its picture.
//
// The program divides its own command line (package ffmpeg). To that are added only the options by which it tells
// where each frame is from (output). Its log says which inputs go into which output, and those are read beside it
// (follow). Package told joins the two into clocks, by which files are stamped once FFmpeg has ended, and a transport
// stream on its way (stamper). An input that can be read only once comes through us (relay).
package run

import (
	"context"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/cmd/internal/run/follow"
	"github.com/mispstamp/mispstamp/cmd/internal/run/output"
	"github.com/mispstamp/mispstamp/cmd/internal/run/process"
	"github.com/mispstamp/mispstamp/cmd/internal/run/stamper"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Options says what is to be written.
type Options struct {
	// Media has those that insert has too. Its source of time describes FFmpeg's input.
	Media   media.Options
	KeepKLV bool
	Verify  bool
	// Gate, if set, has the options of a policy by which the outputs are verified.
	Gate *media.Options
	// UsesStandardOutput refuses a command that writes an output there.
	UsesStandardOutput bool
	// Warn is told of each warning as it comes, but never on two goroutines at once.
	Warn warn.Func
}

// Result is how a command has ended.
type Result struct {
	Status    int    // FFmpeg's own
	Input     string // its first
	IsVerbose bool   // it was to print more than warnings
	Outputs   []stamper.Outcome
	// Warnings are those that concern the inputs, or the command as a whole.
	Warnings []warning.Warning
}

// Run runs a command, and stamps its outputs. An error means that nothing was started.
func Run(ctx context.Context, name string, args []string, options Options) (Result, error) {
	ctx = context.WithoutCancel(ctx) // a signal is for FFmpeg, and we end when that does
	log := &warningLog{tell: options.Warn}
	options.Warn = log.pass
	t, err := prepare(name, args, &options, log.keep)
	if err != nil {
		return Result{}, err
	}
	if !t.destinations.Any(func(d *output.Destination) bool { return d.Shape != output.NoVideo }) {
		if err := t.process.Start(args); err != nil {
			return Result{}, err
		}
		return Result{Status: t.process.Wait(func() {})}, nil
	}
	if err := checkFlags(&options, t.destinations); err != nil {
		return Result{}, fault.Usage(err)
	}
	result := Result{IsVerbose: t.command.IsVerbose()}
	if len(t.command.Inputs) > 0 {
		result.Input = t.command.Inputs[0].Name
	}
	result.Status, result.Outputs, err = t.run(ctx)
	result.Warnings = log.kept()
	return result, err
}

// prepare refuses what it can before anything is started. A command that FFmpeg will refuse gets no destinations.
func prepare(name string, args []string, options *Options, warnOfInput warn.Func) (*transcode, error) {
	if err := process.CheckSystem(); err != nil {
		return nil, err
	}
	settings := &follow.Settings{Options: &options.Media, KeepsKLV: options.KeepKLV, Warn: warnOfInput}
	if err := settings.Check(); err != nil {
		return nil, err
	}
	program, err := ffmpeg.Find(name)
	if err != nil {
		return nil, err
	}
	t := &transcode{options: options, warn: warnOfInput, program: program, process: process.New(program.Path, name)}
	if t.command, err = program.Parse(args); errors.Is(err, ffmpeg.ErrRejected) {
		return t, nil
	} else if err != nil {
		return nil, fault.Usage(fault.InFile(name, err))
	}
	t.inputs = follow.NewInputs(program, t.command, settings)
	classifier := output.Classifier{
		Program: program, Command: t.command, InputsHaveNoVideo: t.inputs.HaveNoVideo, Warn: warnOfInput,
	}
	t.destinations, err = classifier.Destinations()
	return t, err
}

// checkFlags refuses those of ours that do not go with the outputs.
func checkFlags(options *Options, all output.Set) error {
	switch {
	case options.UsesStandardOutput && all.Any((*output.Destination).IsStandardOutput):
		return errors.New("--json and an output cannot both go to standard output; name a file")
	case options.KeepKLV && !all.Any((*output.Destination).TakesKLV):
		return errors.New("--keep-klv needs an output in MPEG-TS, HLS or DASH")
	case options.Media.TAI.Mode != media.NoTAI && !all.Any((*output.Destination).TakesTAI):
		return errors.New("--tai needs an output in MP4 or MOV")
	case options.Verify && all.Any((*output.Destination).IsStream):
		return errors.New("--verify needs outputs that are files")
	}
	return nil
}

// warningLog passes warnings on one at a time, with their secrets masked.
type warningLog struct {
	mutex sync.Mutex
	tell  warn.Func
	list  []warning.Warning
}

func (l *warningLog) pass(w warning.Warning) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	w.Message = fault.Mask(w.Message)
	l.tell(w)
}

// keep is pass for a warning that concerns no one output.
func (l *warningLog) keep(w warning.Warning) {
	l.pass(w)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	w.Message = fault.Mask(w.Message)
	warn.Into(&l.list)(w)
}

func (l *warningLog) kept() []warning.Warning {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.list
}
