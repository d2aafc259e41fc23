package media

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/addklv"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/segment"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// editor gives every writer the same Injectors. It is a [container.Editor].
type editor struct {
	in      *container.Input
	options *Options
	warn    warn.Func

	task     stamping.Task
	tai      *taibox.Edit
	klv      *addklv.Options  // nil unless KLV is to be added
	segments *segment.Planner // nil unless the output is cut into files
	// watch, if set, is shown each stamp that a source of time gives.
	watch func(*container.Stream, *track.Frame, stamp.Stamp)

	adders    addklv.Adders // none unless KLV is added
	timelines map[program]*track.Timeline
	streams   map[*track.Injector]*container.Stream
}

// program is the streams that share a clock.
type program struct {
	rendition *container.Rendition
	number    int
}

func (e *editor) Begin(ctx context.Context, header container.Header) (err error) {
	if err := e.tai.Begin(ctx, header.Streams()); err != nil {
		return err
	}
	warnOfOtherVideo(e.warn, header, e.options.Streams, "passes unchanged")
	input := source.NewInput(e.in, header, e.options.Streams)
	if err := e.task.Begin(ctx, input); err != nil {
		return err
	}
	if e.klv != nil {
		e.adders, err = addklv.New(ctx, input.Streams, input.Chosen, *e.klv)
	}
	return err
}

func (e *editor) Additions(rendition *container.Rendition) container.Additions {
	if adder := e.adders.Of(rendition); adder != nil {
		return adder
	}
	return nil
}

func (e *editor) Injector(ctx context.Context, s *container.Stream) (*track.Injector, error) {
	if !container.Selection(e.options.Streams).Has(s) {
		return nil, nil
	}
	options, err := e.task.Options(ctx, s)
	if err != nil {
		return nil, err
	}
	own := program{s.Rendition, s.Program}
	if e.timelines[own] == nil || !e.task.SharesTimeline() {
		e.timelines[own] = &track.Timeline{}
	}
	options.Timeline = e.timelines[own]
	options.Rate = e.options.Rate
	options.Gaps = e.options.Gaps
	options.ByPictureOrder = private.Of(e.options).ByPictureOrder
	options.OnWarning = e.warn.InStream(s.Index)
	if audit := options.Watch; audit != nil && e.watch != nil {
		options.Watch = func(f *track.Frame, own stamp.Stamp) {
			audit(f, own)
			e.watch(s, f, own)
		}
	}
	e.tai.Record(s.Index, &options)
	if s.HasGaps {
		options.Gaps = track.FollowGaps
	}
	if adder := e.adders.Of(s.Rendition); adder != nil {
		adder.Attach(s, &options)
	}
	injector, err := track.NewInjector(s.Track, options)
	if err != nil {
		return nil, container.InStream(s.Index, err)
	}
	e.streams[injector] = s
	return injector, nil
}

func (e *editor) Metadata(p container.Packet) { e.task.Metadata(p) }
func (e *editor) EndOfInput()                 { e.task.EndOfInput() }

// Succeed leaves alone the streams that are each paired with another video from their own first frames.
func (e *editor) Succeed(next, old *track.Injector) {
	after, before := e.streams[next], e.streams[old]
	if e.task.SharesTimeline() {
		next.Succeed(old)
		e.task.Succeed(after, before)
	}
	if e.segments != nil {
		e.segments.Succeed(after, before)
	}
	if adder := e.adders.Of(after.Rendition); adder != nil {
		adder.Succeed(after, before)
	}
}

// count adds up what the Injectors have done.
func (e *editor) count() Summary {
	sum := Summary{TAI: e.tai.Count}
	for injector := range e.streams {
		stats := injector.Stats()
		sum.Frames += stats.Frames
		sum.Stamped += stats.Stamped
		sum.Kept += stats.Kept
		sum.Labelled += stats.Labelled
		sum.Removed += stats.Removed
		if stats.Frames > 0 {
			sum.Streams++
		}
	}
	return sum
}

// finish sums up a writer's work, and judges how that ended.
func (e *editor) finish(ended error) (Summary, error) {
	sum := e.count()
	if errors.Is(ended, storage.ErrStopped) && sum.Frames > 0 {
		e.warn.Tell(warning.InputStopped, ended.Error()+"; the output is closed and kept")
	} else if ended != nil {
		return sum, ended
	}
	if sum.TAI == 0 && !e.tai.HasImages {
		if sum.Frames == 0 {
			return sum, errNoFrames(e.in)
		}
		if err := e.task.Check(sum.Stamped + sum.Kept); err != nil {
			return sum, err
		}
	}
	var err error
	if sum.KLV, err = e.adders.Finish(); err != nil {
		return sum, err
	}
	result := e.task.Finish()
	sum.Record = result.Record
	sum.Repairs = Repairs(result.Repairs)
	return sum, nil
}
