package media

import (
	"context"
	"maps"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/input"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/pkg/errors"
)

// Verify checks the stamps of an input in one pass, without decoding it.
//
// What is wrong with the stamps is in the report, and is no error; nor is damage after the first frame. An error means
// that the input could not be checked at all, and the report then has it as a finding too.
func Verify(ctx context.Context, in string, options Options) (verify.Report, error) {
	v := &verification{report: verify.Report{File: in}, checkers: map[int]*verify.Checker{}, klv: map[*container.Stream]*clock.KLV{}}
	var err error
	if v.task, err = newTask(in, options); err == nil {
		v.damage = v.report.AddUnreadable
		if err = v.run(ctx); err != nil {
			v.report.AddUnreadable(err.Error())
			err = v.explain(err)
		}
	} else {
		v.report.AddUnreadable(err.Error())
	}
	v.report.Judge(options.Strict)
	return v.report, err
}

type verification struct {
	*task
	report    verify.Report
	reader    container.Reader
	reference *source.Source
	checkers  map[int]*verify.Checker
	klv       map[*container.Stream]*clock.KLV
}

func (v *verification) run(ctx context.Context) error {
	if v.Against == "" && (v.Offset != nil || len(v.SourceStreams) > 0) {
		return fault.Usage(errors.New("--offset and --source-stream go only with --against"))
	}
	frames, err := v.openFrames(ctx, true)
	if err != nil {
		return err
	}
	defer v.input.Close()
	v.reader, v.report.Tags, frames.Metadata = frames.Reader, frames.Reader.Info().Tags, v.metadata
	if v.Against != "" {
		if v.reference, err = source.New(source.Spec{Video: v.Against}, v.sourceSettings()); err != nil {
			return err
		}
		defer v.reference.Close()
		if err := v.reference.Begin(v.subject(v.reader)); err != nil {
			return err
		}
	}
	if err := v.checkFrames(ctx, frames); err != nil {
		return err
	}
	if err := v.checkImages(); err != nil {
		return err
	}
	for _, index := range slices.Sorted(maps.Keys(v.checkers)) {
		v.report.Add(v.checkers[index].Finish())
	}
	var bad int64
	for _, c := range v.klv {
		bad = max(bad, c.Bad())
	}
	if bad > 0 {
		v.warn(source.SkippedKLV(bad))
	}
	v.warnOfOtherVideo(v.reader, "is not checked")
	return nil
}

func (v *verification) checkFrames(ctx context.Context, frames *input.Frames) error {
	for {
		stream, frame, err := frames.Next()
		switch {
		case err == nil:
		case container.Ended(err) && len(v.checkers)+len(v.images) == 0:
			return v.errNoFrames()
		case container.Ended(err):
			return nil
		case len(v.checkers) == 0 || ctx.Err() != nil:
			return err
		default:
			v.report.AddUnreadable(err.Error())
			return nil
		}
		checker, err := v.checker(ctx, stream)
		if err == nil {
			err = checker.Add(frame)
		}
		if err != nil {
			return errors.WithStack(err)
		}
	}
}

func (v *verification) checkImages() error {
	for _, image := range v.images {
		checker := verify.NewChecker(image.stream, track.Stream{Codec: bitstream.Other}, verify.Options{Converter: v.converter, TAI: &verify.TAI{
			Clock: image.Clock, Problems: image.Problems, At: func(int64) (tai.Packet, bool) { return image.Packet, image.HasPacket },
		}})
		if err := checker.Add(&track.Frame{}); err != nil {
			return err
		}
		v.checkers[image.stream] = checker
	}
	return nil
}

// klvFor returns the KLV of a video stream, or nil if its program has none.
func (v *verification) klvFor(video *container.Stream) *clock.KLV {
	if v.klv[video] == nil && container.HasKLV(v.reader.Streams(), video.Program) {
		v.klv[video] = clock.NewKLV(stamp.Unlocked)
	}
	return v.klv[video]
}

func (v *verification) metadata(p container.Packet) {
	if len(v.klv) == 0 {
		for _, video := range input.Selection(v.Streams).Among(v.reader.Streams()) {
			v.klvFor(video)
		}
	}
	for video, c := range v.klv {
		if video.Program == p.Stream.Program {
			c.Add(p.KLV())
		}
	}
}

func (v *verification) checker(ctx context.Context, s *container.Stream) (checker *verify.Checker, err error) {
	if checker = v.checkers[s.Index]; checker != nil {
		return checker, nil
	}
	options := verify.Options{Converter: v.converter, Tolerance: v.Tolerance, RequireTimecode: v.RequireTimecode, KLV: v.klvFor(s)}
	if stamps := v.timestamps[s.Index]; stamps != nil {
		options.TAI = &verify.TAI{Clock: stamps.Clock, Problems: stamps.Problems, At: stamps.At}
	}
	if v.reference != nil {
		if options.Reference, err = v.reference.Clock(ctx, s); err != nil {
			return nil, err
		}
	}
	v.checkers[s.Index] = verify.NewChecker(s.Index, s.Track, options)
	return v.checkers[s.Index], nil
}
