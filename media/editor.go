package media

import (
	"context"
	"fmt"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// editor gives every writer the same Injectors. It is a [container.Editor].
type editor struct {
	task      *task
	source    *source.Source // nil when stripping
	timelines map[int]*track.Timeline
	injectors []*track.Injector

	recordings map[int]*recording // by stream, the times for its TAI boxes
	videos     []int              // the numbers of the input's video streams, whatever their codec
	tai        int64              // the TAI time stamps written or removed
}

func (e *editor) Injector(ctx context.Context, s *container.Stream) (*track.Injector, error) {
	t := e.task
	if !input.Selection(t.Streams).Has(s) {
		return nil, nil
	}
	options := source.Stripping(t.StripTimecode)
	if e.source != nil {
		var err error
		if options, err = e.source.Options(ctx, s); err != nil {
			return nil, err
		}
	}
	if e.timelines[s.Program] == nil || (e.source != nil && !e.source.SharesTimeline()) {
		e.timelines[s.Program] = &track.Timeline{}
	}
	options.Rate, options.Timeline = t.Rate, e.timelines[s.Program]
	options.Warn = func(message string) { t.warn(fmt.Sprintf("stream %d: %s", s.Index, message)) }
	if e.source != nil && t.TAI.Mode != NoTAI {
		e.recordings[s.Index] = &recording{}
		options.Record, options.OnlyRecord = e.recordings[s.Index].record, t.TAI.Mode == OnlyTAI
	}
	injector, err := track.NewInjector(s.Track, options)
	if err != nil {
		return nil, container.InStream(s.Index, err)
	}
	e.injectors = append(e.injectors, injector)
	return injector, nil
}

func (e *editor) Metadata(p container.Packet) {
	if e.source != nil {
		e.source.Metadata(p)
	}
}

func (e *editor) EndOfInput() {
	if e.source != nil {
		e.source.EndOfInput()
	}
}

// begin looks at the input before anything is written.
func (e *editor) begin(ctx context.Context, reader container.Reader) (err error) {
	t := e.task
	if t.Source.TAI || t.TAI.Mode != NoTAI || t.StripTAI {
		if t.timestamps, err = t.input.Timestamps(ctx); err != nil {
			return err
		}
	}
	for _, s := range reader.Streams() {
		if s.Kind == container.Video || s.Kind == container.OtherVideo {
			e.videos = append(e.videos, s.Index)
		}
		if t.TAI.Mode == OnlyTAI || (t.StripTAI && t.timestamps[s.Index] != nil) {
			adopt(s)
		}
		if t.TAI.Mode != NoTAI && t.Existing == track.Fail && t.timestamps[s.Index] != nil && input.Selection(t.Streams).Has(s) {
			return container.InStream(s.Index, errHasTAI)
		}
	}
	if err := input.Selection(t.Streams).Check(reader.Streams()); err != nil {
		if t.TAI.Mode == WithTAI && len(e.videos) > 0 {
			return fault.Hint(err, "--tai=only takes any codec")
		}
		return err
	}
	t.warnOfOtherVideo(reader, "passes unchanged")
	if e.source == nil {
		return nil
	}
	return e.source.Begin(t.subject(reader))
}

func (e *editor) summary() (sum Summary) {
	sum.TAI = e.tai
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
	return sum
}
