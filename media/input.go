package media

import (
	"context"
	"fmt"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// call is one use of a function of this package on one input.
type call struct {
	name      string
	options   *Options
	converter stamp.Converter
	damage    func(string) // what to do about a damaged input; by default, warn
	in        *container.Input
}

func newCall(name string, options *Options) (c *call, err error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	c = &call{name: name, options: options}
	c.damage = c.warn
	c.converter, err = source.Converter(options.Scale, options.LeapSeconds, c.warn)
	return c, err
}

func (c *call) warn(message string) {
	if c.options.Warn != nil {
		c.options.Warn(storage.Label(c.name, "standard input") + ": " + message)
	}
}

func (c *call) newSource(spec Source) (*source.Source, error) {
	o := c.options
	return source.New(spec, source.Settings{
		Converter: c.converter, Offset: o.Offset, Streams: o.SourceStreams, Root: o.Root, Locked: o.Locked, Warn: c.warn,
		Nano: o.Nano, Existing: o.Existing, Timecode: o.Timecode,
	})
}

// open opens the input, which the caller closes. If thorough is set, stamps are also sought where none should be.
func (c *call) open(ctx context.Context, thorough bool) (err error) {
	o, progress := c.options, func(int64) {}
	if o.Progress != nil {
		progress = func(done int64) { o.Progress(done, c.in.Size) }
	}
	c.in, err = formats.Open(ctx, c.name, storage.Access{Timeout: o.Timeout, Live: o.Source.Now, Options: o.InputOptions}, container.ReadOptions{
		Format: o.InputFormat, Root: o.Root, Init: o.Init, OnlyLibav: o.Engine == Libav, Thorough: thorough,
		Events: container.Events{Damage: c.damage, Warn: c.warn, Progress: progress},
	})
	return err
}

// openFrames opens the input for reading. If it succeeds, the caller closes the input.
func (c *call) openFrames(ctx context.Context, thorough bool) (frames *container.Frames, boxes taibox.Found, err error) {
	if err := c.open(ctx, thorough); err != nil {
		return nil, boxes, err
	}
	frames = &container.Frames{Selection: c.options.Streams, Options: track.ExtractOptions{Rate: c.options.Rate, Thorough: thorough}}
	if frames.Reader, err = formats.NewReader(ctx, c.in); err == nil {
		boxes, err = taibox.Read(ctx, c.in, frames.Reader, frames.Selection)
	}
	if err == nil && len(boxes.Images) == 0 {
		err = frames.Selection.Check(frames.Reader.Streams())
	}
	if err != nil {
		c.in.Close()
	}
	return frames, boxes, err
}

// beginSource shows the input to a source of time.
func (c *call) beginSource(ctx context.Context, s *source.Source, header container.Header) error {
	streams := header.Streams()
	return s.Begin(ctx, source.Input{Input: c.in, Info: header.Info(), Streams: streams, Chosen: container.Selection(c.options.Streams).Among(streams)})
}

// warnOfOtherVideo tells of the video streams that cannot carry stamps, unless the user has chosen others.
func (c *call) warnOfOtherVideo(header container.Header, outcome string) {
	for _, s := range header.Streams() {
		if s.Kind == container.OtherVideo && len(c.options.Streams) == 0 {
			c.warn(fmt.Sprintf("stream %d is %s, and %s", s.Index, s.Why, outcome))
		}
	}
}

// explain gives an error the input's name, and the flag that helps.
func (c *call) explain(err error) error {
	if c.in != nil && libav.IsInvalidData(err) {
		err = formats.Explain(c.in, err)
	}
	return fault.InFile(storage.Label(c.name, "standard input"), fault.Advise(err))
}

// errNoFrames is for an input whose video streams turn out to hold nothing.
func (c *call) errNoFrames() error {
	return formats.Explain(c.in, errors.New("its video has no frame that can be read; it may be empty, damaged or scrambled"))
}
