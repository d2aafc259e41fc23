package source

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

var list = Kind{
	Flag: "from-list", Usage: "take one time for each frame from `FILE`",
	File: func(spec *Spec) *string { return &spec.List },
	Suits: suitsIf(func(name string) bool {
		return slices.Contains([]string{".csv", ".tsv", ".txt", ".jsonl", ".json"}, strings.ToLower(filepath.Ext(name)))
	}),
	open: openList,
}

func openList(_ context.Context, s *Source) (clocks, error) {
	times, err := storage.ReadText(s.spec.List, func(text io.Reader) (*clock.List, error) {
		return clock.ReadList(text, s.settings.Converter, s.settings.status())
	})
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
		return namedList{times.Clock(index), s.spec.List}, nil
	}, err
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
