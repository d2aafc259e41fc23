package ladder

import (
	"cmp"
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

// listRounding is how far a playlist's durations may be from its frames': less than any segment, and more than the
// frames at an end add up to.
const listRounding = 500 * time.Millisecond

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
	earliest := slices.MinFunc(videos, func(a, b *rendition) int {
		return cmp.Or(cmp.Compare(a.Discontinuities, b.Discontinuities),
			cmp.Compare(a.Segments[0].Sequence, b.Segments[0].Sequence))
	})
	for _, r := range videos {
		r.shared.Listed = r.Begin + r.windowIn(earliest) + r.leadingGaps().Duration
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
			r.shared.Offset = r.offsetBetween(ours, theirs, r.shared.Listed-base.shared.Listed)
		}
		r.shared.Start = ours.pts - r.shared.Offset
	}
	return nil
}

// windowIn returns where a playlist begins in one that begins no later. Variants must number their discontinuities
// alike (RFC 8216, 6.2.2), and most number their segments so too.
func (r *rendition) windowIn(other *rendition) (begins time.Duration) {
	if r.shared.IsKeyFrames && r.Discontinuities == other.Discontinuities {
		return 0
	}
	var at time.Duration
	discontinuities := other.Discontinuities
	for i := range other.Segments {
		s := &other.Segments[i]
		if s.Discontinuous {
			discontinuities++
		}
		if discontinuities == r.Discontinuities && (s.Discontinuous || s.Sequence == r.Segments[0].Sequence) {
			begins = at
		}
		at += s.Duration
	}
	return begins
}

// leadingGaps returns those before the rendition's first media, as one segment.
func (r *rendition) leadingGaps() (all playlist.Segment) {
	for i := range r.Segments {
		s := &r.Segments[i]
		all.Discontinuous = all.Discontinuous || (s.Discontinuous && i > 0)
		if !s.IsGap {
			break
		}
		all.Duration += s.Duration
	}
	return all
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

// beginsWith reports whether the playlists of two renditions list the same stretch of time, and their first
// frames are of one part of that.
func (r *rendition) beginsWith(other *rendition) bool {
	total := func(segments []playlist.Segment) (sum time.Duration) {
		for i := range segments {
			sum += segments[i].Duration
		}
		return sum
	}
	isAsLong := (total(r.Segments) - total(other.Segments)).Abs() < listRounding
	areInOnePart := !r.leadingGaps().Discontinuous && !other.leadingGaps().Discontinuous
	return isAsLong && areInOnePart && !r.shared.IsKeyFrames && r.Begin == other.Begin &&
		r.Discontinuities == other.Discontinuities && r.Segments[0].Sequence == other.Segments[0].Sequence
}

// offsetBetween returns by how much a rendition's PTS are later than those of another that it begins with. Its gaps put
// its first frame so much later.
func (r *rendition) offsetBetween(ours, theirs opening, later time.Duration) time.Duration {
	offset := ours.pts - later - theirs.pts
	slower := max(ours.period, theirs.period)
	hasOtherRate := slower-min(ours.period, theirs.period) > container.SameMoment
	switch {
	case offset.Abs() <= container.SameMoment:
		return 0
	case (ours.dts - later - theirs.dts).Abs() <= container.SameMoment: // only the reordering differs
		return offset
	case later != 0 && offset.Abs() < listRounding: // the gaps' durations are not exact
		return 0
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
