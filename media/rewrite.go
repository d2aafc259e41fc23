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
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// rewrite joins the input, what is to be done to its frames, and the writer that suits the output.
func (c *call) rewrite(ctx context.Context, name string, task stamping.Task, tai *taibox.Edit) (Summary, error) {
	o := c.options
	out := &container.Output{
		Output:          c.newOutput(name),
		Format:          o.OutputFormat,
		RemuxFormat:     private.Of(o).RemuxFormat,
		DropUnsupported: o.DropUnsupported,
		Rate:            o.Rate,
		Gaps:            o.Gaps,
		Paced:           !o.Unpaced,
		AddsKLV:         o.addsKLV(),
	}
	var segments *segment.Planner
	if o.Segment > 0 {
		segments = segment.NewPlanner(o.Segment)
		out.Segments = segments
	}
	defer out.Discard()
	defer c.watch(out.Link)()
	out.Purpose = c.purpose(task, out.Address())
	if err := c.checkOutput(ctx, out, tai); err != nil {
		return Summary{}, endpoint.MarkTransient(err)
	}
	if out.IsRepeat {
		c.replaceEarlierWork(task, tai)
	}

	defer c.close(ctx)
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
		err = c.commit(ctx, out, sum)
	} else {
		err = c.explainByChange(ctx, err)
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

// checkOutput refuses what it can before the input is opened.
func (c *call) checkOutput(ctx context.Context, out *container.Output, tai *taibox.Edit) error {
	isInput := func(other string) bool { return storage.IsSame(c.address(), other) }
	if err := formats.Settle(ctx, out, slices.DeleteFunc(c.options.otherFiles(), isInput)); err != nil {
		return err
	}
	return tai.Check(out)
}

// commit gives the output its name, if the caller's inspection allows that.
func (c *call) commit(ctx context.Context, out *container.Output, sum Summary) error {
	c.files.WarnOfUnread(ctx)
	if storage.IsSame(c.address(), out.Address()) { // the output itself then refuses if the input has changed
		c.in.Close() // Windows replaces no file that is open
	} else if err := c.checkCopied(ctx); err != nil {
		return err
	}
	return out.Commit(func(temporary string) error {
		if c.options.Inspect == nil {
			return nil
		}
		return c.options.Inspect(temporary, sum)
	})
}

func (c *call) newOutput(name string) *endpoint.Output {
	o := c.options
	own := private.Of(o)
	return endpoint.NewOutput(name, endpoint.OutputOptions{
		Writer:    o.Output,
		Storage:   o.storage(),
		Overwrite: o.Overwrite,
		Root:      o.Root,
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
		timelines: map[program]*track.Timeline{},
		streams:   map[*track.Injector]*container.Stream{},
	}
	if o.addsKLV() {
		e.klv = &addklv.Options{
			Logs:           private.Of(o).KLV,
			Sources:        source.Files(&o.Source),
			Existing:       o.Existing,
			IgnoreChecksum: o.KLVChecksum == IgnoreChecksum,
			Converter:      c.converter,
			Files:          &c.files,
			Warn:           c.warn,
		}
	}
	if o.AddKLV != "" {
		e.klv.Names = append([]string{o.AddKLV}, o.MoreKLV...)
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
