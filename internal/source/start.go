package source

import (
	"context"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

var start = Kind{
	Flag: "start", Usage: "`TIME` of the first frame shown, or now, or creation-time",
	Set: func(spec *Spec, text string) (err error) {
		spec.Start, spec.Now, spec.CreationTime = nil, strings.EqualFold(text, "now"), strings.EqualFold(text, "creation-time")
		if text != "" && !spec.Now && !spec.CreationTime {
			spec.Start, err = stamp.ParseTime(text)
		}
		return err
	},
	isSet:  func(spec *Spec) bool { return spec.Start != nil },
	clocks: fromStart,
}

func fromStart(_ context.Context, s *Source, _ *container.Stream) (clock.Clock, error) {
	return s.bridged(clock.Start(s.start, s.settings.Converter, s.settings.status())), nil
}

var creationTime = Kind{isSet: func(spec *Spec) bool { return spec.CreationTime }, open: fromCreationTime}

func fromCreationTime(_ context.Context, s *Source) (_ clocks, err error) {
	const advice = "give the time itself with --start"
	tag := s.input.info().Tags["creation_time"]
	if tag == "" {
		return nil, fault.Hint(errors.New("it has no creation_time tag"), advice)
	}
	if s.start, err = s.settings.Converter.Parse(tag); err == nil && s.start == (stamp.Instant{}) {
		err = errors.New("it was never set")
	}
	return fromStart, fault.Hint(errors.WithMessage(err, "its creation_time tag"), advice)
}

var now = Kind{
	isSet: func(spec *Spec) bool { return spec.Now },
	clocks: func(_ context.Context, s *Source, _ *container.Stream) (clock.Clock, error) {
		arrived, present := time.Now(), system{locked: s.settings.Locked, arrivals: &storage.Arrivals{}}
		if s.input.Input != nil {
			arrived, present.arrivals = s.input.Arrived, s.input.Arrivals
		}
		c, err := clock.Live(arrived, present, s.settings.Converter, s.spec.FollowClock)
		return s.bridged(c), err
	},
}

// system is the kernel's clock, with the user's word that it is locked.
type system struct {
	clock.Kernel
	locked   bool
	arrivals *storage.Arrivals
}

// Now returns when the input that is being dealt with came, so that a stall of ours is not taken for the stream's drift.
func (s system) Now() time.Time { return s.arrivals.At(-1) }

func (s system) Locked() bool { return s.locked || s.Kernel.Locked() }
