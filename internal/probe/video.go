package probe

import (
	"cmp"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// videoStart is the first frames of one video stream, and the clocks that can be asked about them.
type videoStart struct {
	Video
	stream    *container.Stream
	converter stamp.Converter
	frames    []track.Frame

	klv       *clock.KLV          // may be nil
	timecodes *metadata.Timecodes // may be nil
	cameras   []cameraClock
}

type cameraClock struct {
	*camera.Clock
	isLocal bool // its zone is not known, and is taken for UTC
}

func (v *videoStart) addCamera(series *camera.Series) *camera.Clock {
	isLocal := series.NeedsZone()
	if isLocal {
		series.Zone = time.UTC
	}
	c := series.Clock(v.stream, v.converter, false)
	v.cameras = append(v.cameras, cameraClock{Clock: c, isLocal: isLocal})
	return c
}

func (v *videoStart) add(f track.Frame) {
	f.Found = slices.Clone(f.Found)
	v.frames = append(v.frames, f)
	v.Period = cmp.Or(v.Period, f.Duration)
	v.NeedsRate = v.NeedsRate || !f.Timed
	if v.klv != nil {
		v.klv.Preview(f.Frame)
	}
	for _, c := range v.cameras {
		c.Preview(f.Frame)
	}
}

// answers returns those of all the records that the stream has, the best first. Its TAI time stamps may be nil.
func (v *videoStart) answers(tai *isobmff.Timestamps) []Answer {
	onScale := ", read as --scale " + v.converter.Scale.String()
	stamps := Answer{Kind: Stamps, About: "its ST 0604 stamps" + onScale, Flag: "--existing keep", IsCount: true}
	all := []Answer{v.ask(stamps, ownStamp)}
	if v.klv != nil {
		a := v.ask(Answer{Kind: KLV, About: "its KLV" + onScale, Flag: "--from-klv", IsCount: true}, readerOf(v.klv))
		if v.timecodes == nil || v.klv.Packets() > 0 { // most ancillary data is captions
			all = append(all, a)
		}
	}
	if tai != nil {
		resolution := time.Duration(max(tai.Clock.Resolution, 1))
		a := Answer{Kind: TAI, About: "its TAI time stamps", Flag: "--from-tai", Resolution: resolution}
		all = append(all, v.ask(a, readerOf(source.TAIClock(tai, v.converter))))
	}
	for _, c := range v.cameras {
		all = append(all, v.askCamera(c))
	}
	all = append(all, v.timecodeAnswers()...)
	return slices.DeleteFunc(all, func(a Answer) bool {
		return errors.Is(a.Problem, clock.ErrNoTime) || errors.Is(a.Problem, camera.ErrNone)
	})
}

// frameReader returns a frame's time by one record.
type frameReader func(*track.Frame) (clock.Reading, error)

func readerOf(c clock.Clock) frameReader {
	return func(f *track.Frame) (clock.Reading, error) { return c.Read(f.Frame) }
}

func ownStamp(f *track.Frame) (clock.Reading, error) {
	if s, ok := f.Stamp(); ok {
		return clock.Reading{Stamp: s}, nil
	}
	return clock.Reading{}, clock.ErrNoTime
}

// ask fills in the time of the first frame shown, counting back from the first to which a record gives one.
func (v *videoStart) ask(a Answer, read frameReader) Answer {
	a.Stream = v.Index
	for i := range v.frames {
		f := &v.frames[i]
		reading, err := read(f)
		if errors.Is(err, clock.ErrNoTime) || (f.Discard && err == nil) {
			continue
		}
		a.Problem = err
		a.Time = v.converter.Instant(reading.Stamp).Add(reading.Beyond - f.Elapsed)
		a.IsLocked = reading.Stamp.Status.IsLocked()
		a.Resolution = cmp.Or(a.Resolution, reading.Stamp.Unit.Duration())
		return a
	}
	a.Problem = clock.ErrNoTime
	return a
}

func (v *videoStart) askCamera(c cameraClock) Answer {
	a := Answer{
		Kind:       Kind(c.Kind.String()),
		About:      c.String(),
		Flag:       "--from-camera",
		Stream:     v.Index,
		Problem:    c.Problem,
		Resolution: c.Resolution,
		IsLocal:    c.isLocal,
	}
	c.End()
	if a.Problem != nil {
		return a
	}
	a = v.ask(a, readerOf(c.Clock))
	if a.Problem == nil {
		a.Uncertainty = c.Uncertainty()
	}
	return a
}

// timecodeAnswers returns the first time code in the video, in its ancillary data, and in the container.
func (v *videoStart) timecodeAnswers() (all []Answer) {
	if len(v.frames) == 0 {
		return nil
	}
	if i := slices.IndexFunc(v.frames, func(f track.Frame) bool { return f.HasLabel }); i >= 0 {
		f := &v.frames[i]
		all = append(all, v.timecodeAnswer(f.Label.Timecode, f.Frame, "the time code in the video"))
	}
	for i := 0; i < len(v.frames) && v.timecodes != nil; i++ {
		f := v.frames[i].Frame
		if ancillary, ok := v.timecodes.Label(f, stamp.Stamp{}); ok {
			all = append(all, v.timecodeAnswer(ancillary.Timecode, f, "the ancillary time code"))
			break
		}
	}
	if timecode, err := stamp.ParseTimecode(v.stream.Track.Timecode); err == nil {
		first := clock.Frame{Duration: v.frames[0].Duration}
		all = append(all, v.timecodeAnswer(timecode, first, "the container's time code"))
	}
	return all
}

func (v *videoStart) timecodeAnswer(t stamp.Timecode, f clock.Frame, about string) Answer {
	seconds := (t.Hours*60+t.Minutes)*60 + t.Seconds
	timeOfDay := time.Duration(seconds)*time.Second + time.Duration(t.Frames)*f.Duration
	return Answer{
		Kind:       TimeCode,
		About:      about,
		Stream:     v.Index,
		Time:       stamp.Instant{}.Add(timeOfDay - f.Elapsed),
		Timecode:   t.String(),
		Resolution: f.Duration,
	}
}
