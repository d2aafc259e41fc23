package source

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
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
	times, err := storage.ReadText(s.spec.List, options.Read)
	if err != nil {
		return nil, err
	}
	for _, warning := range times.Warnings() {
		s.settings.Warn(s.spec.List + ": " + warning)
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
		c := namedList{times.Clock(index), s.spec.List}
		if sparse, ok := c.Indexed.(*clock.SparseList); ok {
			return sparseList{c, sparse, s.settings.Warn}, nil
		}
		return c, nil
	}, nil
}

// namedList puts the list's name on its clock's errors.
type namedList struct {
	clock.Indexed
	name string
}

func (l namedList) Read(f clock.Frame) (clock.Reading, error) {
	reading, err := l.Indexed.Read(f)
	return reading, errors.WithMessage(err, l.name)
}

func (l namedList) End(frames int64) error { return errors.WithMessage(l.Indexed.End(frames), l.name) }

// sparseList also tells of its clock's doubts.
type sparseList struct {
	namedList
	rows *clock.SparseList
	warn func(string)
}

func (l sparseList) Preview(f clock.Frame) { l.rows.Preview(f) }

func (l sparseList) End(frames int64) error {
	if err := l.namedList.End(frames); err != nil {
		return err
	}
	for _, doubt := range l.rows.Doubts() {
		l.warn(l.name + ": " + doubt.Message)
	}
	return nil
}
