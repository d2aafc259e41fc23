package pair

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// offsetFinder settles how far into its source a copy begins, for pairing by time.
//
// We count from a video's first frame, and ffmpeg from its first sound. Where the sound begins first, that moves a copy
// against its source in two ways: a container of constant rate gets the gap filled with the first frame, and -ss cuts
// less of the video than it says. It finds the first where it can, and otherwise warns of both.
type offsetFinder struct {
	source, copied videoFile
	copyFormat     string
	copyHasSound   bool
	warn           warn.Func
}

const lateVideo = "the source's video begins %s after its sound"

// find returns the offset of a copy with the given first frame. The user may have given one.
func (o *offsetFinder) find(ctx context.Context, given *time.Duration, first clock.Frame) time.Duration {
	period := first.Duration
	mayBePadded := first.PTS == 0 || o.copyFormat == container.ProgramStream
	switch {
	case given != nil && *given > 0:
		o.checkCut(*given, o.source.delay(ctx), period, mayBePadded)
		return *given
	case given != nil:
		return *given
	case mayBePadded && period > 0:
		return -o.findPadding(ctx, period)
	}
	return 0
}

// checkCut warns if an offset that was copied from ffmpeg's -ss would be a frame or more off.
func (o *offsetFinder) checkCut(offset, delay, period time.Duration, mayBePadded bool) {
	if period <= 0 || delay.Round(period) == 0 {
		return
	}
	other := offset - delay
	if !mayBePadded {
		other = max(other, 0)
	}
	o.warn.Doubt(offset-other).Printf(warning.OffsetAssumed, lateVideo+", and --offset counts from the video; "+
		"if %s is what ffmpeg's -ss was given, which counts from the sound, give --offset=%s", delay, offset, other)
}

// findPadding returns the padding at the start of a copy, if all that can be measured agrees on it.
func (o *offsetFinder) findPadding(ctx context.Context, period time.Duration) time.Duration {
	delay := o.source.delay(ctx)
	repeats := int64(delay.Round(period) / period)
	if repeats == 0 {
		return 0
	}
	padding := time.Duration(repeats) * period
	shown := padding.Round(time.Microsecond)
	switch excess, known := o.excess(ctx); {
	case known && o.copyHasSound && excess.frames >= repeats && (excess.span-padding).Abs() < period/2:
		o.warn.Doubt(padding).Printf(warning.OffsetAssumed, lateVideo+", and the copy is that much longer; "+
			"so its first %s are taken for the padding that ffmpeg adds, unless you give --offset=0", delay, shown)
		return padding
	case known && !o.copyHasSound && excess.frames == 0:
		return 0
	}
	o.warn.Doubt(padding).Printf(warning.OffsetAssumed, lateVideo+"; give --offset=0 or, if the transcode filled "+
		"that gap with its first frame, as ffmpeg may for MP4, --offset=-%s", delay, shown)
	return 0
}

// excess returns by how much the copy is longer than its source, if they have the same rate.
func (o *offsetFinder) excess(ctx context.Context) (_ length, known bool) {
	ours := o.copied.length(ctx)
	if ours.period <= 0 {
		return length{}, false
	}
	theirs := o.source.length(ctx)
	sameRate := (ours.period - theirs.period).Abs() <= time.Millisecond // as fine as some containers count
	return length{frames: ours.frames - theirs.frames, span: ours.span - theirs.span}, sameRate
}
