package media

import (
	"context"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/internal/libav"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// Summary counts what [Insert] or [Strip] did.
type Summary struct {
	Streams  int   // video streams that had frames
	Frames   int64 // their frames
	Stamped  int64 // frames that were given a stamp
	Kept     int64 // frames that kept their own
	Labelled int64 // frames that were given a time code, or kept their own
	Removed  int64 // stamps taken out
	TAI      int64 // TAI time stamps that frames and images now have, or that were taken out
}

// Insert copies in to out, with a time stamp in every frame of its MPEG-2, H.264 and H.265 streams.
//
// On an error, also when ctx ends, a file named out is as it was before. The exception is a live input, which cannot
// be had again: when ctx ends, the output is finished and kept.
func Insert(ctx context.Context, in, out string, options Options) (Summary, error) {
	t, times, err := newInsert(in, options)
	if err != nil {
		return Summary{}, err
	}
	defer times.Close()
	return t.rewrite(ctx, out, times)
}

// CheckInsert returns the error that [Insert] would for these options, whatever the media.
func (o *Options) CheckInsert() error {
	options := *o
	options.LeapSeconds, options.Warn = "", nil // the file may be on another machine
	_, _, err := newInsert("", options)
	return err
}

func newInsert(in string, options Options) (*task, *source.Source, error) {
	options.StripTAI = false
	t, err := newTask(in, options)
	if err != nil {
		return nil, nil, err
	}
	times, err := source.New(source.Spec(t.Source), t.sourceSettings())
	if err == nil && t.TAI.Mode != NoTAI && !times.HasClock() {
		err = fault.Usage(errors.New("--tai needs a source of time"))
	}
	return t, times, err
}

// Strip copies in to out without its time stamps. It treats the output as [Insert] does.
func Strip(ctx context.Context, in, out string, options Options) (Summary, error) {
	options.Source, options.TAI = Source{}, TAI{}
	t, err := newTask(in, options)
	if err != nil {
		return Summary{}, err
	}
	return t.rewrite(ctx, out, nil)
}

func (t *task) rewrite(ctx context.Context, name string, times *source.Source) (Summary, error) {
	out, err := newOutput(name, &t.Options)
	if err != nil {
		return Summary{}, err
	}
	defer out.discard()
	if t.TAI.Mode != NoTAI && (!out.isPath() || !libav.IsMOV(out.format)) {
		return Summary{}, fault.Usage(errors.New("--tai needs an MP4, MOV, HEIF or AVIF file as the output, and cannot write to a pipe or the network"))
	}
	if err := t.open(ctx, times == nil || t.Existing != track.Fail); err != nil {
		return Summary{}, t.explain(err)
	}
	defer t.input.Close()

	e := &editor{task: t, source: times, timelines: map[int]*track.Timeline{}, recordings: map[int]*recording{}}
	err = t.write(ctx, out, e)
	sum := e.summary()
	if errors.Is(err, container.ErrStopped) && sum.Frames > 0 {
		t.warn(err.Error() + "; the output is closed and kept")
		err = nil
	}
	switch {
	case err != nil || sum.TAI > 0 || len(t.images) > 0:
	case sum.Frames == 0:
		err = t.errNoFrames()
	case times != nil && times.HasClock() && sum.Stamped+sum.Kept == 0:
		err = errors.New("no frame could be stamped: each is damaged, or has no time in the source")
	}
	if err == nil {
		return sum, fault.InFile(out.label(), out.commit(t.Inspect, sum))
	}
	if t.input.Live && sum.Frames > 0 {
		err = out.salvage(err)
	} else if ctx.Err() != nil {
		err = errors.WithStack(context.Cause(ctx))
	}
	return sum, t.explain(err)
}

// write picks the writer: one that edits in place if there is one for this input and output, and else libavformat.
func (t *task) write(ctx context.Context, out *output, e *editor) error {
	if movie, err := t.editableMovie(ctx, out); err != nil {
		return err
	} else if movie != nil {
		return t.rewriteMovie(ctx, movie, out, e)
	}
	if len(t.OutputOptions) == 0 && (out.format == "" || out.format == libav.MPEGTS) {
		demuxer, err := t.input.Transport(ctx)
		if err != nil {
			return err
		}
		if demuxer != nil {
			return t.rewriteTransport(ctx, demuxer, out, e)
		}
	}
	return t.remux(ctx, out, e)
}

// outputContext returns the context to write under. That of a live input outlasts ctx, because the output is still to
// be finished; but not before opened is called, because a URL may wait for ever for its other end.
func (t *task) outputContext(ctx context.Context, out *output) (writing context.Context, opened, done func()) {
	switch {
	case !t.input.Live:
		return ctx, func() {}, func() {}
	case !input.IsURL(out.name):
		return context.WithoutCancel(ctx), func() {}, func() {}
	}
	writing, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	detach := context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })
	return writing, func() { detach() }, func() { detach(); cancel(nil) }
}
