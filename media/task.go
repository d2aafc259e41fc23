package media

import (
	"context"
	"fmt"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/internal/isobmff"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

// task is what every operation on one input has.
type task struct {
	Options
	name       string
	converter  stamp.Converter
	input      *input.Input
	timestamps map[int]*isobmff.Timestamps // by stream
	images     []image
	damage     func(string) // what to do about a damaged input; by default, warn
}

func newTask(name string, options Options) (*task, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	t := &task{Options: options, name: name}
	t.damage = t.warn
	var err error
	t.converter, err = source.Converter(t.Scale, t.LeapSeconds, t.warn)
	return t, err
}

func (t *task) warn(message string) {
	if t.Warn != nil {
		t.Warn(label(t.name, "standard input") + ": " + message)
	}
}

// label returns a name for messages.
func label(name, dash string) string {
	if name == "-" {
		return dash
	}
	return name
}

func (t *task) sourceSettings() source.Settings {
	return source.Settings{
		Converter: t.converter, Offset: t.Offset, Streams: t.SourceStreams, Root: t.Root, Locked: t.Locked, Warn: t.warn,
		Nano: t.Nano, Existing: t.Existing, Timecode: t.Timecode,
	}
}

// open opens the input, which the caller closes. If thorough is set, stamps are also sought where none should be.
func (t *task) open(ctx context.Context, thorough bool) (err error) {
	progress := func(int64) {}
	if t.Progress != nil {
		progress = func(done int64) { t.Progress(done, t.input.Size) }
	}
	t.input, err = input.Open(ctx, t.name, input.Options{
		Format: t.InputFormat, Libav: t.InputOptions, Root: t.Root, Init: t.Init, OnlyLibav: t.Engine == Libav,
		Timeout: t.Timeout, Live: t.Source.Now, Thorough: thorough,
		Events: container.Events{Damage: func(message string) { t.damage(message) }, Warn: t.warn, Progress: progress},
	})
	return err
}

func (t *task) subject(reader container.Reader) source.Subject {
	streams := reader.Streams()
	return source.Subject{
		Name: t.name, Info: reader.Info(), Streams: streams, Chosen: input.Selection(t.Streams).Among(streams),
		TAI: t.timestamps, Arrived: t.input.Arrived,
	}
}

// warnOfOtherVideo tells of the video streams that cannot carry stamps, unless the user has chosen others.
func (t *task) warnOfOtherVideo(reader container.Reader, fate string) {
	for _, s := range reader.Streams() {
		if s.Kind == container.OtherVideo && len(t.Streams) == 0 {
			t.warn(fmt.Sprintf("stream %d is %s, and %s", s.Index, s.Why, fate))
		}
	}
}

// explain gives an error the input's name, and the flag that helps.
func (t *task) explain(err error) error {
	if t.input != nil && libav.IsInvalidData(err) {
		err = t.input.Explain(err)
	}
	return fault.InFile(label(t.name, "standard input"), fault.Advise(err))
}

// errNoFrames is for an input whose video streams turn out to hold nothing.
func (t *task) errNoFrames() error {
	return t.input.Explain(errors.New("its video has no frame that can be read; it may be empty, damaged or scrambled"))
}
