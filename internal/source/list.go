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
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

var list = Kind{
	Flag: "from-list", Usage: "take the frames' times from the rows of `FILE`; with --start, they count from zero",
	File: func(spec *Spec) *string { return &spec.List },
	Suits: suitsIf(func(name string) bool {
		return slices.Contains([]string{".csv", ".tsv", ".txt", ".jsonl", ".json"}, strings.ToLower(filepath.Ext(name)))
	}),
	open: openList,
}

func openList(ctx context.Context, s *Source) (clocks, error) {
	options := s.settings.List
	options.Converter, options.Status, options.Zone = s.settings.Converter, s.settings.status(), s.settings.Zone
	if s.spec.CreationTime {
		if _, err := fromCreationTime(ctx, s); err != nil {
			return nil, err
		}
	}
	if s.spec.CreationTime || start.isSet(&s.spec) {
		options.Start = &s.start
	}
	times, err := storage.ReadText(ctx, s.spec.List, options.Read)
	if err != nil {
		return nil, err
	}
	for _, message := range times.Warnings() {
		s.settings.Warn.Tell(warning.ListAssumed, s.spec.List+": "+message)
	}
	followed := map[int]int{}
	s.origin = func(stream int, frame int64) string {
		return fmt.Sprintf("line %d of %s", times.Line(followed[stream], frame), s.spec.List)
	}
	return func(_ context.Context, _ *Source, stream *container.Stream) (clock.Clock, error) {
		index, err := s.pair(stream, times.Streams())
		if err != nil {
			return nil, err
		}
		followed[stream.Index] = index
		c := &namedList{Indexed: times.Clock(index), name: s.spec.List, warn: s.settings.Warn, fromZero: options.Start != nil}
		if sparse, ok := c.Indexed.(*clock.SparseList); ok {
			return sparseList{c, sparse}, nil
		}
		return c, nil
	}, nil
}

// namedList puts the list's name on its clock's errors, and tells of its doubts.
type namedList struct {
	clock.Indexed
	name     string
	warn     warn.Func
	fromZero bool

	first      *clock.Reading
	span, over time.Duration // of its times so far, and of the frames'
}

func (l *namedList) Read(f clock.Frame) (clock.Reading, error) {
	reading, err := l.Indexed.Read(f)
	if err == nil && !f.Discard {
		if l.first == nil {
			l.first = new(reading)
		}
		l.span, l.over = reading.Stamp.Sub(l.first.Stamp), f.Elapsed
	}
	return reading, errors.WithMessage(err, l.name)
}

func (l *namedList) End(frames int64) error {
	if err := l.Indexed.End(frames); err != nil {
		return errors.WithMessage(err, l.name)
	}
	if l.fromZero && l.over > 0 && (l.span > 3*l.over/2 || l.span < 2*l.over/3) {
		l.warn.Printf(warning.ClockSpeed, "%s: its times span %s and the video %s; unless that is a time lapse or slow motion, see --list-unit",
			l.name, l.span.Round(time.Millisecond), l.over.Round(time.Millisecond))
	}
	if sparse, ok := l.Indexed.(*clock.SparseList); ok {
		for _, doubt := range sparse.Doubts() {
			l.warn.Tell(warning.RecordRejected, l.name+": "+doubt.Message)
		}
	}
	return nil
}

// sparseList is one whose clock must see frames early.
type sparseList struct {
	*namedList
	rows *clock.SparseList
}

func (l sparseList) Preview(f clock.Frame) { l.rows.Preview(f) }
