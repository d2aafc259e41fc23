package media

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/probe"
	"github.com/mispstamp/mispstamp/internal/source"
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

// RecordKind is stamps, klv, tai, timecode, creation-time, name, or that of a [CameraRecord].
type RecordKind = probe.Kind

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
	options.Monitor = nil
	options.Progress = nil
	if err := source.CheckNamePattern(options.Source.NamePattern); err != nil {
		return Inventory{}, err
	}
	c, err := newCall(in, &options)
	if err != nil {
		return Inventory{}, err
	}
	defer c.watch()()
	defer c.close(ctx)
	if err := c.open(ctx, false); err != nil {
		return Inventory{}, c.explain(err)
	}
	settings := probe.SettingsOf(c.sourceSettings())
	settings.NamePattern = options.Source.NamePattern
	survey, err := probe.Take(ctx, c.in, settings)
	if err != nil {
		return Inventory{}, c.explain(err)
	}
	inventory := Inventory{Format: survey.Format, Flags: survey.Flags()}
	for _, v := range survey.Videos {
		video := Video{Stream: v.Index, Codec: v.Codec, Stampable: v.Stampable}
		if v.Period > 0 {
			video.Rate = 1 / v.Period.Seconds()
		}
		inventory.Videos = append(inventory.Videos, video)
	}
	for _, answer := range survey.Answers {
		inventory.Records = append(inventory.Records, recordOf(&answer, survey.Best(), c.converter))
	}
	return inventory, nil
}

// recordOf returns an answer, with its distance from the best one unless that is nil.
func recordOf(a, best *probe.Answer, converter stamp.Converter) Record {
	record := Record{Kind: a.Kind, About: a.About, Stream: a.Stream}
	if a.Problem != nil {
		record.Problem = fault.Advise(a.Problem).Error()
		return record
	}
	record.Label = a.Timecode
	record.IsLocal = a.IsLocal
	record.IsLocked = a.IsLocked
	record.Resolution = a.Resolution
	record.Uncertainty = a.Uncertainty
	if a.Kind != probe.TimeCode {
		record.First = converter.UTC(a.Time)
	}
	if best != nil {
		record.Distance, record.Cause = probe.Compare(a, best, converter)
	}
	return record
}
