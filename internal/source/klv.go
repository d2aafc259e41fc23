package source

import (
	"context"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source/doubt"
	"github.com/mispstamp/mispstamp/internal/source/metadata"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// ownKLV takes the time from the KLV beside the input's video.
var ownKLV = Kind{isSet: func(spec *Spec) bool { return spec.KLV }, open: perStream(fromOwnKLV)}

func fromOwnKLV(r *request, video *container.Stream) (*Clock, error) {
	if err := r.KLVReading.Check(r.input.Streams); err != nil {
		return nil, err
	}
	times := r.input.Metadata.KLV(r.input.Streams, video, r.status())
	if times == nil {
		advice := "name a KLV file with --from-klv=FILE"
		if len(r.input.Chosen) > 1 {
			advice += ", or leave the stream out with --stream"
		}
		return nil, fault.Hint(errors.Errorf("stream %d has no KLV stream beside it", video.Index), advice)
	}
	c := &Clock{Time: times}
	c.suits = func(other *container.Stream) bool { return metadata.HasKLV(r.input.Streams, other) }
	c.addDoubts(video.Index, doubtsOf(times), r.Warn)
	return c, nil
}

func doubtsOf(times *clock.KLV) func(bool) []doubt.Doubt {
	return func(bool) []doubt.Doubt { return doubt.Of(times.Doubts()) }
}

// klvFile takes it from a file of bare KLV, or from the KLV in another container.
var klvFile = Kind{
	Flag:   "from-klv",
	Usage:  "take the time from the input's KLV, or with --from-klv=FILE from that file's (repeatable)",
	Switch: true,
	Set:    switchOrFile(func(spec *Spec) (*bool, *string) { return &spec.KLV, &spec.KLVFile }),
	File:   func(spec *Spec) *string { return &spec.KLVFile },
	Suits: func(name string) int {
		if list.Suits(name) > 0 {
			return 0
		}
		return 2 - Video.Suits(name) // beside an input, bare KLV is what is meant
	},
	hasVideo: true,
	rereadsInput: func(ctx context.Context, r *request, _ *container.Input) bool {
		return r.comparesPicturesWith(ctx, r.KLVFile)
	},
	open: func(_ context.Context, r *request) (clocks, error) {
		return originalKind{read: readKLVFile, timing: timingByKLV}.open(r, r.KLVFile), nil
	},
}

func readKLVFile(
	ctx context.Context, o *original, c *Clock, stream *container.Stream, in *container.Input,
) (clock.Clock, error) {
	decoder := &klv.Decoder{IgnoreChecksum: o.KLVReading.IgnoreChecksum}
	if bare := metadata.Bare(in); bare != nil {
		times, err := metadata.BareTimes(bare, decoder)
		if err != nil {
			return nil, err
		}
		return fromKLVAlone(o.request, c, stream, times, decoder)
	}
	in, reader, err := o.readAnyCodec(ctx, in)
	if err != nil {
		return nil, err
	}
	if hasVideo(reader) {
		return o.pair(ctx, c, stream, in, reader)
	}
	times, err := o.KLVReading.ContainerTimes(reader, decoder)
	if err != nil {
		return nil, err
	}
	return fromKLVAlone(o.request, c, stream, times, decoder)
}

// fromKLVAlone returns the clock of times that a decoder has found in a file with no video.
func fromKLVAlone(
	r *request, c *Clock, stream *container.Stream, times []klv.Time, decoder *klv.Decoder,
) (clock.Clock, error) {
	if r.Pairing.Method == pair.ByPictures {
		return nil, errNoPictures
	}
	if len(times) == 0 && decoder.WrongChecksums() > 0 {
		return nil, errors.WithStack(klv.ErrChecksum)
	}
	metadata.WarnOfSkipped(r.Warn, decoder.Bad(), decoder.WrongChecksums())
	placed, err := clock.KLVFromTimes(times, r.status())
	if err != nil {
		return nil, err
	}
	placed.Offset = r.Pairing.Offset
	c.addDoubts(stream.Index, doubtsOf(placed), r.Warn)
	return placed, nil
}

// timingByKLV returns the [provenance.Timing] by the KLV beside an original's video.
func timingByKLV(o *original, c *Clock) provenance.Timing {
	return func(_ context.Context, video *provenance.Original, warnings warn.Func) (provenance.TimedFrames, error) {
		if err := o.KLVReading.Check(video.Header.Streams()); err != nil {
			return nil, err
		}
		feed := &metadata.Feed{Reading: o.KLVReading}
		times := feed.KLV(video.Header.Streams(), video.Stream, o.status())
		if times == nil {
			return nil, errors.Errorf("its stream %d has no KLV stream beside it", video.Stream.Index)
		}
		warnings = warnings.InFile(fault.MaskName(o.name))
		c.unreadable = append(c.unreadable, func() { feed.WarnOfUnreadable(warnings) })
		c.addDoubts(video.Stream.Index, doubtsOf(times), warnings)

		video.Frames.Metadata = feed.Add
		frames := &clockedFrames{frames: video.Frames, clock: times, end: feed.End}
		if !o.WantsTimecodes {
			return frames.next, nil
		}
		timecodes := feed.Timecodes(video.Header.Streams(), video.Stream)
		if timecodes == nil {
			return frames.next, nil
		}
		byStamp, isShared := c.Timecodes.(timecodesByStamp) // with the other originals of a reel
		if !isShared {
			byStamp = timecodesByStamp{}
			c.Timecodes = byStamp
		}
		return byStamp.noting(frames.next, timecodes), nil
	}
}

// timecodesByStamp is the time codes of an original's frames, by the counts of microseconds that they give to their
// copies. It is a [track.Labels].
type timecodesByStamp map[uint64]track.SourceLabel

func microsecondsOf(s stamp.Stamp) uint64 {
	micro, _ := s.In(stamp.Micro) // a count of nanoseconds always fits
	return micro.Count
}

// noting returns the same frames, and notes their time codes on the way.
func (t timecodesByStamp) noting(next provenance.TimedFrames, timecodes *metadata.Timecodes) provenance.TimedFrames {
	return func() (clock.Original, error) {
		frame, err := next()
		if err != nil {
			return frame, err
		}
		if timecode, ok := timecodes.Label(frame.Frame, frame.Stamp); ok {
			t[microsecondsOf(frame.Stamp)] = timecode
		}
		return frame, nil
	}
}

func (t timecodesByStamp) HasCome(clock.Frame) bool { return true }

func (t timecodesByStamp) Label(_ clock.Frame, s stamp.Stamp) (track.SourceLabel, bool) {
	timecode, ok := t[microsecondsOf(s)]
	return timecode, ok
}
