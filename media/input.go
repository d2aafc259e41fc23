package media

import (
	"context"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// call is one use of a function of this package on one input.
type call struct {
	name      string
	options   *Options
	converter stamp.Converter
	warn      warn.Func    // of the input
	damage    func(string) // what to do about a damaged input; by default, warn
	in        *container.Input
	link      *live.Link
	monitor   *monitor   // nil unless one is wanted, and the input is live
	warning   sync.Mutex // a live input warns from goroutines of its own

	shown, compared int64 // the progress in bytes, and how much of it stands for the comparing of pictures
}

func newCall(name string, options *Options) (c *call, err error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	c = &call{name: name, options: options}
	c.warn = c.warningsOf(storage.Label(name, "standard input"))
	c.damage = container.Warning(c.warn).Damage
	c.link = c.newLink(name, "standard input")
	c.converter, err = source.Converter(options.Scale, options.LeapSeconds, c.warn)
	return c, err
}

// warningsOf returns the Func that tells the caller of what concerns a file.
func (c *call) warningsOf(name string) warn.Func {
	return warn.Func(c.tell).InFile(name).Reworded(fault.Mask)
}

func (c *call) tell(w warning.Warning) {
	c.warning.Lock()
	defer c.warning.Unlock()
	if c.options.Warn != nil {
		c.options.Warn(w.Message)
	}
	if c.options.OnWarning != nil {
		c.options.OnWarning(w)
	}
}

func (c *call) sourceSettings() source.Settings {
	o := c.options
	return source.Settings{
		Converter: c.converter, Offset: o.Offset, Streams: o.SourceStreams, Root: o.Root, Trust: o.trust(), IgnoreChecksum: o.KLVChecksum == IgnoreChecksum,
		Zone: o.Zone, List: clock.ListOptions{Column: o.ListColumn, Unit: o.ListUnit, Scale: o.ListScale},
		AddsKLV: o.addsKLV(), Locked: o.Locked, Warn: c.warn, Found: c.found(),
		Match: source.Match(o.Match), Rate: o.Rate, Progress: c.comparing, Nano: o.Nano, Existing: o.Existing, Timecode: o.Timecode,
	}
}

// comparing shows the progress of comparing pictures, which is most of the work where it is needed.
func (c *call) comparing(done float64) {
	const share = 0.9
	c.compared = max(c.compared, int64(done*share*float64(c.in.Size)))
	c.progress(0)
}

// progress shows how many bytes of the input are done, as a share of what the comparing has left.
func (c *call) progress(done int64) {
	if c.compared > 0 {
		done = c.compared + int64(float64(done)*(1-float64(c.compared)/float64(c.in.Size)))
	}
	if c.options.Progress != nil && done > c.shown {
		c.shown = done
		c.options.Progress(done, c.in.Size)
	}
}

// open opens the input, which the caller closes, for a source of time, which may be nil. If thorough is set, stamps are
// also sought where none should be.
func (c *call) open(ctx context.Context, times *source.Source, thorough bool) (err error) {
	o := c.options
	access := endpoint.Access{Trust: o.trust(), Timeout: o.Timeout, Live: o.Live || o.Source.Now, Link: c.link, Options: o.InputOptions}
	c.in, err = formats.Open(ctx, c.name, access, container.ReadOptions{
		Format: o.InputFormat, Root: o.Root, Init: o.Init, OnlyLibav: o.Engine == Libav, Thorough: thorough,
		Events: container.Events{Damage: c.damage, Warn: c.warn, Progress: c.progress},
	})
	if err == nil && times != nil {
		if err = times.Prepare(ctx, c.in); err != nil {
			c.in.Close()
		}
	}
	return err
}

// openFrames opens the input for reading. If it succeeds, the caller closes the input.
func (c *call) openFrames(ctx context.Context, times *source.Source, thorough bool) (frames *container.Frames, boxes taibox.Found, err error) {
	if err := c.open(ctx, times, thorough); err != nil {
		return nil, boxes, err
	}
	frames = &container.Frames{Selection: c.options.Streams, Options: track.ExtractOptions{Rate: c.options.Rate, Thorough: thorough}}
	c.in.HeadersOnly = true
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
	return s.Begin(ctx, source.Input{Input: c.in, Header: header, Streams: streams, Chosen: container.Selection(c.options.Streams).Among(streams)})
}

// warnOfOtherVideo tells of the video streams that cannot carry stamps, unless the user has chosen others.
func (c *call) warnOfOtherVideo(header container.Header, outcome string) {
	for _, s := range header.Streams() {
		if s.Kind == container.OtherVideo && len(c.options.Streams) == 0 {
			c.warn.Stream(s.Index).Printf(warning.VideoSkipped, "stream %d is %s, and %s", s.Index, s.Why, outcome)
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
