package source

import (
	"context"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

var start = Kind{
	Flag: "start", Usage: "`TIME` of the first frame shown, or now, or creation-time",
	Set: func(spec *Spec, text string) (err error) {
		spec.Start, spec.localStart, spec.Now, spec.CreationTime = nil, nil, strings.EqualFold(text, "now"), strings.EqualFold(text, "creation-time")
		if text != "" && !spec.Now && !spec.CreationTime {
			spec.Start, err = stamp.ParseTime(text)
		}
		if local, zonedErr := stamp.ParseUTC(text + "Z"); err != nil && zonedErr == nil {
			spec.localStart, err = &local, nil
		}
		return err
	},
	isSet:  func(spec *Spec) bool { return spec.Start != nil || spec.localStart != nil },
	clocks: fromStart,
}

func (s *Source) resolveStart() (err error) {
	first := s.spec.Start
	if local := s.spec.localStart; local != nil && s.settings.Zone == nil {
		return errors.Errorf("%q has no time zone; add Z for UTC, or an offset such as +02:00, or give --zone", strings.TrimSuffix(local.Time().Format(time.RFC3339Nano), "Z"))
	} else if local != nil {
		first, err = local.AsLocal(s.settings.Zone)
	}
	if err == nil && first != nil {
		s.start, err = s.settings.Converter.Resolve(first)
	}
	return err
}

func fromStart(_ context.Context, s *Source, stream *container.Stream) (clock.Clock, error) {
	return s.bridged(stream, clock.Start(s.start, s.settings.Converter, s.settings.status())), nil
}

var now = Kind{
	isSet: func(spec *Spec) bool { return spec.Now },
	clocks: func(_ context.Context, s *Source, stream *container.Stream) (clock.Clock, error) {
		arrived, present := time.Now(), system{locked: s.settings.Locked, arrivals: &live.Arrivals{}}
		if s.input.Input != nil {
			arrived, present.arrivals = s.input.Arrived, s.input.Arrivals
		}
		c, err := clock.Live(arrived, present, s.settings.Converter, s.spec.FollowClock)
		return s.bridged(stream, c), err
	},
}

// system is the kernel's clock, with the user's word that it is locked.
type system struct {
	clock.Kernel
	locked   bool
	arrivals *live.Arrivals
}

// Now returns when the input that is being dealt with came, so that a stall of ours is not taken for the stream's drift.
func (s system) Now() time.Time { return s.arrivals.At(-1) }

func (s system) Locked() bool { return s.locked || s.Kernel.Locked() }

// CountsFromStart reports whether a frame's time follows from its PTS alone.
func (s *Source) CountsFromStart() bool { return s.kind == &start || s.kind == &now }
