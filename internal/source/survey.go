package source

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// This file reads the start of an input, and asks each record of time in it about the first frame.

// So much is read of the video, and of the records that are kept apart from it.
const (
	surveyTime, surveyBytes, surveyFrames = 12 * time.Second, 48 << 20, 4096
	surveyRecords                         = time.Minute
)

// RecordKind is the name of a kind of record: one of a camera's, or one of those below.
type RecordKind string

// The kinds that are not a camera's.
const (
	Stamps       RecordKind = "stamps"
	KLV          RecordKind = "klv"
	TAI          RecordKind = "tai"
	TimeCode     RecordKind = "timecode"
	CreationTime RecordKind = "creation-time"
)

// Record is what one record of time says of a stream's first frame.
type Record struct {
	Kind    RecordKind
	About   string
	Flag    string // that takes the time from it
	Stream  int
	Problem error

	Time                    stamp.Instant
	Label                   string // of a time code, which has no date: its Time is in 1970
	Resolution, Uncertainty time.Duration
	IsLocal                 bool // its zone is not known, and it is read as UTC
	IsCount                 bool // its scale is not known, and it is read by the converter
	IsLocked                bool
}

// Survey is what the start of an input shows.
type Survey struct {
	Format    string
	Records   []Record // the best first
	Videos    []Surveyed
	IsAndroid bool
}

// Surveyed is a video stream.
type Surveyed struct {
	Index     int
	Codec     string
	Frame     time.Duration // the length of the first, or zero
	Stampable bool
	NeedsRate bool // its frames have no time
}

// surveyed is the start of one video stream.
type surveyed struct {
	Surveyed
	stream  *container.Stream
	frames  []track.Frame
	klv     *clock.KLV
	labels  *ancillaryLabels
	cameras []*camera.Clock
}

// TakeSurvey reads the start of an input.
func TakeSurvey(ctx context.Context, in *container.Input, settings Settings) (Survey, error) {
	bare := bareKLV(in.Input)
	if bare == nil {
		reader, err := formats.NewReader(ctx, in)
		if err != nil {
			return Survey{}, err
		}
		return surveyContainer(ctx, in, reader, settings)
	}
	times, err := readBare(io.LimitReader(bare, keyReach), &klv.Decoder{IgnoreChecksum: settings.IgnoreChecksum})
	v := &surveyed{stream: &container.Stream{}, frames: []track.Frame{{Frame: clock.Frame{Timed: true, Urgent: true}}}}
	if err == nil {
		v.klv, err = clock.KLVFromTimes(times, stamp.Unlocked)
	}
	return Survey{Format: "klv", Records: v.records(nil, nil, settings.Converter)}, err
}

func surveyContainer(ctx context.Context, in *container.Input, reader container.Reader, settings Settings) (survey Survey, err error) {
	found, err := camera.Search{Zone: settings.Zone, Limit: surveyRecords}.Find(ctx, in, reader)
	if err != nil {
		return survey, err
	}
	survey.Format, survey.IsAndroid = reader.Info().Format, found.Tags["com.android.version"] != ""
	local := map[*camera.Series]bool{}
	for _, series := range found.All {
		if local[series] = series.NeedsZone(); local[series] {
			series.Zone = time.UTC
		}
	}
	feed := &Feed{IgnoreChecksum: settings.IgnoreChecksum}
	frames := &container.Frames{Reader: reader, Metadata: feed.Metadata, Options: track.ExtractOptions{Rate: settings.Rate}}
	var videos []*surveyed
	for _, stream := range reader.Streams() {
		about := Surveyed{Index: stream.Index, Codec: stream.Why, Stampable: stream.Kind == container.Video}
		if about.Stampable {
			about.Codec = stream.Track.Codec.String()
		} else if stream.Adopt(); stream.Kind == container.OtherVideo {
			survey.Videos = append(survey.Videos, about)
		}
		if stream.Kind != container.Video {
			continue
		}
		v := &surveyed{Surveyed: about, stream: stream, klv: feed.Clock(reader.Streams(), stream, stamp.Unlocked), labels: feed.labelsOf(reader.Streams(), stream)}
		for i := 0; i < len(found.All) && len(videos) == 0; i++ {
			v.cameras = append(v.cameras, found.All[i].Clock(stream, settings.Converter, false))
			frames.Reader = inspected(frames.Reader, stream, v.cameras[i])
		}
		videos = append(videos, v)
	}
	if len(videos) > 0 {
		if err := readStart(frames, videos); err != nil {
			return survey, err
		}
	}
	feed.End()
	tai, _ := isobmff.Of(ctx, in).Timestamps() // verify tells what is wrong with them
	for _, v := range videos {
		survey.Videos = append(survey.Videos, v.Surveyed)
		survey.Records = append(survey.Records, v.records(tai[v.stream.Index], local, settings.Converter)...)
	}
	survey.Records = append(survey.Records, imageRecords(isobmff.Of(ctx, in), settings.Converter)...)
	if tag := found.Tags["creation_time"]; tag != "" {
		r := Record{Kind: CreationTime, About: "the container's creation time", Flag: "--start creation-time", Resolution: time.Second, Uncertainty: time.Second}
		if r.Time, r.Problem = creationTimeOf(tag, &Settings{Converter: settings.Converter}); survey.IsAndroid {
			r.About += ", which Android sets when the recording ends"
		}
		survey.Records = append(survey.Records, r)
	}
	return survey, nil
}

// imageRecords returns the TAI time stamps of the images in a file, which may be nil.
func imageRecords(file *isobmff.File, converter stamp.Converter) (all []Record) {
	if file == nil {
		return nil
	}
	items, _ := file.Items() // verify tells what is wrong with them
	for _, item := range items {
		if item.HasPacket {
			s, err := item.Clock.Stamp(item.Packet, converter)
			all = append(all, Record{
				Kind: TAI, About: fmt.Sprintf("the TAI time stamp of image %d", item.ID), Flag: "--from-tai", Problem: err,
				Time: converter.Instant(s), Resolution: time.Duration(max(item.Clock.Resolution, 1)), IsLocked: s.Status.IsLocked(),
			})
		}
	}
	return all
}

func readStart(frames *container.Frames, videos []*surveyed) error {
	for start, count := int64(-1), 0; count < surveyFrames; count++ {
		stream, f, err := frames.Next()
		if storage.Ended(err) {
			break
		} else if err != nil {
			return err
		}
		if start < 0 {
			start = f.Position
		}
		if f.Elapsed > surveyTime || (f.Position-start > surveyBytes && f.Elapsed > 2*time.Second) {
			break
		}
		if i := slices.IndexFunc(videos, func(v *surveyed) bool { return v.stream == stream }); i >= 0 {
			videos[i].add(*f)
		}
	}
	return nil
}

func (v *surveyed) add(f track.Frame) {
	f.Found, v.Frame, v.NeedsRate = slices.Clone(f.Found), cmp.Or(v.Frame, f.Duration), v.NeedsRate || !f.Timed
	if v.frames = append(v.frames, f); v.klv != nil {
		v.klv.Preview(f.Frame)
	}
	for _, c := range v.cameras {
		c.Preview(f.Frame)
	}
}

// firstOf returns the time of the first frame shown, by the first to which a clock gives one.
func (v *surveyed) firstOf(r Record, converter stamp.Converter, read func(*track.Frame) (clock.Reading, error)) Record {
	r.Stream, r.Problem = v.stream.Index, clock.ErrNoTime
	for i := 0; i < len(v.frames) && errors.Is(r.Problem, clock.ErrNoTime); i++ {
		f := &v.frames[i]
		reading, err := read(f)
		if f.Discard && err == nil {
			continue
		}
		r.Time, r.IsLocked, r.Problem = converter.Instant(reading.Stamp).Add(reading.Beyond-f.Elapsed), reading.Stamp.Status.IsLocked(), err
		r.Resolution = cmp.Or(r.Resolution, reading.Stamp.Unit.Duration())
	}
	return r
}

func (v *surveyed) records(tai *isobmff.Timestamps, local map[*camera.Series]bool, converter stamp.Converter) (all []Record) {
	by := func(c clock.Clock) func(*track.Frame) (clock.Reading, error) {
		return func(f *track.Frame) (clock.Reading, error) { return c.Read(f.Frame) }
	}
	onScale := ", read as --scale " + converter.Scale.String()
	all = append(all, v.firstOf(Record{Kind: Stamps, About: "its ST 0604 stamps" + onScale, Flag: "--existing keep", IsCount: true}, converter, func(f *track.Frame) (clock.Reading, error) {
		if s, ok := f.Stamp(); ok {
			return clock.Reading{Stamp: s}, nil
		}
		return clock.Reading{}, clock.ErrNoTime
	}))
	if v.klv != nil {
		r := v.firstOf(Record{Kind: KLV, About: "its KLV" + onScale, Flag: "--from-klv", IsCount: true}, converter, by(v.klv))
		if v.labels == nil || v.klv.Packets() > 0 { // most ancillary data is captions
			all = append(all, r)
		}
	}
	if tai != nil {
		r := Record{Kind: TAI, About: "its TAI time stamps", Flag: "--from-tai", Resolution: time.Duration(max(tai.Clock.Resolution, 1))}
		all = append(all, v.firstOf(r, converter, by(taiClock{tai, converter})))
	}
	for _, c := range v.cameras {
		r := Record{Kind: RecordKind(c.Kind.String()), About: c.String(), Flag: "--from-camera", Stream: v.stream.Index, Problem: c.Problem, Resolution: c.Resolution, IsLocal: local[c.Series]}
		if c.End(); r.Problem == nil {
			if r = v.firstOf(r, converter, by(c)); r.Problem == nil {
				r.Uncertainty = c.Uncertainty()
			}
		}
		all = append(all, r)
	}
	all = append(all, v.timeCodes()...)
	return slices.DeleteFunc(all, func(r Record) bool {
		return errors.Is(r.Problem, clock.ErrNoTime) || errors.Is(r.Problem, camera.ErrNone)
	})
}

// timeCodes returns the label of the first frame in the video, and in the container.
func (v *surveyed) timeCodes() (all []Record) {
	if len(v.frames) == 0 {
		return nil
	}
	add := func(label stamp.Timecode, f *track.Frame, about string) {
		since := time.Duration((label.Hours*60+label.Minutes)*60+label.Seconds)*time.Second + time.Duration(label.Frames)*f.Duration - f.Elapsed
		all = append(all, Record{Kind: TimeCode, About: about, Stream: v.stream.Index, Time: stamp.Instant{}.Add(since), Label: label.String(), Resolution: f.Duration})
	}
	if i := slices.IndexFunc(v.frames, func(f track.Frame) bool { return f.HasLabel }); i >= 0 {
		add(v.frames[i].Label.Timecode, &v.frames[i], "the time code in the video")
	}
	for i := 0; i < len(v.frames) && v.labels != nil; i++ {
		if label, ok := v.labels.Label(v.frames[i].Frame, stamp.Stamp{}); ok {
			add(label.Timecode, &v.frames[i], "the ancillary time code")
			break
		}
	}
	if label, err := stamp.ParseTimecode(v.stream.Track.Timecode); err == nil {
		add(label, &track.Frame{Frame: clock.Frame{Duration: v.frames[0].Duration}}, "the container's time code")
	}
	return all
}
