package media

import (
	"context"
	"fmt"

	"github.com/mispstamp/mispstamp/internal/container"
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
}

func (e *editor) Injector(ctx context.Context, s *container.Stream) (*track.Injector, error) {
	t := e.task
	if !input.Selection(t.Streams).Has(s) {
		return nil, nil
	}
	if e.timelines[s.Program] == nil || (e.source != nil && !e.source.SharesTimeline()) {
		e.timelines[s.Program] = &track.Timeline{}
	}
	options := source.Stripping(t.StripTimecode)
	if e.source != nil {
		var err error
		if options, err = e.source.Options(ctx, s); err != nil {
			return nil, err
		}
	}
	options.Rate, options.Timeline = t.Rate, e.timelines[s.Program]
	options.Warn = func(message string) { t.warn(fmt.Sprintf("stream %d: %s", s.Index, message)) }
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
func (e *editor) begin(reader container.Reader) error {
	if err := input.Selection(e.task.Streams).Check(reader.Streams()); err != nil {
		return err
	}
	if e.task.warnOfOtherVideo(reader, "passes unchanged"); e.source == nil {
		return nil
	}
	return e.source.Begin(e.task.subject(reader))
}

func (e *editor) summary() (sum Summary) {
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
