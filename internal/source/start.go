package source

import (
	"context"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/chapter"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// start counts from a time that the user gives.
var start = Kind{
	Flag:  "start",
	Usage: "`TIME` of the first frame shown, or now, or creation-time, or name for that in the file's name",
	Set:   setStart,
	isSet: (*Spec).hasStart,
	open: func(ctx context.Context, r *request) (_ clocks, err error) {
		if given := r.start; len(r.Chapters) > 0 {
			r.start, err = r.startOfChapter(ctx, func(*chapter.Header) (stamp.Instant, error) { return given, nil })
		}
		return countFromStart(r), err
	},
}

// countFromStart returns the clocks of a request whose start is known.
func countFromStart(r *request) clocks {
	return func(context.Context, *container.Stream) (*Clock, error) {
		return bridged(r, clock.Start(r.start, r.Converter, r.status())), nil
	}
}

func setStart(spec *Spec, text string) (err error) {
	spec.Start = nil
	spec.localStart = nil
	spec.Now = strings.EqualFold(text, "now")
	spec.CreationTime = strings.EqualFold(text, "creation-time")
	spec.Name = strings.EqualFold(text, "name")
	if text == "" || spec.Now || spec.CreationTime || spec.Name {
		return nil
	}
	if spec.Start, err = stamp.ParseTime(text); err == nil {
		return nil
	}
	local, localErr := stamp.ParseUTC(text + "Z") // --zone may be yet to come
	if localErr != nil {
		return err
	}
	spec.localStart = &local
	return nil
}

func (spec *Spec) hasStart() bool { return spec.Start != nil || spec.localStart != nil }

// resolveStart returns the time that the user has given, or zero.
func (spec *Spec) resolveStart(settings *Settings) (_ stamp.Instant, err error) {
	first := spec.Start
	if local := spec.localStart; local != nil {
		if settings.Zone == nil {
			return stamp.Instant{}, errors.Errorf(
				"%q has no time zone; add Z for UTC, or an offset such as +02:00, or give --zone",
				strings.TrimSuffix(local.Time().Format(time.RFC3339Nano), "Z"))
		}
		if first, err = local.AsLocal(settings.Zone); err != nil {
			return stamp.Instant{}, err
		}
	}
	if first == nil {
		return stamp.Instant{}, nil
	}
	return settings.Converter.Resolve(first)
}

// now counts from when the input's first bytes arrived.
var now = Kind{isSet: func(spec *Spec) bool { return spec.Now }, open: perStream(fromNow)}

func fromNow(r *request, _ *container.Stream) (*Clock, error) {
	arrived := time.Now()
	machine := system{locked: r.Locked, arrivals: &live.Arrivals{}}
	if in := r.input.In; in != nil {
		arrived = in.Arrived
		machine.arrivals = in.Arrivals
	}
	c, err := clock.Live(arrived, machine, r.Converter, r.FollowClock)
	if err != nil {
		return nil, err
	}
	return bridged(r, c), nil
}

// system is the kernel's clock, with the user's word that it is locked.
type system struct {
	clock.Kernel
	locked   bool
	arrivals *live.Arrivals
}

// Now returns when the input that is being dealt with came, so that a stall of ours is not taken for the stream's
// drift.
func (s system) Now() time.Time { return s.arrivals.At(-1) }

func (s system) Locked() bool { return s.locked || s.Kernel.Locked() }
