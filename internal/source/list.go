package source

import (
	"os"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

func (s *Source) readList() (*clock.List, error) {
	file := os.Stdin
	if s.spec.List != "-" {
		var err error
		if file, err = os.Open(s.spec.List); err != nil {
			return nil, fault.InFile(s.spec.List, errors.WithStack(err))
		}
		defer file.Close()
	}
	list, err := clock.ReadList(file, s.settings.Converter, s.settings.status())
	return list, fault.InFile(s.spec.List, err)
}

func (s *Source) listClock(stream *container.Stream) (clock.Clock, error) {
	index, err := s.pair(stream, s.list.Streams())
	if err != nil {
		return nil, err
	}
	return namedList{s.list.Clock(index), s.spec.List}, nil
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
