package ladder

import (
	"io"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file finds how the times of one rendition stand to those of another.
//
// The same picture is to have the same PTS in each (RFC 8216, 6.2.4). But renditions that were encoded one by one begin
// at different times if their pictures are reordered to different depths, and players cope with that.

// framesToMeasure is twice the deepest reordering, so that half of them are neighbours when they are shown.
const framesToMeasure = 32

// opening is how the video of a rendition begins.
type opening struct {
	pts, dts time.Duration // the earliest
	period   time.Duration
}

// compareTimes gives each rendition of video its start, period and offset, if there are several.
func (l *ladder) compareTimes() error {
	videos := l.videos()
	if len(videos) < 2 {
		return nil
	}
	if first, ok := l.files.in.SharedIndex.(*ladder); ok {
		for i, r := range first.videos() {
			*videos[i].shared = *r.shared
		}
		return nil
	}
	base := videos[max(slices.IndexFunc(videos, func(r *rendition) bool { return !r.shared.IsKeyFrames }), 0)]
	theirs, err := base.measureOpening()
	if err != nil {
		return err
	}
	for _, r := range videos {
		ours := theirs
		if r != base {
			if ours, err = r.measureOpening(); err != nil {
				return err
			}
		}
		r.shared.Period = ours.period
		if r.beginsWith(base) {
			r.shared.Offset = r.offsetBetween(ours, theirs)
		}
		r.shared.Start = ours.pts - r.shared.Offset
	}
	return nil
}

// measureOpening reads the first frames, with a reader of its own.
func (r *rendition) measureOpening() (o opening, err error) {
	silent := *r.ladder.files.in
	silent.Events = container.NoEvents
	apart := &ladder{
		Presentation: r.ladder.Presentation,
		files:        &files{ctx: r.ladder.files.ctx, in: &silent, root: r.ladder.files.root},
		keys:         r.ladder.keys,
	}
	again := apart.newRendition(r.Rendition, nil)
	defer again.close()
	if err := again.survey(); err != nil || again.video == nil {
		return o, err
	}
	var times []time.Duration
	for len(times) < framesToMeasure {
		p, err := again.media.Read()
		if errors.Is(err, io.EOF) || (p.Discontinuous && len(times) > 0) {
			break
		} else if err != nil {
			return o, err
		}
		if p.Stream != again.video || p.PTS == track.NoTimestamp || p.Discard {
			continue
		}
		if len(times) == 0 {
			o.dts = p.Stream.TimeOf(p.DTS)
		}
		times = append(times, p.Stream.TimeOf(p.PTS))
	}
	if len(times) > 0 {
		o.period = usualStep(times)
		o.pts = times[0]
	}
	return o, nil
}

// usualStep sorts some times, and returns the median of the steps between them, or zero if there are none.
func usualStep(times []time.Duration) time.Duration {
	slices.Sort(times)
	var steps []time.Duration
	for i := 1; i < len(times); i++ {
		steps = append(steps, times[i]-times[i-1])
	}
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return steps[(len(steps)-1)/2]
}

// beginsWith reports whether the playlists of two renditions list the same stretch of time.
func (r *rendition) beginsWith(other *rendition) bool {
	total := func(segments []playlist.Segment) (sum time.Duration) {
		for i := range segments {
			sum += segments[i].Duration
		}
		return sum
	}
	ours, theirs := &r.Segments[0], &other.Segments[0]
	const rounding = 500 * time.Millisecond // less than any segment, and more than the frames at an end add up to
	isAsLong := (total(r.Segments) - total(other.Segments)).Abs() < rounding
	return isAsLong && !r.shared.IsKeyFrames && !ours.IsGap && !theirs.IsGap && ours.Sequence == theirs.Sequence
}

// offsetBetween returns by how much a rendition's PTS are later than those of another that it begins with.
func (r *rendition) offsetBetween(ours, theirs opening) time.Duration {
	offset := ours.pts - theirs.pts
	slower := max(ours.period, theirs.period)
	hasOtherRate := slower-min(ours.period, theirs.period) > container.SameMoment
	switch {
	case offset.Abs() <= container.SameMoment:
		return 0
	case (ours.dts - theirs.dts).Abs() <= container.SameMoment: // only the reordering differs
		return offset
	case hasOtherRate && offset.Abs() < slower: // the slower one may begin with a later picture
		return 0
	}
	if events := r.ladder.files.in.Events; events.Finding != nil { // else its times are of no concern
		events.Warn.InStream(r.video.Index).Frames(0, 0).Doubt(offset).Printf(warning.OffsetAssumed,
			"its PTS begin %s from those of the first rendition, although the playlists begin together; "+
				"their first frames are taken for the same picture", offset.Round(time.Microsecond))
	}
	return offset
}
