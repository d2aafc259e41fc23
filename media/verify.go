package media

import (
	"context"
	"maps"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Verify checks the stamps of an input in one pass. Only with Options.Against is it decoded.
//
// What is wrong with the stamps is in the report, and is no error; nor is damage after the first frame. An error means
// that the input could not be checked at all, and the report then has it as a finding too.
func Verify(ctx context.Context, in string, options Options) (verify.Report, error) {
	v := &verification{report: verify.Report{File: fault.MaskName(in)}, checkers: map[int]*verify.Checker{}, pairings: map[int]*source.Pairing{}}
	var err error
	if v.call, err = newCall(in, &options); err == nil {
		v.klv = source.Feed{IgnoreChecksum: options.KLVChecksum == IgnoreChecksum, Warn: v.warn}
		v.damage = func(message string) { v.report.AddUnreadable(fault.Mask(message)) }
		defer v.watch()()
		if err = v.run(ctx); err != nil {
			v.damage(err.Error())
			err = v.explain(err)
		}
	} else {
		v.report.AddUnreadable(err.Error())
	}
	v.report.Judge(options.Strict)
	return v.report, err
}

type verification struct {
	*call
	boxes     taibox.Found
	report    verify.Report
	reader    container.Reader
	reference *source.Source
	checkers  map[int]*verify.Checker
	klv       source.Feed
	pairings  map[int]*source.Pairing
	hasKLV    bool // some stream has a clock in it
}

func (v *verification) run(ctx context.Context) error {
	switch o := v.options; {
	case o.Against != "":
		var err error
		if v.reference, err = source.New(Source{Video: o.Against}, v.sourceSettings()); err != nil {
			return err
		}
		defer v.reference.Close()
	case o.Offset != nil || len(o.SourceStreams) > 0 || o.Match == MatchPictures:
		return fault.Usage(errors.New("--offset, --match and --source-stream go only with --against"))
	}
	frames, boxes, err := v.openFrames(ctx, v.reference, true)
	if err != nil {
		return err
	}
	defer v.in.Close()
	v.boxes, v.reader, v.report.Tags, frames.Metadata = boxes, frames.Reader, frames.Reader.Info().Tags, v.metadata
	if v.reference != nil {
		if err := v.beginSource(ctx, v.reference, v.reader); err != nil {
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
		summary, findings := v.checkers[index].Finish()
		if v.countConfirmed(&summary); v.reference != nil && v.reference.IsUnrelated(index) {
			findings = slices.Insert(findings, 0, verify.Finding{
				Code: verify.ReferenceUnrelated, Severity: verify.Warning, Stream: index, Frame: -1, Count: 1,
				Message: "its pictures have nothing in common with those of " + fault.MaskName(v.options.Against),
			})
		}
		if !slices.ContainsFunc(v.reader.Streams(), func(s *container.Stream) bool { return s.Kind == container.KLV }) {
			summary.KLVPackets = max(summary.KLVPackets, 0) // ancillary data need have none
		}
		v.report.Add(summary, findings)
	}
	v.klv.WarnOfBad()
	v.warnOfOtherVideo(v.reader, "is not checked")
	return nil
}

func (v *verification) checkFrames(ctx context.Context, frames *container.Frames) error {
	for {
		stream, frame, err := frames.Next()
		switch {
		case err == nil:
		case storage.Ended(err) && len(v.checkers)+len(v.boxes.Images) == 0:
			return v.errNoFrames()
		case storage.Ended(err):
			return nil
		case len(v.checkers) == 0 || ctx.Err() != nil:
			return err
		default:
			v.damage(err.Error())
			return nil
		}
		if frames.Resumed && len(frame.Found) > 0 { // the sender cannot know that the link was down, or flag it
			frame.Found[0].Stamp.Status = frame.Found[0].Stamp.Status.Jumped()
		}
		checker, err := v.checker(ctx, stream)
		if own, has := frame.Stamp(); err == nil {
			v.countFrame(frame, own, has)
			err = checker.Add(frame)
		}
		if err != nil {
			return errors.WithStack(err)
		}
	}
}

func (v *verification) checkImages() error {
	for _, image := range v.boxes.Images {
		checker := verify.NewChecker(image.Stream, track.Stream{Codec: bitstream.Other}, verify.Options{Converter: v.converter, TAI: image.Times()})
		if err := checker.Add(&track.Frame{}); err != nil {
			return err
		}
		v.checkers[image.Stream] = checker
	}
	return nil
}

func (v *verification) metadata(p container.Packet) {
	if !v.hasKLV {
		for _, video := range container.Selection(v.options.Streams).Among(v.reader.Streams()) {
			v.hasKLV = v.klvFor(video) != nil || v.hasKLV
		}
	}
	v.klv.Metadata(p)
}

func (v *verification) klvFor(video *container.Stream) *clock.KLV {
	return v.klv.Clock(v.reader.Streams(), video, stamp.Unlocked)
}

func (v *verification) checker(ctx context.Context, s *container.Stream) (checker *verify.Checker, err error) {
	if checker = v.checkers[s.Index]; checker != nil {
		return checker, nil
	}
	options := verify.Options{Converter: v.converter, Tolerance: v.options.Tolerance, RequireTimecode: v.options.RequireTimecode, KLV: v.klvFor(s)}
	options.TAI, options.Found = v.boxes.Tracks[s.Index], v.found()
	if v.reference != nil {
		if options.Reference, err = v.reference.Clock(ctx, s); err != nil {
			return nil, err
		}
		if pairing, ok := options.Reference.(*source.Pairing); ok {
			v.pairings[s.Index], options.Leeway = pairing, pairing.Leeway
		}
	}
	v.checkers[s.Index] = verify.NewChecker(s.Index, s.Track, options)
	return v.checkers[s.Index], nil
}

// countConfirmed says how many frames are known by their pictures to be the ones that they were compared with.
func (v *verification) countConfirmed(s *verify.Summary) {
	if v.reference == nil {
		return
	}
	s.Confirmed = new(int64)
	advice := ""
	switch pairing := v.pairings[s.Index]; {
	case pairing == nil:
	case pairing.Sampled:
		advice = "; the two have the same timing, so only samples were compared, and --match pictures compares all"
		fallthrough
	default:
		*s.Confirmed = pairing.Confirmed()
	}
	if rest := s.Frames - *s.Confirmed; rest > 0 && v.options.Match != MatchTime && v.options.Offset == nil {
		v.warn.Stream(s.Index).Printf(warning.MatchByTime, "stream %d: %d of %d frames are not confirmed by their pictures, and were paired with the source's by timing%s",
			s.Index, rest, s.Frames, advice)
	}
}
