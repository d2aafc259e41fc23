package media

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/addklv"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/segment"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Summary counts what [Insert], [Strip] or [Repair] did.
type Summary struct {
	Streams  int   // video streams that had frames
	Frames   int64 // their frames
	Stamped  int64 // frames that were given a stamp
	Kept     int64 // frames that kept their own
	Labelled int64 // frames that were given a time code, or kept their own
	Removed  int64 // stamps taken out
	TAI      int64 // TAI time stamps that frames and images now have, or that were taken out
	KLV      int64 // packets that were added
	Repairs  Repairs
	// Record says which of a camera's records the time was from, and how good it is.
	Record string
}

// Repairs counts the frames in which [Repair] mended each kind of fault. Those with any are the Summary's Stamped.
type Repairs struct {
	Wrapped    int64 // the stamp was behind x265's UUID
	Misplaced  int64 // it was outside the headers of its picture, or in another layer
	Doubled    int64 // the picture had several
	Identifier int64 // it had another codec's identifier
	Reserved   int64 // the reserved bits of its status were not all ones
	Rounded    int64 // it counted nanoseconds, which only H.265 can, and is now in microseconds
}

// Insert copies in to out, with a time stamp in every frame of its MPEG-2, H.264 and H.265 streams.
//
// On an error, also when ctx ends, a file named out is as it was before. The exception is a live input, which cannot
// be had again. Its recording has its name from the first byte, with a number added if out exists and is not to be
// replaced, and when ctx ends it is finished and kept.
func Insert(ctx context.Context, in, out string, options Options) (Summary, error) {
	c, insertion, err := newInsert(in, options)
	if err != nil {
		return Summary{}, err
	}
	c.options.StripTAI = false
	tai := c.taiEdit()
	tai.Insertion = insertion
	return c.rewrite(ctx, out, insertion, tai)
}

// CheckInsert returns the error that [Insert] would for these options, whatever the media.
func (o *Options) CheckInsert() error {
	options := *o
	options.LeapSeconds = "" // the file may be on another machine
	options.Warn = nil
	options.OnWarning = nil
	_, _, err := newInsert("", options)
	return err
}

func newInsert(in string, options Options) (*call, *stamping.Insertion, error) {
	c, err := newCall(in, &options)
	if err != nil {
		return nil, nil, err
	}
	insertion, err := stamping.NewInsertion(options.Source, stamping.Settings{
		Settings: c.sourceSettings(),
		Nano:     options.Nano,
		Existing: options.Existing,
		Timecode: options.Timecode,
		AddsKLV:  options.addsKLV(),
		Found:    c.found(),
	})
	switch {
	case err != nil:
	case options.TAI.Mode != NoTAI && insertion.Source == nil:
		err = fault.Usage(errors.New("--tai needs a source of time"))
	case options.Segment > 0 && (options.TAI.Mode != NoTAI || insertion.Source == nil):
		err = fault.Usage(errors.New("--segment needs a source of time, and does not go with --tai"))
	}
	return c, insertion, err
}

// newCopy begins a call that writes no new time, and so ignores the options of [Insert].
func newCopy(in string, options Options, existing track.Existing) (*call, error) {
	options.Source = Source{}
	options.TAI = TAI{}
	options.Monitor = nil
	options.AddKLV = ""
	options.AddStampsAsKLV = false
	c, err := newCall(in, &options)
	if err != nil {
		return nil, err
	}
	options.Segment = 0
	options.Existing = existing
	return c, nil
}

// Strip copies in to out without its time stamps. It treats the output as [Insert] does.
func Strip(ctx context.Context, in, out string, options Options) (Summary, error) {
	c, err := newCopy(in, options, track.Replace)
	if err != nil {
		return Summary{}, err
	}
	return c.rewrite(ctx, out, stamping.Strip{Timecode: options.StripTimecode}, c.taiEdit())
}

// Repair copies in to out, keeps the count of each stamp, and mends its form and place. It tells Options.Warn of the
// errors that [Verify] will still find in the stamps. It treats the output as [Insert] does.
func Repair(ctx context.Context, in, out string, options Options) (Summary, error) {
	options.StripTAI = false
	c, err := newCopy(in, options, track.Keep)
	if err != nil {
		return Summary{}, err
	}
	return c.rewrite(ctx, out, &stamping.Repair{Converter: c.converter, Warn: c.warn}, c.taiEdit())
}

// rewrite joins the input, what is to be done to its frames, and the writer that suits the output.
func (c *call) rewrite(ctx context.Context, name string, task stamping.Task, tai *taibox.Edit) (Summary, error) {
	o := c.options
	out := &container.Output{
		Output: c.newOutput(name),
		Format: o.OutputFormat, DropUnsupported: o.DropUnsupported, Rate: o.Rate, Gaps: o.Gaps, Paced: !o.Unpaced, AddsKLV: o.addsKLV(),
	}
	var segments *segment.Planner
	if o.Segment > 0 {
		segments = segment.NewPlanner(o.Segment)
		out.Segments = segments
	}
	defer out.Discard()
	defer c.watch(out.Link)()
	others := slices.DeleteFunc(o.otherFiles(), func(other string) bool { return storage.IsSame(c.address(), other) })
	if err := formats.Settle(ctx, out, others); err != nil {
		return Summary{}, err
	}
	if err := tai.Check(out); err != nil {
		return Summary{}, err
	}
	defer c.close()
	if err := c.open(ctx, o.Existing != track.Fail); err != nil {
		return Summary{}, c.explain(err)
	}
	if err := task.Prepare(ctx, c.in); err != nil {
		return Summary{}, c.explain(err)
	}
	out.CopyOf(c.in.Input)
	e := c.newEditor(task, tai, segments)
	writer, err := formats.NewWriter(ctx, c.in, out)
	if err == nil {
		err = tai.Write(ctx, c.in, out, writer, e)
	}
	sum, err := e.finish(err)
	if err == nil {
		if storage.IsSame(c.address(), out.Address()) { // Windows replaces no file that is open
			c.in.Close()
		}
		err = out.Commit(func(temporary string) error {
			if o.Inspect == nil {
				return nil
			}
			return o.Inspect(temporary, sum)
		})
	}
	switch {
	case err == nil:
		return sum, nil
	case out.Live && sum.Frames > 0:
		err = out.Salvage(err)
	case ctx.Err() != nil:
		err = errors.WithStack(context.Cause(ctx))
	}
	return sum, c.explain(err)
}

func (c *call) newOutput(name string) *endpoint.Output {
	o := c.options
	own := private.Of(o)
	return endpoint.NewOutput(name, endpoint.OutputOptions{
		Writer:    o.Output,
		Storage:   own.Storage,
		Overwrite: o.Overwrite,
		Live:      c.mayBeLive(),
		Inspected: o.Inspect != nil && !own.InspectsUnread,
		Metadata:  own.Metadata,
		Trust:     o.trust(),
		Options:   o.OutputOptions,
		Warn:      c.warn,
		Link:      c.newLink(name, "standard output", o.Output == nil),
	})
}

func (c *call) newEditor(task stamping.Task, tai *taibox.Edit, segments *segment.Planner) *editor {
	o := c.options
	e := &editor{
		in:        c.in,
		options:   o,
		warn:      c.warn,
		task:      task,
		tai:       tai,
		segments:  segments,
		watch:     c.stampWatcher(segments),
		timelines: map[int]*track.Timeline{},
		streams:   map[*track.Injector]*container.Stream{},
	}
	if o.addsKLV() {
		e.klv = &addklv.Options{
			File:           o.AddKLV,
			FileIsSource:   slices.Contains(source.Files(&o.Source), o.AddKLV),
			Existing:       o.Existing,
			IgnoreChecksum: o.KLVChecksum == IgnoreChecksum,
			Converter:      c.converter,
			Files:          &c.files,
			Warn:           c.warn,
		}
	}
	return e
}

func (c *call) taiEdit() *taibox.Edit {
	o := c.options
	return &taibox.Edit{
		Add:       o.TAI.Mode != NoTAI,
		Only:      o.TAI.Mode == OnlyTAI,
		Strip:     o.StripTAI,
		Converted: o.Source.TAI,
		Clock:     o.TAI.Clock,
		Item:      o.TAI.Item,
		Existing:  o.Existing,
		Streams:   o.Streams,
		Converter: c.converter,
	}
}
