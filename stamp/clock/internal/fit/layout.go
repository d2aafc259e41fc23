package fit

import (
	"fmt"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// KLV in a file of its own has no places, so there is no trend to judge it by. Its counts are judged by their order
// alone, and each is then placed as much after the first as it says.

// longestSilence is how long a log may be silent within one run. Real ones are for minutes.
const longestSilence = time.Hour

// layout is what came of that.
type layout struct {
	span     time.Duration // from the first inlier to the last
	rejected int64
}

// FromCounts returns an Interpolator for records that have no timing but their counts. It may return [ErrNoRecord].
func FromCounts(times []klv.Time) (Interpolator, error) {
	var inliers []Record
	var rejected int64
	runs := risingRuns(times)
	hasSoundRun := slices.ContainsFunc(runs, isSoundRun)
	for i, run := range runs {
		if hasSoundRun && !isSoundRun(run) && !liesBetween(run, inliers, runs[i+1:]) {
			rejected += int64(len(run))
			continue
		}
		var err error
		if inliers, err = appendRun(inliers, run); err != nil {
			return Interpolator{}, err
		}
	}
	if len(inliers) == 0 || inliers[len(inliers)-1].Stamp.Count == 0 {
		return Interpolator{}, ErrNoRecord
	}
	span := inliers[len(inliers)-1].Elapsed
	return Interpolator{inliers: inliers, ended: true, layout: &layout{span: span, rejected: rejected}}, nil
}

func appendRun(inliers []Record, run []klv.Time) ([]Record, error) {
	for _, t := range run {
		r := Record{Report: Report{Time: t}, slope: 1}
		if len(inliers) > 0 {
			last := &inliers[len(inliers)-1]
			if r.since(last) < 0 {
				return nil, errors.Errorf("its time goes back from %s to %s, so it cannot be matched with the frames",
					last.Stamp, t.Stamp)
			}
			if r.since(last) == 0 {
				continue
			}
			r.Elapsed = r.since(&inliers[0])
		}
		inliers = append(inliers, r)
	}
	return inliers, nil
}

func isSoundRun(run []klv.Time) bool { return len(run) >= MinRun && isDate(run[0].Stamp) }

func isLater(t, than klv.Time) bool { return t.Stamp.Sub(than.Stamp) > 0 }

// risingRuns cuts times wherever they go back or fall silent for too long, and leaves out those that repeat.
func risingRuns(times []klv.Time) (runs [][]klv.Time) {
	times = slices.CompactFunc(slices.Clone(times), func(a, b klv.Time) bool { return a.Stamp.Sub(b.Stamp) == 0 })
	start := 0
	for i := 1; i < len(times); i++ {
		if step := times[i].Stamp.Sub(times[i-1].Stamp); step < 0 || step > longestSilence {
			runs = append(runs, times[start:i])
			start = i
		}
	}
	if start < len(times) {
		runs = append(runs, times[start:])
	}
	return isolateOutliers(runs)
}

// isolateOutliers gives a run of its own to one count that is a little ahead, which ends its run, or a little behind,
// which begins the next.
func isolateOutliers(runs [][]klv.Time) [][]klv.Time {
	for i := 0; i+1 < len(runs); i++ {
		run := runs[i]
		next := runs[i+1]
		last := len(run) - 1
		switch {
		case isLater(next[0], run[last]): // a silence parts them
		case last > 0 && isLater(next[0], run[last-1]):
			runs = slices.Replace(runs, i, i+1, run[:last], run[last:])
			i++
		case len(next) > 1 && isLater(next[1], run[last]):
			runs = slices.Replace(runs, i+1, i+2, next[:1], next[1:])
			i++
		}
	}
	return runs
}

// liesBetween reports whether a short run fits between the inliers and the next sound run, of which there is at least
// one or the other. At either end, it must be near.
func liesBetween(run []klv.Time, inliers []Record, rest [][]klv.Time) bool {
	next := slices.IndexFunc(rest, isSoundRun)
	first := run[0]
	last := run[len(run)-1]
	if len(inliers) == 0 {
		ahead := rest[next][0].Stamp.Sub(last.Stamp)
		return ahead > 0 && ahead < longestSilence
	}
	silence := first.Stamp.Sub(inliers[len(inliers)-1].Stamp)
	switch {
	case silence <= 0:
		return false
	case next < 0:
		return silence < longestSilence && len(rest) == 0
	}
	return isLater(rest[next][0], last)
}

// IsLaidOut reports whether the Interpolator is from [FromCounts].
func (t *Interpolator) IsLaidOut() bool { return t.layout != nil }

// LayoutDoubts returns the doubts about records from [FromCounts]. The offset is nil if the user gave none.
func (t *Interpolator) LayoutDoubts(offset *time.Duration) (all []doubt.Doubt) {
	if rejected := t.layout.rejected; rejected > 0 {
		all = append(all, doubt.Doubt{
			Kind:  doubt.Outlier,
			Count: rejected,
			Last:  doubt.ToTheEnd,
			Cause: fmt.Sprintf("KLV packets rejected, because the time is zero or an outlier: %d", rejected),
		})
	}
	latest := t.frames.Latest()
	video := latest.Elapsed + latest.Duration
	span := t.layout.span
	// A log of the same recording may run on for a packet at 1 Hz, or be longer by a rate that is a little wrong.
	harmlessExcess := max(time.Second, video/100)
	d := doubt.Doubt{Kind: doubt.Unplaced, Count: 1, Last: doubt.ToTheEnd}
	switch {
	case offset != nil && (*offset > span || *offset+video < 0):
		d.Cause = fmt.Sprintf("with an offset of %s, no frame lies within the %.1f s that the KLV covers",
			*offset, span.Seconds())
		d.Consequence = "the stamps only go on from its nearer end"
	case offset == nil && span > video+harmlessExcess:
		d.Size = span - video
		d.Cause = fmt.Sprintf("the KLV covers %.1f s and the video %.1f s, and both are taken to begin together",
			span.Seconds(), video.Seconds())
		d.Consequence = "if the KLV begins earlier, say by how much with --offset"
	default:
		return all
	}
	return append(all, d)
}
