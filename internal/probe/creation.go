package probe

import (
	"context"
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

const (
	// creationTolerance is how far a true creation time may be from the first frame: it counts whole seconds, and the
	// file is made a moment before or after.
	creationTolerance = 2 * time.Second
	// zoneTolerance is how near to a zone's offset a local record must be for that to explain its distance.
	zoneTolerance = 10 * time.Second
)

// CheckCreationTime looks at the start of a file for other records, and warns of the first that says otherwise.
// It returns the time to count from. Apple's own date prevails, because an export rewrites the creation time.
func CheckCreationTime(
	ctx context.Context, in *container.Input, created stamp.Instant, settings Settings, warnings warn.Func,
) stamp.Instant {
	if in.IsPipe() || in.Live {
		return created
	}
	again := in.Again()
	defer again.Close()
	survey, _ := Take(ctx, again, settings) // the run itself will tell
	allFrames := warnings.Frames(0, 0)
	for _, other := range survey.Answers {
		isRecord := other.Kind != CreationTime && other.Kind != Name // a name outlasts any edit
		if !other.hasDate() || !isRecord || agrees(created, &other, settings.Converter) {
			continue
		}
		distance := created.Sub(other.Time)
		tag := "its creation_time tag is " + describeDistance(distance, &other, settings.Converter)
		if other.Kind == Kind(camera.Apple.String()) && !other.IsLocal {
			warnings.Tell(warning.CreationTime, tag+", as after an export; Apple's date is used")
			return other.Time
		}
		allFrames.Doubt(distance).Printf(warning.CreationTime,
			"%s, so every stamp may be that far off; see mispstamp probe, and %s", tag, other.Flag)
		return created
	}
	if survey.IsAndroid {
		allFrames.Tell(warning.CreationTime, "its creation_time tag is Android's, which is when the recording ended, "+
			"so every stamp may be late by its length; give the time itself with --start")
	}
	return created
}

// agrees reports whether an answer gives the creation time, or would if its zone or its scale were another.
func agrees(created stamp.Instant, other *Answer, converter stamp.Converter) bool {
	distance := created.Sub(other.Time)
	if _, isZone := camera.ZoneNear(distance, zoneTolerance); isZone && other.IsLocal {
		return true
	}
	if other.IsCount && (distance-scaleGap(created, converter)).Abs() <= creationTolerance {
		return true
	}
	return distance.Abs() <= creationTolerance+other.Uncertainty
}

// scaleGap returns how much earlier than the truth a count of the other common scale is read by a converter.
func scaleGap(t stamp.Instant, converter stamp.Converter) time.Duration {
	other := stamp.Converter{Scale: stamp.POSIX, Leaps: converter.Leaps}
	if converter.Scale == stamp.POSIX {
		other.Scale = stamp.MISP
	}
	count, _ := other.Sample(t, stamp.Micro) // what is out of range is far from anything
	return t.Sub(converter.Instant(count))
}

func describeDistance(distance time.Duration, other *Answer, converter stamp.Converter) string {
	way := "before"
	if distance > 0 {
		way = "after"
	}
	return fmt.Sprintf("%s %s %s, by %s", distance.Abs().Round(time.Second), way,
		converter.UTC(other.Time), other.About)
}
