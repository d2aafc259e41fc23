package probe

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// How much of an input is read.
const (
	// maxVideo is as long as a clock waits for sender reports or prft boxes to confirm each other.
	maxVideo = 12 * time.Second
	// maxBytes ends a video of a high bit rate sooner, but not before minVideo, in which a clock that counts whole
	// seconds has ticked.
	maxBytes, minVideo = 48 << 20, 2 * time.Second
	// maxFrames ends a video whose frames have no time.
	maxFrames = 4096
	// maxRecords is for those that are kept apart from the video, and are cheap to read. A GPS receiver may need it to
	// get a fix.
	maxRecords = time.Minute
)

// Settings says how to read the records.
type Settings struct {
	Converter   stamp.Converter
	Zone        *time.Location // of times that have none, or nil
	Rate        stamp.Rational // that the frames are spaced by, if the user gave one
	KLV         metadata.Reading
	DateOrder   clock.DateOrder
	NamePattern string // describes the time in the input's name, unless it is ""
}

// SettingsOf returns those with which a source of time would read them.
func SettingsOf(s source.Settings) Settings {
	return Settings{
		Converter: s.Converter, Zone: s.Zone, Rate: s.Pairing.Rate, KLV: s.KLVReading, DateOrder: s.DateOrder,
	}
}

// Take reads the start of an input that has no reader yet. A pipe that may have a camera's tracks is read whole.
func Take(ctx context.Context, in *container.Input, settings Settings) (Survey, error) {
	if camera.HasTracks(in) {
		if err := sidefile.Spool(in); err != nil {
			return Survey{}, err
		}
	}
	if bare := metadata.Bare(in); bare != nil {
		return surveyBareKLV(bare, settings)
	}
	reader, err := formats.NewReader(ctx, in)
	if err != nil {
		return Survey{}, err
	}
	return surveyContainer(ctx, in, reader, settings)
}

func surveyBareKLV(bare io.Reader, settings Settings) (Survey, error) {
	decoder := klv.Decoder{IgnoreChecksum: settings.KLV.IgnoreChecksum}
	times, err := metadata.BareTimes(io.LimitReader(bare, metadata.KeyReach), &decoder)
	if err != nil {
		return Survey{}, err
	}
	v := videoStart{
		stream:    &container.Stream{},
		converter: settings.Converter,
		frames:    []track.Frame{{Frame: clock.Frame{Timed: true, Urgent: true}}},
	}
	if v.klv, err = clock.KLVFromTimes(times, stamp.Unlocked); err != nil {
		return Survey{}, err
	}
	return Survey{Format: "klv", Answers: v.answers(nil)}, nil
}

func surveyContainer(
	ctx context.Context, in *container.Input, reader container.Reader, settings Settings,
) (Survey, error) {
	search := camera.Search{Zone: settings.Zone, Limit: maxRecords, DateOrder: settings.DateOrder}
	found, err := search.Find(ctx, in, reader)
	if err != nil {
		return Survey{}, err
	}
	survey := Survey{Format: reader.Info().Format, IsAndroid: found.Tags["com.android.version"] != ""}
	feed := &metadata.Feed{Reading: settings.KLV}
	var videos []*videoStart
	videos, survey.Videos = listVideos(reader.Streams(), feed, settings.Converter)
	if len(videos) > 0 {
		frames := &container.Frames{
			Reader:   reader,
			Metadata: feed.Add,
			Options:  track.ExtractOptions{Rate: settings.Rate},
		}
		first := videos[0] // a camera's records are taken to be of that
		for _, series := range found.All {
			frames.Reader = provenance.Watch(frames.Reader, first.Index, first.addCamera(series).InspectPacket)
		}
		if err := readStart(frames, videos); err != nil {
			return Survey{}, err
		}
	}
	feed.End()

	boxes := isobmff.Of(ctx, in)
	tai, _ := boxes.Timestamps() // verify tells what is wrong with them
	for _, v := range videos {
		survey.Videos = append(survey.Videos, v.Video)
		survey.Answers = append(survey.Answers, v.answers(tai[v.Index])...)
	}
	survey.Answers = append(survey.Answers, imageAnswers(boxes, settings.Converter)...)
	var created []Answer
	if tag := found.Tags["creation_time"]; tag != "" {
		created = []Answer{creationAnswer(tag, survey.IsAndroid, settings.Converter)}
	}
	named := nameAnswers(in.Name, found.Tags, settings)
	if survey.IsAndroid || settings.NamePattern != "" {
		survey.Answers = slices.Concat(survey.Answers, named, created)
	} else {
		survey.Answers = slices.Concat(survey.Answers, created, named)
	}
	return survey, nil
}

// listVideos returns the video streams whose frames can be read, in any codec, and those that are encrypted.
func listVideos(
	streams []*container.Stream, feed *metadata.Feed, converter stamp.Converter,
) (readable []*videoStart, encrypted []Video) {
	for _, stream := range streams {
		about := Video{Index: stream.Index, Codec: stream.Why}
		if stream.Kind == container.Video {
			about.Codec = stream.Track.Codec.String()
			about.Stampable = true
		}
		stream.Adopt()
		switch stream.Kind {
		case container.OtherVideo:
			encrypted = append(encrypted, about)
		case container.Video:
			readable = append(readable, &videoStart{
				Video:     about,
				stream:    stream,
				converter: converter,
				klv:       feed.KLV(streams, stream, stamp.Unlocked),
				timecodes: feed.Timecodes(streams, stream),
			})
		default:
		}
	}
	return readable, encrypted
}

func readStart(frames *container.Frames, videos []*videoStart) error {
	start := int64(-1)
	for range maxFrames {
		stream, f, err := frames.Next()
		if storage.Ended(err) {
			return nil
		} else if err != nil {
			return err
		}
		if start < 0 {
			start = f.Position
		}
		if f.Elapsed > maxVideo || (f.Position-start > maxBytes && f.Elapsed > minVideo) {
			return nil
		}
		if i := slices.IndexFunc(videos, func(v *videoStart) bool { return v.stream == stream }); i >= 0 {
			videos[i].add(*f)
		}
	}
	return nil
}

// imageAnswers returns the TAI time stamps of the images in a file, which may be nil.
func imageAnswers(file *isobmff.File, converter stamp.Converter) (all []Answer) {
	if file == nil {
		return nil
	}
	items, _ := file.Items() // verify tells what is wrong with them
	for _, item := range items {
		if !item.HasPacket {
			continue
		}
		s, err := item.Clock.Stamp(item.Packet, converter)
		all = append(all, Answer{
			Kind:       TAI,
			About:      fmt.Sprintf("the TAI time stamp of image %d", item.ID),
			Flag:       "--from-tai",
			Problem:    err,
			Time:       converter.Instant(s),
			Resolution: time.Duration(max(item.Clock.Resolution, 1)),
			IsLocked:   s.Status.IsLocked(),
		})
	}
	return all
}

func creationAnswer(tag string, isAndroid bool, converter stamp.Converter) Answer {
	a := Answer{
		Kind:        CreationTime,
		About:       "the container's creation time",
		Flag:        "--start creation-time",
		Resolution:  time.Second,
		Uncertainty: time.Second,
	}
	a.Time, a.Problem = source.ParseCreationTime(tag, nil, converter)
	if isAndroid {
		a.About += ", which Android sets when the recording ends"
	}
	return a
}
