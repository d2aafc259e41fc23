package media

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// call is one use of a function of this package on one input. Close it after use.
type call struct {
	name      string
	options   *Options
	converter stamp.Converter
	files     sidefile.Opener // those that are read beside the input
	link      *live.Link
	warnings  warnings
	warn      warn.Func            // of the input
	damage    func(string)         // what to do about a damaged input; by default, warn
	finding   func(verify.Finding) // and about one that contradicts itself; by default, nothing
	progress  progress

	in      *container.Input // nil until it is open
	monitor *monitor         // nil unless one is wanted, and the input is live
}

func newCall(name string, options *Options) (_ *call, err error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	c := &call{
		name:     name,
		options:  options,
		files:    sidefile.Opener{Root: options.Root, Trust: options.trust(), Storage: options.storage()},
		warnings: warnings{receiver: warn.Both(warn.Texts(options.Warn), options.OnWarning)},
		progress: progress{show: options.Progress},
	}
	c.warn = c.warnings.of(storage.Label(name, "standard input"))
	c.damage = container.Warning(c.warn).Damage
	c.link = c.newLink(name, "standard input", options.Input == nil)
	c.converter, err = source.Converter(options.Scale, options.storage(), options.LeapSeconds, c.warn)
	return c, err
}

func (c *call) close(ctx context.Context) {
	c.files.WarnOfUnread(ctx)
	if c.in != nil {
		c.in.Close()
	}
	c.files.Close()
}

func (c *call) sourceSettings() source.Settings {
	o := c.options
	return source.Settings{
		Converter:  c.converter,
		Locked:     o.Locked,
		KLVReading: o.klvReading(),
		Zone:       o.Zone,
		NoExifTool: private.Of(o).NoExifTool,
		DateOrder:  o.DateOrder,
		List:       clock.ListOptions{Column: o.ListColumn, Unit: o.ListUnit, Scale: o.ListScale},
		Pairing: pair.Options{
			Method:   pair.Method(o.Match),
			Offset:   o.Offset,
			Streams:  o.SourceStreams,
			Rate:     o.Rate,
			Progress: c.progress.compared,
		},
		Files: &c.files,
		Warn:  c.warn,
	}
}

// open opens the input. If thorough is set, stamps are also sought where none should be.
func (c *call) open(ctx context.Context, thorough bool) (err error) {
	o := c.options
	access := endpoint.Access{
		Reader: o.Input, Storage: o.storage(), Trust: o.trust(), Timeout: o.Timeout,
		Live: o.Live || o.Source.Now, Link: c.link, Options: o.InputOptions,
	}
	c.in, err = formats.Open(ctx, c.name, access, container.ReadOptions{
		Format: o.InputFormat, Root: o.Root, Init: o.Init, OnlyLibav: o.Engine == Libav, Thorough: thorough,
		Events: container.Events{Damage: c.damage, Warn: c.warn, Finding: c.finding, Progress: c.progress.read},
		Wanted: o.Streams,
	})
	if err != nil {
		return err
	}
	c.progress.in = c.in
	return nil
}

// readFrames begins to read the open input.
func (c *call) readFrames(ctx context.Context) (*container.Frames, taibox.Found, error) {
	c.in.HeadersOnly = true
	reader, err := formats.NewReader(ctx, c.in)
	if err != nil {
		return nil, taibox.Found{}, err
	}
	frames := &container.Frames{
		Reader:    reader,
		Selection: c.options.Streams,
		Options:   track.ExtractOptions{Rate: c.options.Rate},
	}
	boxes, err := taibox.Read(ctx, c.in, reader, frames.Selection)
	if err == nil && len(boxes.Images) == 0 {
		err = frames.Selection.Check(reader.Streams())
	}
	return frames, boxes, err
}

// address returns the name that is opened for the input, which is "" if the caller has given a reader.
func (c *call) address() string {
	if c.options.Input != nil {
		return ""
	}
	return c.name
}

// explain gives an error the input's name, its kind, and the flag that helps.
func (c *call) explain(err error) error {
	if c.in != nil && demux.IsInvalidData(err) {
		err = formats.Explain(c.in, err)
	}
	return c.label(endpoint.MarkTransient(err))
}

func (c *call) label(err error) error {
	return fault.InFile(storage.Label(c.name, "standard input"), fault.Advise(err))
}

// errNoFrames is for an input that has ended, as given, before its first frame.
func (c *call) errNoFrames(ended error) error {
	if errors.Is(ended, fault.ErrStalled) {
		return ended
	}
	return errNoFrames(c.in)
}

// errNoFrames is for an input whose video streams turn out to hold nothing.
func errNoFrames(in *container.Input) error {
	return formats.Explain(in,
		errors.New("its video has no frame that can be read; it may be empty, damaged or scrambled"))
}
