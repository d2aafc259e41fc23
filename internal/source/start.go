package source

import (
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

func (s *Source) creationTime(tag string) (stamp.Instant, error) {
	const advice = "give the time itself with --start"
	if tag == "" {
		return stamp.Instant{}, fault.Hint(errors.New("it has no creation_time tag"), advice)
	}
	start, err := s.settings.Converter.Parse(tag)
	if err == nil && start == (stamp.Instant{}) {
		err = errors.New("it was never set")
	}
	return start, fault.Hint(errors.WithMessage(err, "its creation_time tag"), advice)
}

// system is the kernel's clock, with the user's word that it is locked.
type system struct {
	clock.Kernel
	locked bool
}

func (s system) Locked() bool { return s.locked || s.Kernel.Locked() }
