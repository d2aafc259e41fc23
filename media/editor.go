package media

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/segment"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// editor gives every writer the same Injectors. It is a [container.Editor].
type editor struct {
	*call
	source    *source.Source
	tai       *taibox.Edit
	segments  *segment.Planner
	timelines map[int]*track.Timeline
	injectors []*track.Injector
	streams   map[*track.Injector]*container.Stream
	adder     *source.Adder // nil unless KLV is added
}

func (e *editor) Begin(ctx context.Context, header container.Header) error {
	if err := e.tai.Begin(ctx, header.Streams()); err != nil {
		return err
	}
	e.warnOfOtherVideo(header, "passes unchanged")
	err := e.beginSource(ctx, e.source, header)
	if err == nil && e.options.addsKLV() {
		e.adder, err = e.source.NewAdder(ctx, e.options.AddKLV, e.options.Existing)
	}
	return err
}

func (e *editor) Additions() container.Additions {
	if e.adder == nil {
		return nil
	}
	return e.adder
}

func (e *editor) Injector(ctx context.Context, s *container.Stream) (*track.Injector, error) {
	if !container.Selection(e.options.Streams).Has(s) {
		return nil, nil
	}
	options, err := e.source.Options(ctx, s)
	if err != nil {
		return nil, err
	}
	if e.timelines[s.Program] == nil || !e.source.SharesTimeline() {
		e.timelines[s.Program] = &track.Timeline{}
	}
	options.Rate, options.Gaps, options.Timeline = e.options.Rate, e.options.Gaps, e.timelines[s.Program]
	options.OnWarning = e.warn.InStream(s.Index)
	options.Watch = e.watchStamps(s, options.Watch)
	if e.tai.Record(s.Index, &options); e.adder != nil {
		e.adder.Attach(s, &options)
	}
	injector, err := track.NewInjector(s.Track, options)
	if err != nil {
		return nil, container.InStream(s.Index, err)
	}
	e.injectors, e.streams[injector] = append(e.injectors, injector), s
	return injector, nil
}

func (e *editor) Metadata(p container.Packet) { e.source.Feed.Metadata(p) }
func (e *editor) EndOfInput()                 { e.source.Feed.End() }

// Succeed leaves alone the streams that are each matched with another video from their own first frames.
func (e *editor) Succeed(next, old *track.Injector) {
	if e.source.SharesTimeline() {
		next.Succeed(old)
		e.source.Succeed(e.streams[next], e.streams[old])
	}
	if e.segments != nil {
		e.segments.Succeed(e.streams[next], e.streams[old])
	}
	if e.adder != nil {
		e.adder.Succeed(e.streams[next], e.streams[old])
	}
}

// outcome sums up a writer's work, and judges how it ended.
func (e *editor) outcome(err error) (Summary, error) {
	sum := Summary{TAI: e.tai.Count}
	for _, injector := range e.injectors {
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
	if errors.Is(err, storage.ErrStopped) && sum.Frames > 0 {
		e.warn.Tell(warning.InputStopped, err.Error()+"; the output is closed and kept")
		err = nil
	}
	switch {
	case err != nil || sum.TAI > 0 || e.tai.HasImages:
	case sum.Frames == 0:
		err = e.errNoFrames()
	case e.source.HasClock() && sum.Stamped+sum.Kept == 0:
		err = errors.New("no frame could be stamped: each is damaged, or has no time in the source")
	case e.source.Repairs != nil && sum.Stamped+sum.Kept == 0:
		err = errors.New("no frame has a stamp whose count can be read, so there is nothing to repair")
	case e.source.Repairs != nil:
		sum.Repairs = Repairs(*e.source.Repairs)
	case e.adder != nil:
		sum.KLV, err = e.adder.Added, e.adder.Finish(e.converter)
	}
	if err == nil {
		sum.Record = e.source.Record()
		e.source.Finish()
	}
	return sum, err
}
