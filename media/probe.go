package media

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/stamp"
)

// Inventory is what an input knows of its time.
type Inventory struct {
	Format  string // FFmpeg's name for the container
	Videos  []Video
	Records []Record // the best first
	// Flags are those with which the command's insert takes the best time that there is. Words in capitals are for the
	// user to fill in. There are none if it has stamps already, or no video that can take them.
	Flags []string
}

// Video is a video stream.
type Video struct {
	Stream    int
	Codec     string
	Rate      float64 // frames a second, or zero
	Stampable bool    // by ST 0604
}

// RecordKind is stamps, klv, tai, timecode, creation-time, or the name of a [CameraRecord].
type RecordKind = source.RecordKind

// Record is what one record of time says of the first frame shown.
type Record struct {
	Kind   RecordKind
	About  string
	Stream int
	// Problem says why it has no time, if that is so. The fields below are then zero.
	Problem string

	First       stamp.UTC // unless it is a time code
	Label       string    // if it is
	IsLocal     bool      // it has no zone, and First is what its clock read
	IsLocked    bool
	Resolution  time.Duration
	Uncertainty time.Duration // of the fit to its records

	// Distance is how much later it is than the first record that has a time; for a time code, within a day.
	Distance time.Duration
	// Cause names that distance, if it is a time zone's or that of the leap seconds.
	Cause string
}

// Probe reads the start of an input, and returns every record of time that is in it or beside it.
func Probe(ctx context.Context, in string, options Options) (Inventory, error) {
	c, err := newCall(in, &options)
	if err != nil {
		return Inventory{}, err
	}
	options.Monitor, options.Progress = nil, nil
	defer c.watch()()
	if err := c.open(ctx, nil, false); err != nil {
		return Inventory{}, c.explain(err)
	}
	defer c.in.Close()
	inventory, err := c.probe(ctx)
	return inventory, c.explain(err)
}

func (c *call) probe(ctx context.Context) (inventory Inventory, err error) {
	if err := source.SpoolTracks(c.in); err != nil {
		return inventory, err
	}
	survey, err := source.TakeSurvey(ctx, c.in, c.sourceSettings())
	if err != nil {
		return inventory, err
	}
	inventory.Format = survey.Format
	for _, v := range survey.Videos {
		video := Video{Stream: v.Index, Codec: v.Codec, Stampable: v.Stampable}
		if v.Frame > 0 {
			video.Rate = 1 / v.Frame.Seconds()
		}
		inventory.Videos = append(inventory.Videos, video)
	}
	usable := slices.DeleteFunc(slices.Clone(survey.Records), func(r source.Record) bool { return r.Problem != nil || r.Kind == source.TimeCode })
	for _, r := range survey.Records {
		record := Record{Kind: r.Kind, About: r.About, Stream: r.Stream}
		if r.Problem != nil {
			record.Problem = fault.Advise(r.Problem).Error()
		} else {
			record.Label, record.IsLocal, record.IsLocked, record.Resolution, record.Uncertainty = r.Label, r.IsLocal, r.IsLocked, r.Resolution, r.Uncertainty
			if r.Label == "" {
				record.First = c.converter.UTC(r.Time)
			}
			if len(usable) > 0 {
				record.Distance, record.Cause = c.compare(&r, &usable[0])
			}
		}
		inventory.Records = append(inventory.Records, record)
	}
	if slices.ContainsFunc(inventory.Videos, func(v Video) bool { return v.Stampable }) {
		inventory.Flags = flagsFor(usable, survey.IsAndroid)
	}
	if len(inventory.Flags) > 0 && slices.ContainsFunc(survey.Videos, func(v source.Surveyed) bool { return v.NeedsRate }) {
		inventory.Flags = append(inventory.Flags, "--rate", "RATE")
	}
	return inventory, nil
}

// compare returns how much later a record is than another, and what explains that.
func (c *call) compare(r, other *source.Record) (distance time.Duration, cause string) {
	const day, setByHand = 24 * time.Hour, 3 * time.Minute
	utc := c.converter.UTC(other.Time).Time()
	if distance = r.Time.Sub(other.Time); r.Kind == source.TimeCode {
		distance = r.Time.Sub(stamp.Instant{}) - utc.Sub(utc.Truncate(day))
		if distance -= distance.Round(day); strings.HasSuffix(r.Label[:len("00:00:00")], ":00:00") {
			return distance, "" // it counts from the start of the recording
		}
	}
	slack := max(r.Uncertainty, r.Resolution) + max(other.Uncertainty, other.Resolution) + 200*time.Millisecond
	if offset, ok := camera.ZoneNear(distance, setByHand); ok {
		if cause = "the time zone " + camera.FormatZone(offset); (distance - offset).Abs() > slack {
			cause += fmt.Sprintf(", and %+.0f s", (distance - offset).Seconds())
		}
		return distance, cause
	}
	// The counts of MISP time have run on through each leap second since 1972.
	misp := other.Time.Sub(stamp.Instant{}) - time.Duration(utc.UnixNano())
	for _, scale := range [...]struct {
		ahead time.Duration
		name  string
	}{{misp, "MISP time"}, {misp - 11*time.Second, "GPS time"}, {misp + 8*time.Second, "TAI"}} {
		if (distance.Abs()-scale.ahead).Abs() <= slack && distance.Abs() > slack {
			if cause = "the leap seconds between UTC and " + scale.name; r.IsCount || other.IsCount {
				cause += "; see --scale"
			}
			return distance, cause
		}
	}
	return distance, ""
}

func flagsFor(usable []source.Record, isAndroid bool) []string {
	switch {
	case len(usable) == 0 || (usable[0].Kind == source.CreationTime && isAndroid):
		return []string{"--start", "TIME"}
	case usable[0].Kind == source.Stamps:
		return nil
	case usable[0].IsLocal:
		return []string{usable[0].Flag, "--zone", "ZONE"}
	}
	return strings.Fields(usable[0].Flag)
}
