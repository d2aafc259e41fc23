package media

import (
	"context"
	"maps"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media/internal/taibox"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// Verify checks the stamps of an input in one pass. Only with Options.Against is it decoded.
//
// What is wrong with the stamps is in the report, and is no error; nor is damage after the first frame. An error means
// that the input could not be checked at all, and the report then has it as a finding too.
func Verify(ctx context.Context, in string, options Options) (verify.Report, error) {
	report := verify.Report{File: fault.MaskName(in)}
	options.OnWarning = warn.Both(warn.Into(&report.Warnings), options.OnWarning)
	err := check(ctx, in, &options, &report)
	options.Policy.Apply(&report)
	report.Judge(options.Strict)
	report.OK = report.OK && err == nil // whatever the policy ignores
	return report, err
}

// check fills in a report, all but its verdict.
func check(ctx context.Context, in string, options *Options, report *verify.Report) error {
	c, err := newCall(in, options)
	if err == nil {
		err = checkPolicy(&options.Policy, c.converter)
	}
	if err != nil {
		report.AddUnreadable(err.Error())
		return err
	}
	c.damage = func(message string) { report.AddUnreadable(fault.Mask(message)) }
	defer c.watch()()
	defer c.close(ctx)
	v := &verification{
		call:     c,
		report:   report,
		checkers: map[int]*verify.Checker{},
		metadata: metadata.Feed{Reading: options.klvReading()},
	}
	c.finding = func(f verify.Finding) { v.ofReader = append(v.ofReader, f) }
	if err := v.run(ctx); err != nil {
		if c.in != nil && demux.IsInvalidData(err) {
			err = formats.Explain(c.in, err)
		}
		if err = noteFailure(report, options, endpoint.MarkTransient(err)); err != nil {
			return c.label(err)
		}
	}
	return nil
}

// verification is the checking of one input.
type verification struct {
	call   *call
	report *verify.Report

	frames     *container.Frames
	boxes      taibox.Found
	reference  *reference // nil without Options.Against
	checkers   map[int]*verify.Checker
	metadata   metadata.Feed
	renditions renditions
	sensors    sensors
	ofReader   []verify.Finding // each of which is of a stream
	unread     string           // why there may be more than was checked, or ""
	hasKLV     bool             // some stream has a clock in it
}

func (v *verification) run(ctx context.Context) error {
	if err := v.open(ctx); err != nil {
		return err
	}
	if err := v.checkFrames(ctx); err != nil {
		return err
	}
	if err := v.checkImages(); err != nil {
		return err
	}
	v.finish()
	v.checkGPS(ctx)
	v.addUnchecked()
	return nil
}

func (v *verification) open(ctx context.Context) (err error) {
	c := v.call
	if v.reference, err = newReference(c.options, c.sourceSettings()); err != nil {
		return err
	}
	if err := c.open(ctx, true); err != nil {
		return err
	}
	if v.reference != nil {
		if err := v.reference.source.Prepare(ctx, c.in); err != nil {
			return err
		}
	}
	if v.frames, v.boxes, err = c.readFrames(ctx); err != nil {
		return err
	}
	if err := v.metadata.Check(v.frames.Reader.Streams()); err != nil {
		return err
	}
	v.frames.Metadata = v.addMetadata
	v.renditions.videos = v.frames.Selection.Among(v.frames.Reader.Streams())
	v.renditions.tolerance = c.options.Tolerance
	v.report.Tags = v.frames.Reader.Info().Tags
	if v.reference == nil {
		return nil
	}
	input := source.NewInput(c.in, v.frames.Reader, v.frames.Selection)
	input.Stamps = v.stampOf
	return v.reference.source.Begin(ctx, input)
}

// stampOf returns a frame's stamp, or else its TAI time stamp.
func (v *verification) stampOf(stream int, f *track.Frame) (stamp.Stamp, bool) {
	boxes := v.boxes.Tracks[stream]
	if own, has := f.Stamp(); has || boxes == nil {
		return own, has
	}
	packet, has := boxes.At(f.Position)
	if !has || !packet.Usable() {
		return stamp.Stamp{}, false
	}
	s, err := boxes.Clock.Stamp(packet, v.call.converter)
	return s, err == nil
}

func (v *verification) checkFrames(ctx context.Context) error {
	for {
		stream, frame, err := v.frames.Next()
		switch {
		case err == nil:
		case storage.Ended(err) && len(v.checkers)+len(v.boxes.Images) == 0:
			return v.call.errNoFrames(err)
		case storage.Ended(err):
			v.unread = v.call.warnOfUnread(ctx, err)
			return nil
		case len(v.checkers) == 0 || ctx.Err() != nil || errors.Is(err, fault.ErrStalled):
			return err
		default:
			v.call.damage(v.call.explainByChange(ctx, err).Error())
			return nil
		}
		if v.frames.Resumed && len(frame.Found) > 0 { // the sender cannot know that the link was down, or flag it
			frame.Found[0].Stamp.Status = frame.Found[0].Stamp.Status.Jumped()
		}
		checker, err := v.checker(ctx, stream)
		if err != nil {
			return err
		}
		own, hasStamp := frame.Stamp()
		v.call.countFrame(frame, own, hasStamp)
		v.renditions.add(stream, frame)
		if hasStamp {
			v.sensors.add(stream, frame, own)
		}
		if err := checker.Add(frame); err != nil {
			return errors.WithStack(err)
		}
	}
}

func (v *verification) checkImages() error {
	for _, image := range v.boxes.Images {
		options := verify.Options{Converter: v.call.converter, TAI: image.Times(), Policy: v.call.options.Policy}
		checker := verify.NewChecker(image.Stream, track.Stream{Codec: bitstream.Other}, options)
		if err := checker.Add(&track.Frame{}); err != nil {
			return err
		}
		v.checkers[image.Stream] = checker
	}
	return nil
}

// addMetadata makes the KLV clocks if there are none yet, because KLV may come before the first frame.
func (v *verification) addMetadata(p container.Packet) {
	if !v.hasKLV {
		for _, video := range v.frames.Selection.Among(v.frames.Reader.Streams()) {
			if v.klvFor(video) != nil {
				v.hasKLV = true
			}
		}
	}
	v.metadata.Add(p)
}

func (v *verification) klvFor(video *container.Stream) *clock.KLV {
	return v.metadata.KLV(v.frames.Reader.Streams(), video, stamp.Unlocked)
}

// checker returns that of a stream, which it makes for the first frame.
func (v *verification) checker(ctx context.Context, s *container.Stream) (*verify.Checker, error) {
	if checker := v.checkers[s.Index]; checker != nil {
		return checker, nil
	}
	options := verify.Options{
		Converter:       v.call.converter,
		Tolerance:       v.call.options.Tolerance,
		Policy:          v.call.options.Policy,
		RequireTimecode: v.call.options.RequireTimecode,
		KLV:             v.klvFor(s),
		TAI:             v.boxes.Tracks[s.Index],
		Found:           v.call.found(),
	}
	if v.reference != nil {
		if err := v.reference.addTo(ctx, s, &options); err != nil {
			return nil, err
		}
	}
	v.checkers[s.Index] = verify.NewChecker(s.Index, s.Track, options)
	return v.checkers[s.Index], nil
}

// finish follows the last frame.
func (v *verification) finish() {
	hasKLVStream := slices.ContainsFunc(v.frames.Reader.Streams(), func(s *container.Stream) bool {
		return s.Kind == container.KLV
	})
	for _, index := range slices.Sorted(maps.Keys(v.checkers)) {
		summary, findings := v.checkers[index].Finish()
		if v.reference != nil {
			findings = append(v.reference.finish(&summary), findings...)
		}
		findings = append(findings, v.renditions.findings(index)...)
		findings = append(findings, v.sensors.findings(index)...)
		for _, f := range v.ofReader {
			if f.Stream == index {
				findings = append(findings, f)
			}
		}
		if !hasKLVStream {
			summary.KLVPackets = max(summary.KLVPackets, 0) // ancillary data need have none
		}
		v.report.Add(summary, findings)
	}
}
