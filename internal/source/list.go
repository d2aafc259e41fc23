package source

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/doubt"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// list takes the time from rows of text.
var list = Kind{
	Flag:  "from-list",
	Usage: "take the frames' times from the rows of `FILE`; with --start, they count from zero",
	File:  func(spec *Spec) *string { return &spec.List },
	Suits: suitsIf(func(name string) bool {
		return slices.Contains([]string{".csv", ".tsv", ".txt", ".jsonl", ".json"}, strings.ToLower(filepath.Ext(name)))
	}),
	open: openList,
}

func openList(ctx context.Context, r *request) (clocks, error) {
	options, err := listOptions(ctx, r)
	if err != nil {
		return nil, err
	}
	name := r.Spec.List
	rows, err := storage.ReadText(ctx, r.Files.Storage, name, options.Read)
	if err != nil {
		return nil, err
	}
	warnings := r.Warn.InFile(fault.MaskName(name))
	for _, message := range rows.Warnings() {
		warnings.Tell(warning.ListAssumed, message)
	}
	return func(ctx context.Context, stream *container.Stream) (*Clock, error) {
		index, err := r.input.asCopy().Counterpart(stream, rows.Streams(), r.Pairing.Streams)
		if err != nil {
			return nil, fault.InFile(name, err)
		}
		count := func(most int64) (int64, bool) { return countFrames(ctx, r.input.In, stream, most) }
		times := &listClock{
			Indexed:  rows.CountedClock(index, count),
			name:     name,
			warn:     warnings.Stream(stream.Index),
			fromZero: options.Start != nil,
		}
		locate := func(frame int64) string { return fmt.Sprintf("line %d of %s", rows.Line(index, frame), name) }
		c := &Clock{Time: times, Locate: locate}
		if sparse, ok := times.Indexed.(*clock.SparseList); ok {
			c.Time = sparseListClock{listClock: times, rows: sparse}
		}
		if len(rows.Streams()) > 1 && len(r.Pairing.Streams) != 1 { // it has rows for each
			c.suits = suitsAll
		}
		return c, nil
	}, nil
}

func listOptions(ctx context.Context, r *request) (options clock.ListOptions, err error) {
	options = r.Settings.List
	options.Converter = r.Converter
	options.Status = r.status()
	options.Zone = r.Zone
	options.DateOrder = r.DateOrder
	options.Near = createdAt(r.input.Info.Tags)
	switch {
	case r.Name:
		options.Start = &stamp.Instant{}
		*options.Start, err = startInName(r)
	case r.CreationTime:
		options.Start = &stamp.Instant{}
		*options.Start, err = creationTimeOfInput(ctx, r)
	case r.hasStart():
		options.Start = &r.start
	}
	return options, err
}

// countFrames reads an input once more, for the frames of a stream up to a limit. It reports whether that can be done.
func countFrames(ctx context.Context, in *container.Input, stream *container.Stream, most int64) (int64, bool) {
	if in == nil || in.IsPipe() || in.Live {
		return 0, false
	}
	again := in.Again()
	defer again.Close()
	again.HeadersOnly = true
	reader, err := formats.NewReader(ctx, again)
	if err != nil {
		return 0, false // the first reading tells why
	}
	frames := &container.Frames{Reader: reader, Selection: container.Selection{stream.Index}}
	for count := range most {
		if _, _, err := frames.Next(); err != nil {
			return count, storage.Ended(err)
		}
	}
	return most, true
}

// listClock puts the list's name on its clock's errors, and checks its span against the video's.
type listClock struct {
	clock.Indexed
	name     string
	warn     warn.Func
	fromZero bool // its times count from a start, so that no date shows their unit

	first               *clock.Reading
	listSpan, videoSpan time.Duration // so far
}

func (l *listClock) Read(f clock.Frame) (clock.Reading, error) {
	reading, err := l.Indexed.Read(f)
	if err == nil && !f.Discard {
		if l.first == nil {
			l.first = new(reading)
		}
		l.listSpan = reading.Stamp.Sub(l.first.Stamp)
		l.videoSpan = f.Elapsed
	}
	return reading, errors.WithMessage(err, l.name)
}

func (l *listClock) End(frames int64) error {
	if err := l.Indexed.End(frames); err != nil {
		return errors.WithMessage(err, l.name)
	}
	// No clock drifts by half. A wrong unit is off by a factor of 1000.
	isOtherSpeed := l.listSpan > 3*l.videoSpan/2 || l.listSpan < 2*l.videoSpan/3
	if l.fromZero && l.videoSpan > 0 && isOtherSpeed {
		l.warn.Frames(0, frames).Doubt(l.listSpan-l.videoSpan).Printf(warning.ClockSpeed,
			"its times span %s and the video %s; unless that is a time lapse or slow motion, see --list-unit",
			l.listSpan.Round(time.Millisecond), l.videoSpan.Round(time.Millisecond))
	}
	return nil
}

// sparseListClock is that of a list with rows for only some frames, which must see frames early and may have doubts.
type sparseListClock struct {
	*listClock
	rows *clock.SparseList
}

func (l sparseListClock) Preview(f clock.Frame) { l.rows.Preview(f) }

func (l sparseListClock) End(frames int64) error {
	if err := l.listClock.End(frames); err != nil {
		return err
	}
	for _, d := range doubt.Of(l.rows.Doubts()) {
		d.Warn(l.warn)
	}
	return nil
}
