package fit

import (
	"math"
	"slices"
	"time"
)

const (
	// coarseResolution is the step from which truncation, being several frames, is most of a record's error.
	coarseResolution = 100 * time.Millisecond
	// maxDrift is the most by which a real clock drifts.
	maxDrift = 1.0 / driftRatio
	// minSpeedChange is the drift from which the records are taken for those of a time lapse or of slow motion. It is
	// far above maxDrift, and above the 4% between 24 and 25 frames a second.
	minSpeedChange = 0.1
	// fewPoints is how many may well fall in line by chance, or lie close together although their clock scatters.
	fewPoints = 5
	// maxSlopePoints bounds the pairs whose slopes are sorted, at about a thousand.
	maxSlopePoints = 48
)

// line is the offset that some points agree on. Medians and quantiles make it, so that no one point moves it.
type line struct {
	first, last time.Duration // the places of the points
	offset      time.Duration // at the first
	drift       float64
	uncertainty time.Duration
}

// noise is what is known beforehand of the errors of a source's records.
type noise struct{ resolution, scatter time.Duration }

func (n noise) isCoarse() bool { return n.resolution >= coarseResolution }

// fitLine gives a line a drift only if the points show one beyond their own noise.
func (n noise) fitLine(points []point) line {
	level := line{first: points[0].elapsed, last: points[len(points)-1].elapsed}
	sloped := level
	sloped.drift = medianSlope(points)
	if n.isCoarse() {
		misfit := level.restOnTicks(points)
		if misfit > 0 && sloped.restOnTicks(points) < misfit {
			return sloped
		}
		return level
	}
	level.centre(points)
	sloped.centre(points)
	best := level
	if n.isSignificant(sloped, len(points)) {
		best = sloped
	}
	best.uncertainty = max(best.uncertainty, n.resolution)
	switch {
	case len(points) == 1:
		best.uncertainty = max(best.uncertainty, n.scatter)
	case len(points) <= fewPoints:
		best.uncertainty = max(best.uncertainty, n.scatter/2)
	}
	return best
}

// isSignificant reports whether what a line through so many points gains over their span is more than noise explains.
func (n noise) isSignificant(l line, points int) bool {
	// For evenly spread points, that gain has a standard error of σ√(12/n). The uncertainty stands for 2σ, so this is
	// three standard errors.
	fromNoise := time.Duration(float64(l.uncertainty) * 1.5 * math.Sqrt(12/float64(points)))
	// Each further point makes it half as likely that scatter has put them in line.
	const maxHalvings = 16
	byChance := n.scatter >> min(max(points-fewPoints, 0), maxHalvings)
	if math.Abs(l.drift) > maxDrift { // scatter can be a sawtooth, as where a receiver's rate beats with the records'
		byChance = n.scatter
	}
	fromRounding := 2*n.resolution + time.Millisecond // of the records at both ends, and of the container's time
	return l.gain(l.last).Abs() > max(fromNoise, byChance, fromRounding)
}

// medianSlope returns the median slope between pairs of points (Theil and Sen), of some that are evenly spread.
func medianSlope(points []point) float64 {
	stride := (len(points) + maxSlopePoints - 1) / maxSlopePoints
	var slopes []float64
	for i := 0; i < len(points); i += stride {
		for j := i + stride; j < len(points); j += stride {
			if span := points[j].elapsed - points[i].elapsed; span > 0 {
				slopes = append(slopes, float64(points[j].offset-points[i].offset)/float64(span))
			}
		}
	}
	if len(slopes) == 0 {
		return 0
	}
	slices.Sort(slopes)
	return slopes[len(slopes)/2]
}

// isAnotherSpeed reports whether the drift is that of a time lapse or of slow motion.
func (l *line) isAnotherSpeed() bool { return math.Abs(l.drift) > minSpeedChange }

// at follows a clock's drift only as far beyond the points as they span.
func (l *line) at(elapsed time.Duration) time.Duration {
	if !l.isAnotherSpeed() {
		span := l.last - l.first
		elapsed = min(max(elapsed, l.first-span), l.last+span)
	}
	return l.offset + l.gain(elapsed)
}

// uncertaintyAt is greater beyond the points, for as far as a drift is followed there: noise may have tilted the line.
func (l *line) uncertaintyAt(elapsed time.Duration) time.Duration {
	span := l.last - l.first
	beyond := max(l.first-elapsed, elapsed-l.last, 0)
	if l.drift == 0 || span == 0 {
		return l.uncertainty
	}
	tilt := 2 * float64(l.uncertainty) / float64(span)
	if !l.isAnotherSpeed() { // all of the drift may be noise
		beyond = min(beyond, span)
		tilt = max(tilt, math.Abs(l.drift))
	}
	return l.uncertainty + time.Duration(tilt*float64(beyond))
}

// gain returns what the drift has added up to at a place.
func (l *line) gain(elapsed time.Duration) time.Duration {
	return time.Duration(math.Round(l.drift * float64(elapsed-l.first)))
}

// sortedOffsets returns the points' offsets without the drift.
func (l *line) sortedOffsets(points []point) []time.Duration {
	offsets := make([]time.Duration, len(points))
	for i, p := range points {
		offsets[i] = p.offset - l.gain(p.elapsed)
	}
	slices.Sort(offsets)
	return offsets
}

// trimmed returns how many of n points, at either end of their range, are not counted: one and 2%, but no more than a
// quarter. What is left spans about two standard deviations to either side.
func trimmed(n int) int { return min(n/4, 1+n/50) }

// centre puts the line at the points' median.
func (l *line) centre(points []point) {
	offsets := l.sortedOffsets(points)
	n := len(points)
	low := offsets[(n-1)/2]
	high := offsets[n/2]
	l.offset = low + (high-low)/2
	l.uncertainty = max(l.offset-offsets[trimmed(n)], offsets[n-1-trimmed(n)]-l.offset)
}

// restOnTicks puts the line as low as it can be, given that a truncated record is never later than the true time.
// It returns by how much the line is then later than the points' slack allows.
func (l *line) restOnTicks(points []point) (misfit time.Duration) {
	offsets := l.sortedOffsets(points)
	n := len(points)
	l.offset = offsets[n-1-trimmed(n)]
	if n > 1 && offsets[n-1]-offsets[n-2] >= points[0].slack { // the highest is beyond the slack of every other
		l.offset = min(l.offset, offsets[n-2])
	}
	room := make([]time.Duration, n) // how much later than the line each point allows the true time to be
	for i, p := range points {
		room[i] = p.offset + p.slack - l.gain(p.elapsed) - l.offset
	}
	slices.Sort(room)
	leastRoom := room[trimmed(n)]
	l.uncertainty = leastRoom
	if leastRoom <= 0 { // the points disagree by their slack: the clock has ticked just then, and drifts on either side
		l.uncertainty = points[n/2].slack
	}
	return max(-leastRoom, 0)
}
