package camera

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// MaxRecords is the limit for a file or a track: nine hours of one for each frame, at 60 a second.
const MaxRecords = 2_000_000

var errTooMany = errors.Errorf("it has more records of time than the limit of %d", MaxRecords)

// reading is what a camera's clock read.
type reading struct {
	time    stamp.UTC
	isLocal bool // the time has no zone
	locked  bool
}

// isSet reports whether it is from a clock that was set. Any other starts in 1904, 1970 or 1980, or has all bits set.
func (r reading) isSet() bool {
	const firstYear, lastYear = 1990, 2200
	year := r.time.Time().Year()
	return year >= firstYear && year <= lastYear
}

// entry is a reading at a place in a file or a track.
type entry struct {
	reading
	at time.Duration
}

// Series is the records of one kind that an input has.
type Series struct {
	Kind       Kind
	File       string // if they are in another
	Resolution time.Duration
	// Problem says why they cannot be used, if that is so.
	Problem error
	// Zone is that of the times which have none. It is nil until it is given or proven.
	Zone *time.Location
	// Offset is how far the video begins after the records' own zero.
	Offset time.Duration

	isLocal      bool // some of its times have no zone
	zoneIsProven bool
	zoneDoubt    string // why the Zone that was given may be wrong
	isPlayback   bool   // they are a recorder's, and may tell when it plays
	isGuess      bool   // the input cannot be looked into, and may turn out to have none
	detail       string // what its parser adds to the description
	caveats      []caveat

	entries entries       // if they are known before the video is read
	byPTS   bool          // their places are on the container's clock, and not counted from the first frame
	end     time.Duration // where the last one's cue ends
	joins   *joins        // nil unless it is of one chapter among several

	openDates openDates // of cues that do not begin with the year

	byPosition map[int64]time.Time                  // else these, by the offsets of samples
	byPacket   map[*container.Stream]packetReadings // or these, as they come
}

// packetReadings holds those whose frames have yet to be shown.
type packetReadings map[int64]reading

func (s *Series) note(stream *container.Stream, packet int64, r reading) {
	const forgotten = 1 << 15 // more packets than are ever held; one that begins no frame is never asked about
	if s.byPacket[stream] == nil {
		s.byPacket[stream] = packetReadings{}
	}
	s.byPacket[stream][packet] = r
	delete(s.byPacket[stream], packet-forgotten)
}

func (s *Series) add(e entry, resolution time.Duration) error {
	if s.entries.count == MaxRecords {
		return errTooMany
	}
	s.isLocal = s.isLocal || e.isLocal
	s.entries.add(e)
	s.Resolution = min(cmp.Or(s.Resolution, resolution), resolution)
	return nil
}

// span returns how much video the entries cover.
func (s *Series) span() time.Duration { return s.entries.last.at - s.entries.first.at }

// NeedsZone reports whether its times are local, in a zone that is not known.
func (s *Series) NeedsZone() bool { return s.Zone == nil && s.isLocal }

// ErrNoZone reports local times whose zone is not known.
var ErrNoZone = errors.New("its times are local, and nothing in the input proves their zone; give it with --zone, " +
	"such as +02:00, UTC or Europe/Berlin")

func (s *Series) resolve(r reading) (stamp.UTC, error) {
	switch {
	case !r.isLocal:
		return r.time, nil
	case s.Zone == nil:
		return r.time, ErrNoZone
	}
	u, err := r.time.AsLocal(s.Zone)
	return u, errors.WithMessage(err, "--zone")
}

func (s *Series) recordOf(r reading, elapsed time.Duration, converter stamp.Converter) (clock.Record, error) {
	u, err := s.resolve(r)
	if err != nil {
		return clock.Record{}, err
	}
	t, err := converter.Resolve(u)
	return clock.Record{Time: t, Elapsed: elapsed, Locked: r.locked}, err
}

// proveZone takes the zone from a creation time that is a zone's offset away from the start or the end of the records,
// to within seconds. No distance proves nothing, because many cameras write local time there too. A zone that was
// given stays, and is checked.
func (s *Series) proveZone(created time.Time) {
	const within = 10 * time.Second // a camera makes the file within moments of the first or the last frame
	const voters = 5                // records, whose median no single outlier moves
	if !s.isLocal || s.entries.count == 0 || created.IsZero() {
		return
	}
	var starts []time.Duration
	for e := range s.entries.each() {
		starts = append(starts, e.time.Time().Sub(created)-e.at)
		if len(starts) == voters {
			break
		}
	}
	slices.Sort(starts)
	start := starts[len(starts)/2]
	if start.Abs() <= within || (start+s.end).Abs() <= within {
		return
	}
	for _, distance := range [...]time.Duration{start, start + s.end} {
		if offset, ok := ZoneNear(distance, within); ok {
			s.takeZone(offset, created)
			return
		}
	}
}

func (s *Series) takeZone(proven time.Duration, at time.Time) {
	if s.Zone == nil {
		s.Zone = time.FixedZone(FormatZone(proven), int(proven.Seconds()))
		s.zoneIsProven = true
	} else if given := at.In(s.Zone).Format("-07:00"); given != FormatZone(proven) {
		s.zoneDoubt = fmt.Sprintf("--zone gives %s, which is used, but by the container's creation time the camera's "+
			"zone was %s", given, FormatZone(proven))
	}
}

// ZoneNear returns the offset of a time zone other than UTC that a distance is near to, if there is one.
func ZoneNear(distance, within time.Duration) (time.Duration, bool) {
	uneven := []float64{-9.5, -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 8.75, 9.5, 10.5, 12.75, 13.75}
	offset := distance.Round(15 * time.Minute)
	isZone := (offset%time.Hour == 0 && offset >= -12*time.Hour && offset <= 14*time.Hour) ||
		slices.Contains(uneven, offset.Hours())
	return offset, offset != 0 && isZone && (distance-offset).Abs() <= within
}

// FormatZone returns an offset in the form +02:00.
func FormatZone(offset time.Duration) string {
	return time.Time{}.In(time.FixedZone("", int(offset.Seconds()))).Format("-07:00")
}

// String says what the records are.
func (s *Series) String() string {
	text := kinds[s.Kind].about
	if s.File != "" {
		text += " " + s.File
	}
	if s.detail != "" {
		text += ", " + s.detail
	}
	if s.joins != nil && s.joins.isBorrowed {
		text += " of the chapters around it"
	}
	if s.zoneIsProven {
		text += fmt.Sprintf(", in the zone %s that the creation time proves", s.Zone)
	}
	return text
}
