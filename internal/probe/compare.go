package probe

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/stamp"
)

const (
	// setByHand is how wrong a clock may be that was set by hand, and still show its zone. Zones lie 15 minutes apart.
	setByHand = 3 * time.Minute
	// latency is how much later than another one record may be written of the same frame: a few frames.
	latency = 200 * time.Millisecond

	// MISP time is TAI less 8 s, and GPS time is TAI less 19 s (MISB ST 0603).
	taiAheadOfMISP, gpsBehindMISP = 8 * time.Second, 11 * time.Second
)

// Compare returns how much later an answer is than a reference, and what explains that if anything does: a time zone,
// or the leap seconds. For a time code, the distance is within a day.
func Compare(a, reference *Answer, converter stamp.Converter) (distance time.Duration, cause string) {
	const day = 24 * time.Hour
	utc := converter.UTC(reference.Time).Time()
	distance = a.Time.Sub(reference.Time)
	if a.Kind == TimeCode {
		distance = a.Time.Sub(stamp.Instant{}) - utc.Sub(utc.Truncate(day))
		distance -= distance.Round(day)
		if isOnTheHour := strings.HasSuffix(a.Timecode[:len("00:00:00")], ":00:00"); isOnTheHour {
			return distance, "" // it counts from the start of the recording
		}
	}
	slack := max(a.Uncertainty, a.Resolution) + max(reference.Uncertainty, reference.Resolution) + latency
	cause = zoneCause(distance, slack)
	if cause != "" {
		return distance, cause
	}
	// The counts of MISP time have run on through each leap second since 1972.
	mispAhead := reference.Time.Sub(stamp.Instant{}) - time.Duration(utc.UnixNano())
	cause = leapSecondsCause(distance, slack, mispAhead)
	if cause != "" && (a.IsCount || reference.IsCount) {
		cause += "; see --scale"
	}
	return distance, cause
}

func zoneCause(distance, slack time.Duration) string {
	offset, ok := camera.ZoneNear(distance, setByHand)
	if !ok {
		return ""
	}
	cause := "the time zone " + camera.FormatZone(offset)
	if rest := distance - offset; rest.Abs() > slack {
		cause += fmt.Sprintf(", and %+.0f s", rest.Seconds())
	}
	return cause
}

func leapSecondsCause(distance, slack, mispAhead time.Duration) string {
	scales := [...]struct {
		name  string
		ahead time.Duration // of UTC
	}{
		{"MISP time", mispAhead},
		{"GPS time", mispAhead - gpsBehindMISP},
		{"TAI", mispAhead + taiAheadOfMISP},
	}
	for _, scale := range scales {
		if (distance.Abs()-scale.ahead).Abs() <= slack && distance.Abs() > slack {
			return "the leap seconds between UTC and " + scale.name
		}
	}
	return ""
}

// gpsLag is how late a camera may write its GPS time: it gathers a second's worth in each sample.
const gpsLag = time.Second

// AgainstGPS returns the locked GPS time of a survey, and by how much the stamps of that stream are later, if that is
// more than the two can differ by. A time zone or the leap seconds may be the cause.
func (s *Survey) AgainstGPS(converter stamp.Converter) (gps *Answer, later time.Duration, cause string) {
	isGPS := func(a Answer) bool {
		isOfGPS := a.Kind == Kind(camera.GPS9.String()) || a.Kind == Kind(camera.GPSU.String())
		return isOfGPS && a.hasDate() && a.IsLocked
	}
	at := slices.IndexFunc(s.Answers, isGPS)
	if at < 0 {
		return nil, 0, ""
	}
	gps = &s.Answers[at]
	for i := range s.Answers {
		own := &s.Answers[i]
		if !own.hasDate() || own.Stream != gps.Stream || (own.Kind != Stamps && own.Kind != TAI) {
			continue
		}
		if later, cause = Compare(own, gps, converter); later.Abs() > gpsLag+gps.Uncertainty {
			return gps, later, cause
		}
	}
	return nil, 0, ""
}
