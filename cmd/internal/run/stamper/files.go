package stamper

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"slices"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/pictures"
	"github.com/mispstamp/mispstamp/internal/provenance/told"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// fileStamper stamps the files of a destination in place.
type fileStamper struct {
	*stamper
	parts []*part
}

// StampFiles stamps a destination that FFmpeg has finished. It returns nil if that has no frames.
func StampFiles(ctx context.Context, job Job) *Outcome {
	s := &fileStamper{stamper: newStamper(job)}
	isTold, mayHaveFrames := false, false // FFmpeg has told of some; it tells nothing of some stream
	for _, stream := range s.streams {
		lines := s.Statistics.Open(stream.Place)
		if lines == nil || stream.IsCopy {
			mayHaveFrames = true
			continue
		}
		defer lines.Close()
		info, err := lines.Stat()
		isTold = isTold || err != nil || info.Size() > 0
		stream.times.SetLines(told.ReadLines(lines), nil)
	}
	if !isTold && !mayHaveFrames {
		return nil
	}
	made := written{s.Destination, s.streams, s.Log.OpenedFiles()}
	var base baseURL
	err := base.takeOut(made)
	if err == nil {
		err = s.stamp(ctx, made)
	}
	if err == nil && s.Verifies {
		err = s.verify(ctx)
	}
	if err = cmp.Or(base.putBack(), err); errors.Is(err, errNoFrames) && !isTold && len(s.parts) == 1 {
		return nil
	}
	s.outcome.Err = fault.InFile(s.Destination.Label(), fault.Advise(err))
	return &s.outcome
}

func (s *fileStamper) stamp(ctx context.Context, made written) (err error) {
	if s.parts, err = made.parts(); err != nil {
		return err
	}
	for _, p := range s.parts {
		if err := p.readTracks(ctx); err != nil {
			return fault.InFile(p.path, err)
		}
	}
	if !slices.ContainsFunc(s.streams, func(stream *videoStream) bool { return len(stream.Sources) > 0 }) {
		return s.stampFromSource(ctx)
	}
	for _, stream := range s.streams {
		if err := s.settle(ctx, stream); err != nil {
			return s.advise(err)
		}
	}
	s.keepKLV()
	for i := range s.parts {
		if err := s.stampPart(ctx, i); err != nil {
			return err
		}
	}
	return s.finish()
}

// settle gives a stream its frames, and compares pictures if FFmpeg has not told enough.
func (s *fileStamper) settle(ctx context.Context, stream *videoStream) error {
	if len(stream.Sources) == 0 {
		stream.times.SetTimeless()
		return nil
	}
	if stream.IsCopy && s.Command.HasStatistics && s.setCopied(stream) == nil {
		return nil
	}
	lines := s.Statistics.Open(stream.Place)
	if lines == nil || stream.IsCopy {
		return stream.times.ComparePictures(ctx, s.filesOf(stream), nil)
	}
	defer lines.Close()
	stream.times.LacksFrames = sync.OnceValue(func() bool { return s.lacksFrames(ctx, stream) })
	if isNeeded, err := stream.times.NeedsPictures(told.ReadLines(lines)); err != nil || !isNeeded {
		return err
	}
	if _, err := lines.Seek(0, io.SeekStart); err != nil {
		return errors.WithStack(err)
	}
	return stream.times.ComparePictures(ctx, s.filesOf(stream), told.ReadLines(lines))
}

// lacksFrames reports whether the parts may have fewer frames of a stream than went to its encoder.
func (s *fileStamper) lacksFrames(ctx context.Context, stream *videoStream) bool {
	frames, err := told.CountFrames(ctx, s.filesOf(stream))
	statistics := s.Statistics.Open(stream.Place)
	if err != nil || statistics == nil {
		return true
	}
	defer statistics.Close()
	for lines := bufio.NewScanner(statistics); lines.Scan(); {
		frames--
	}
	return frames < 0
}

// filesOf returns the parts that have a stream, to be decoded.
func (s *fileStamper) filesOf(stream *videoStream) (files []told.File) {
	for _, p := range s.parts {
		if slices.Contains(p.streams, stream) {
			files = append(files, func(ctx context.Context) (pictures.Copy, error) {
				return p.openPictures(ctx, stream)
			})
		}
	}
	return files
}

// stampPart stamps the part at an index. It passes over one that has no frame with a time, which may be a title.
func (s *fileStamper) stampPart(ctx context.Context, i int) error {
	p := s.parts[i]
	options := s.optionsFor(p)
	options.Source.Clock = func(index int) clock.Clock {
		stream := p.streamAt(index)
		goesOn := slices.ContainsFunc(s.parts[i+1:], func(later *part) bool {
			return slices.Contains(later.streams, stream)
		})
		return stream.times.Clock(!goesOn)
	}
	before := s.framesWithTime()
	err := s.insert(ctx, p, options)
	if errors.Is(err, stamping.ErrNothingStamped) && s.framesWithTime() == before {
		return nil
	}
	return err
}

func (s *fileStamper) framesWithTime() (count int64) {
	for _, stream := range s.streams {
		count += stream.times.Stamped()
	}
	return count
}

func (s *fileStamper) optionsFor(p *part) media.Options {
	options := s.insertOptions()
	options.Init = p.init
	options.OutputFormat = p.format
	options.InputOptions = p.inputOptions()
	options.OutputOptions = s.Destination.RemuxOptions
	if s.Destination.TakesTAI() {
		options.TAI = s.Options.TAI
	}
	return options
}

// insert rewrites a part. Video that can have no stamps of its own gets TAI time stamps.
func (s *fileStamper) insert(ctx context.Context, p *part, options media.Options) error {
	for _, kind := range []container.Kind{container.Video, container.OtherVideo} {
		if options.Streams = p.indexesOf(kind); len(options.Streams) == 0 {
			continue
		}
		if kind == container.OtherVideo && s.Destination.TakesTAI() {
			options.TAI.Mode = media.OnlyTAI
			options.Nano = false
			options.Timecode = track.Timecode{}
		}
		sum, err := media.Insert(ctx, p.path, p.path, options)
		s.count(sum)
		if err != nil {
			return err
		}
	}
	return nil
}

// stampFromSource stamps video that is from no input which we can read, such as a test pattern or a camera. The source
// of time can then describe only the output.
func (s *fileStamper) stampFromSource(ctx context.Context) error {
	if source.DescribesEach(&s.Options.Source) || s.Options.Source.Name || len(s.parts) != 1 {
		return fault.Hint(errors.WithStack(told.ErrNoTime), "its input is none that has a time; "+
			"for a single output, --start gives that of the first frame")
	}
	options := s.optionsFor(s.parts[0])
	options.Source = s.Options.Source
	options.Locked = s.Options.Locked
	options.Zone = s.Options.Zone
	options.DateOrder = s.Options.DateOrder
	options.ListColumn = s.Options.ListColumn
	options.ListUnit = s.Options.ListUnit
	options.ListScale = s.Options.ListScale
	s.warnings().Frames(0, 0).Tell(warning.OffsetAssumed,
		"its input cannot be read beside FFmpeg, so the source of time is taken to describe the output")
	return s.insert(ctx, s.parts[0], options)
}

// verify reads each part back.
func (s *fileStamper) verify(ctx context.Context) error {
	for _, p := range s.parts {
		options := job.ReadBackOptions(s.Options, s.Gate)
		options.Init = p.init
		options.InputOptions = p.inputOptions()
		verdict, err := media.Verify(ctx, p.path, options)
		if err != nil {
			return err
		}
		for _, f := range verdict.Findings {
			if f.Severity == verify.Warning {
				s.Warn.InFile(p.path).Stream(f.Stream).Frames(f.Frame, f.Count).
					Tell(warning.Finding, "verify: "+report.Finding(f))
			}
		}
		if err := job.Judge(verdict); err != nil {
			return fault.InFile(p.path, err)
		}
	}
	s.outcome.Verified = true
	return nil
}
