package source

import (
	"context"
	"fmt"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

var creationTime = Kind{isSet: func(spec *Spec) bool { return spec.CreationTime }, open: fromCreationTime}

func fromCreationTime(ctx context.Context, s *Source) (_ clocks, err error) {
	const advice = "give the time itself with --start"
	tag := s.input.info().Tags["creation_time"]
	if tag == "" {
		return nil, fault.Hint(errors.New("it has no creation_time tag"), advice)
	}
	if s.start, err = creationTimeOf(tag, &s.settings); err == nil {
		s.checkCreationTime(ctx)
	}
	return fromStart, fault.Hint(errors.WithMessage(err, "its creation_time tag"), advice)
}

// creationTimeOf takes the user's word that the tag is local time, although it is marked as UTC.
func creationTimeOf(tag string, settings *Settings) (stamp.Instant, error) {
	t, err := stamp.ParseTime(tag)
	local, isLocal := t.(stamp.UTC)
	if unzoned, zonedErr := stamp.ParseUTC(tag + "Z"); err != nil && zonedErr == nil && settings.Zone != nil {
		local, isLocal, err = unzoned, true, nil
	}
	switch {
	case isLocal && local == (stamp.UTC{}):
		err = errors.New("it was never set")
	case isLocal && settings.Zone != nil:
		t, err = local.AsLocal(settings.Zone)
	}
	if err != nil {
		return stamp.Instant{}, err
	}
	return settings.Converter.Resolve(t)
}

// checkCreationTime looks at the start of a file for other records, and warns of those that say otherwise.
// Apple's own date prevails, because an export rewrites the other.
func (s *Source) checkCreationTime(ctx context.Context) {
	const within = 2 * time.Second
	if s.input.Input == nil || s.input.IsPipe() || s.input.Live {
		return
	}
	in := s.input.Again()
	defer in.Close()
	survey, _ := TakeSurvey(ctx, in, s.settings) // the run itself will tell
	for _, other := range survey.Records {
		distance := s.start.Sub(other.Time)
		_, isZone := camera.ZoneNear(distance, 10*time.Second)
		switch {
		case other.Problem != nil || other.Kind == CreationTime || other.Kind == TimeCode:
		case distance.Abs() <= within+other.Uncertainty || (other.IsLocal && isZone):
		case other.IsCount && (distance-scaleGap(s.start, s.settings.Converter)).Abs() <= within:
		case other.Kind == RecordKind(camera.Apple.String()) && !other.IsLocal:
			s.settings.Warn.Printf(warning.CreationTime, "its creation_time tag is %s, as after an export; Apple's date is used", s.describeDistance(distance, &other))
			s.start = other.Time
			return
		default:
			s.settings.Warn.Printf(warning.CreationTime, "its creation_time tag is %s, so every stamp may be that far off; see mispstamp probe, and %s", s.describeDistance(distance, &other), other.Flag)
			return
		}
	}
	if survey.IsAndroid {
		s.settings.Warn.Tell(warning.CreationTime, "its creation_time tag is Android's, which is when the recording ended, so every stamp may be late by its length; give the time itself with --start")
	}
}

// scaleGap returns how much earlier than the truth a count of the other common scale is read by a converter.
func scaleGap(t stamp.Instant, converter stamp.Converter) time.Duration {
	other := converter
	other.Scale, other.PastExpiry = map[bool]stamp.Scale{false: stamp.POSIX}[converter.Scale == stamp.POSIX], nil
	count, _ := other.Sample(t, stamp.Micro) // what is out of range is far from anything
	return t.Sub(converter.Instant(count))
}

func (s *Source) describeDistance(distance time.Duration, other *Record) string {
	way := map[bool]string{true: "after", false: "before"}[distance > 0]
	return fmt.Sprintf("%s %s %s, by %s", distance.Abs().Round(time.Second), way, s.settings.Converter.UTC(other.Time), other.About)
}
