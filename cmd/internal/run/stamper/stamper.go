// Package stamper stamps one destination of an FFmpeg command: files once FFmpeg has ended, and a transport stream on
// its way. It does that with media.Insert, to which it gives the clocks of package told.
package stamper

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/cmd/internal/run/follow"
	"github.com/mispstamp/mispstamp/cmd/internal/run/output"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/provenance/told"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Job is a destination, and all that is needed to stamp it.
type Job struct {
	Destination *output.Destination
	Videos      []*follow.OutputVideo
	Statistics  *output.Statistics
	Command     *ffmpeg.CommandLine
	Log         *ffmpeg.Log

	Options  *media.Options // the user's
	KeepsKLV bool
	Verifies bool
	Gate     *media.Options // by which it does, if a policy gives one
	Warn     warn.Func
}

// Outcome is what has become of a destination.
type Outcome struct {
	Name     string
	Summary  media.Summary
	Verified bool
	Warnings []warning.Warning
	Err      error
}

// stamper is what files and streams have in common.
type stamper struct {
	Job
	outcome Outcome
	streams []*videoStream
	klv     *inputsKLV // nil if none is added
}

// videoStream is one of the destination's, with the clocks for it.
type videoStream struct {
	*follow.OutputVideo
	times *told.Stream
}

func newStamper(job Job) *stamper {
	s := &stamper{Job: job, outcome: Outcome{Name: job.Destination.Name}}
	s.Warn = warn.Both(job.Warn, warn.Into(&s.outcome.Warnings))
	for _, video := range job.Videos {
		times := told.NewStream(video.Feed, s.warnings().InStream(video.Stream))
		s.streams = append(s.streams, &videoStream{video, times})
	}
	return s
}

// warnings returns the Func for those that concern the whole destination.
func (s *stamper) warnings() warn.Func { return s.Warn.InFile(s.Destination.Label()) }

// setCopied gives a stream that is not encoded its frames.
func (s *stamper) setCopied(stream *videoStream) error {
	copied := s.Command.Outputs[stream.File]
	start, err := ffmpeg.ParseDuration(copied.Value("ss"))
	if err != nil || len(stream.Sources) == 0 {
		return errors.WithStack(told.ErrNoTime)
	}
	return stream.times.SetCopied(stream.Sources[0].CopyNumber(copied), start)
}

// insertOptions returns those for media.Insert, but for the source of time.
func (s *stamper) insertOptions() media.Options {
	options := media.Options{
		Scale:       s.Options.Scale,
		LeapSeconds: s.Options.LeapSeconds,
		Nano:        s.Options.Nano,
		Timecode:    s.Options.Timecode,
		MediaCA:     s.Options.MediaCA,
		Insecure:    s.Options.Insecure,
		Existing:    track.Replace, // stamps that came by -udu_sei or a stream copy lack our flags
		Gaps:        track.FollowGaps,
		Overwrite:   true,
		OnWarning:   s.Warn,
	}
	// FFmpeg tells of frames in the order of their pictures, and makes up PTS for the muxer where its own go back.
	isUntold := func(stream *videoStream) bool { return stream.times.IsUntold() }
	private.Of(&options).ByPictureOrder = !slices.ContainsFunc(s.streams, isUntold)
	if s.klv != nil {
		private.Of(&options).KLV = s.klv
	}
	return options
}

// keepKLV has the KLV of the inputs added, if that is wanted and they have any.
func (s *stamper) keepKLV() {
	if !s.KeepsKLV {
		return
	}
	if !s.Destination.TakesKLV() {
		s.warnings().Tell(warning.KLVLeftOut, "it gets no KLV, which only MPEG-TS, HLS and DASH do")
	} else if s.klv = newInputsKLV(s.streams); s.klv == nil {
		s.warnings().Tell(warning.KLVLeftOut, "its inputs have no KLV to keep")
	}
}

// finish follows the last frame of every stream. A stream with no time is no failure beside one that has.
func (s *stamper) finish() error {
	var failures []error
	for _, stream := range s.streams {
		err := stream.times.Finish()
		if err != nil && !errors.Is(err, told.ErrNoTime) {
			return err
		}
		failures = append(failures, err)
	}
	if slices.Contains(failures, nil) {
		return nil
	}
	return s.advise(failures[0])
}

// advise says what to do if no frame has a time.
func (s *stamper) advise(err error) error {
	if errors.Is(err, told.ErrUnseen) {
		return fault.Hint(err, "to join pictures, pad the video and make it the first input of overlay")
	}
	if errors.Is(err, told.ErrNoTime) && !source.IsNamed(&s.Options.Source) {
		return fault.Hint(err,
			"if the input has no stamps, name a source of time, such as --from-klv, before the program")
	}
	return err
}

// count adds what has been done to one file.
func (s *stamper) count(sum media.Summary) {
	all := &s.outcome.Summary
	all.Streams = len(s.streams)
	all.Frames += sum.Frames
	all.Stamped += sum.Stamped
	all.Labelled += sum.Labelled
	all.TAI += sum.TAI
	all.KLV += sum.KLV
}
