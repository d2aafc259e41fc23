package clock

import (
	"fmt"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/pkg/errors"
)

// KLVFromTimes returns a clock for KLV that has no timing but its counts, such as a file of its own. The first count
// that is believed belongs to the first frame shown, unless Offset is set, and each other lies as much later as it says.
func KLVFromTimes(times []klv.Time, status stamp.Status) (*KLV, error) {
	c := &KLV{status: status, ended: true, apart: true}
	runs := runsOf(times)
	isSound := func(run []klv.Time) bool { return len(run) >= leastRun && isDate(run[0].Stamp) }
	isPicky, believed := slices.ContainsFunc(runs, isSound), &c.fit.believed
	for i, run := range runs {
		if isPicky && !isSound(run) && !liesBetween(run, *believed, runs[i+1:], isSound) {
			c.skipped += int64(len(run))
			continue
		}
		for _, t := range run {
			r := record{reported: reported{Time: t}, slope: 1}
			if n := len(*believed); n > 0 {
				last := &(*believed)[n-1]
				if r.since(last) < 0 {
					return nil, errors.Errorf("its time goes back from %s to %s, so it cannot be matched with the frames", last.Stamp, t.Stamp)
				} else if r.since(last) == 0 {
					continue
				}
				r.elapsed = r.since(&(*believed)[0])
			}
			*believed = append(*believed, r)
		}
	}
	if n := len(*believed); n == 0 || (*believed)[n-1].Stamp.Count == 0 {
		return nil, errors.WithStack(ErrNoKLV)
	}
	c.span = (*believed)[len(*believed)-1].elapsed
	return c, nil
}

// longestGap is how long a log may be silent. Real ones are for minutes.
const longestGap = time.Hour

// runsOf cuts times wherever they go back or leap, and leaves out those that repeat.
func runsOf(times []klv.Time) (runs [][]klv.Time) {
	times = slices.CompactFunc(slices.Clone(times), func(a, b klv.Time) bool { return a.Stamp.Sub(b.Stamp) == 0 })
	for start, i := 0, 1; start < len(times); i++ {
		if i == len(times) || times[i].Stamp.Sub(times[i-1].Stamp) < 0 || times[i].Stamp.Sub(times[i-1].Stamp) > longestGap {
			runs, start = append(runs, times[start:i]), i
		}
	}
	// One count that is a little ahead ends its run, and one a little behind begins the next.
	for i := 0; i+1 < len(runs); i++ {
		run, next := runs[i], runs[i+1]
		switch n := len(run); {
		case next[0].Stamp.Sub(run[n-1].Stamp) > 0:
		case n > 1 && next[0].Stamp.Sub(run[n-2].Stamp) > 0:
			runs, i = slices.Replace(runs, i, i+1, run[:n-1], run[n-1:]), i+1
		case len(next) > 1 && next[1].Stamp.Sub(run[n-1].Stamp) > 0:
			runs, i = slices.Replace(runs, i+1, i+2, next[:1], next[1:]), i+1
		}
	}
	return runs
}

// liesBetween reports whether a short run is a date that fits between what is believed and the next sound run. At
// either end, it must be near.
func liesBetween(run []klv.Time, believed []record, rest [][]klv.Time, isSound func([]klv.Time) bool) bool {
	next := slices.IndexFunc(rest, isSound)
	first, last := run[0].Stamp, run[len(run)-1].Stamp
	switch {
	case len(believed) == 0:
		ahead := rest[next][0].Stamp.Sub(last)
		return ahead > 0 && ahead < longestGap
	case first.Sub(believed[len(believed)-1].Stamp) <= 0:
		return false
	case next < 0:
		return first.Sub(believed[len(believed)-1].Stamp) < longestGap && len(rest) == 0
	}
	return rest[next][0].Stamp.Sub(last) > 0
}

// doubtsApart returns the doubts about KLV that has no timing but its counts.
func (c *KLV) doubtsApart() (all []Doubt) {
	if c.skipped > 0 {
		all = append(all, Doubt{Wild, c.skipped, 0, -1, 0, fmt.Sprintf("KLV packets rejected, because the time is zero or an outlier: %d", c.skipped)})
	}
	switch video := c.latest.Elapsed + c.latest.Duration; {
	case c.Offset != nil && (*c.Offset > c.span || *c.Offset+video < 0):
		all = append(all, Doubt{Unplaced, 1, 0, -1, 0, fmt.Sprintf("with an offset of %s, no frame lies within the %.1f s that the KLV covers; "+
			"the stamps only go on from its nearer end", *c.Offset, c.span.Seconds())})
	case c.Offset == nil && c.span > video+max(time.Second, video/100):
		all = append(all, Doubt{Unplaced, 1, 0, -1, 0, fmt.Sprintf("the KLV covers %.1f s and the video %.1f s, and both are taken to begin together; "+
			"if the KLV begins earlier, say by how much with --offset", c.span.Seconds(), video.Seconds())})
	}
	return all
}
