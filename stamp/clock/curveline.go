package clock

import (
	"math"
	"slices"
	"time"
)

// line is the offset that some points agree on. Medians and quantiles make it, so that no one point moves it.
type line struct {
	first, last time.Duration // the places of the points
	offset      time.Duration // at the first
	drift       float64
	uncertainty time.Duration
}

// mostDrift covers any crystal, and a rate of 30 that is really 29.97.
const mostDrift = 0.002

// isPaced reports whether the drift is that of a time lapse or of slow motion.
func (l line) isPaced() bool { return math.Abs(l.drift) > 0.1 }

// at follows a clock's drift only as far beyond the points as they span.
func (l line) at(elapsed time.Duration) time.Duration {
	if span := l.last - l.first; !l.isPaced() {
		elapsed = min(max(elapsed, l.first-span), l.last+span)
	}
	return l.offset + l.gain(elapsed)
}

func (l line) gain(elapsed time.Duration) time.Duration {
	return time.Duration(math.Round(l.drift * float64(elapsed-l.first)))
}

// offsets returns the points' offsets without the drift, in order.
func (l line) offsets(points []point) []time.Duration {
	offsets := make([]time.Duration, len(points))
	for i, p := range points {
		offsets[i] = p.offset - l.gain(p.elapsed)
	}
	slices.Sort(offsets)
	return offsets
}

// lineThrough gives a line a drift only if the points show one beyond their own noise.
func (c *curve) lineThrough(points []point) line {
	level := line{first: points[0].elapsed, last: points[len(points)-1].elapsed}
	sloped := level
	sloped.drift = driftOf(points)
	if c.isCoarse() {
		misfit := level.riseToTicks(points)
		if misfit > 0 && sloped.riseToTicks(points) < misfit {
			return sloped
		}
		return level
	}
	level.centre(points)
	sloped.centre(points)
	// Three standard errors of the drift over the span. Few points may fall in line by chance.
	const few = 5
	n := len(points)
	noise := time.Duration(float64(sloped.uncertainty) * 1.5 * math.Sqrt(12/float64(n)))
	chance := c.scatter >> min(max(n-few, 0), 16)
	if math.Abs(sloped.drift) > mostDrift { // scatter can be a sawtooth, as where a receiver's rate beats with the records'
		chance = c.scatter
	}
	if sloped.gain(sloped.last).Abs() > max(noise, chance, 2*c.resolution+time.Millisecond) {
		level = sloped
	}
	if level.uncertainty = max(level.uncertainty, c.resolution); n <= few {
		level.uncertainty = max(level.uncertainty, c.scatter/time.Duration(min(n, 2)))
	}
	return level
}

// driftOf returns the median slope between pairs of points (Theil and Sen), of some that are evenly spread.
func driftOf(points []point) float64 {
	const most = 48
	step := (len(points) + most - 1) / most
	var slopes []float64
	for i := 0; i < len(points); i += step {
		for j := i + step; j < len(points); j += step {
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

// outliers returns how many of so many points, at either end of their range, are not counted.
func outliers(n int) int { return min(n/4, 1+n/50) }

// centre puts the line at the points' median.
func (l *line) centre(points []point) {
	offsets, n := l.offsets(points), len(points)
	low, high := offsets[(n-1)/2], offsets[n/2]
	l.offset = low + (high-low)/2
	l.uncertainty = max(l.offset-offsets[outliers(n)], offsets[n-1-outliers(n)]-l.offset)
}

// riseToTicks puts the line as low as it can be, given that a truncated record is never later than the true time.
// It returns by how much the line is then later than the points' slack allows.
func (l *line) riseToTicks(points []point) (misfit time.Duration) {
	n := len(points)
	offsets := l.offsets(points)
	if l.offset = offsets[n-1-outliers(n)]; n > 1 && offsets[n-1]-offsets[n-2] >= points[0].slack { // no other allows it
		l.offset = min(l.offset, offsets[n-2])
	}
	room := make([]time.Duration, n)
	for i, p := range points {
		room[i] = p.offset + p.slack - l.gain(p.elapsed) - l.offset
	}
	slices.Sort(room)
	// Where the points disagree by their slack, the clock has ticked just then, and drifts on either side.
	if l.uncertainty = room[outliers(n)]; l.uncertainty <= 0 {
		l.uncertainty = points[n/2].slack
	}
	return max(-room[outliers(n)], 0)
}
