package clock

import (
	"math"
	"sort"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// Believed records are smoothed into a curve of straight pieces. Each piece ends where a line through the records
// around that place says, and begins where the last one ended, so that what is learnt late bends time and never breaks it.

const (
	// leastReach is how far to either side of a place the records bear on it, and leastAround how many do at least.
	leastReach, leastAround = 30 * time.Second, 4
	// densest is the least distance between records that are kept.
	densest = 90 * time.Millisecond
	// keptWithin is how near to the line the first record of a run must be for its frame to show that very time.
	keptWithin = 5 * time.Millisecond
)

// point is a record that is believed.
type point struct {
	segment, run int64
	elapsed      time.Duration
	offset       time.Duration // its time since the curve's origin, less its elapsed time
	slack        time.Duration
	locked       bool
}

type knot struct{ elapsed, offset time.Duration }

type curve struct {
	resolution, scatter time.Duration

	origin stamp.Instant
	points []point

	run         int64 // of the piece in hand; runs count from 1
	from, to    knot
	pace        float64
	isAdrift    bool // the latest place has no record in its own recording
	uncertainty time.Duration
}

// location is what a curve says of a place.
type location struct {
	time                           stamp.Instant
	pace                           float64 // exactly 1 unless no clock could be so far off
	isLocked, hasStepped, isAdrift bool
}

// isCoarse reports whether the records' truncation is most of their error.
func (c *curve) isCoarse() bool { return c.resolution >= 100*time.Millisecond }

func (c *curve) add(r *record) {
	t := stamp.Converter{}.Instant(r.Stamp)
	if n := len(c.points); n == 0 {
		c.origin = t
	} else if last := &c.points[n-1]; last.run == r.run && r.elapsed-last.elapsed < densest && n > 4*leastAround && c.points[n-4*leastAround].run == r.run {
		return
	}
	c.points = append(c.points, point{r.segment, r.run, r.elapsed, t.Sub(c.origin) - r.elapsed, r.slack, r.Stamp.Status.IsLocked()})
}

func (c *curve) has(segment int64) bool {
	i := sort.Search(len(c.points), func(i int) bool { return c.points[i].segment >= segment })
	return i < len(c.points) && c.points[i].segment == segment
}

// at is asked about places in order, once there is a point.
func (c *curve) at(here place) location {
	next := sort.Search(len(c.points), func(i int) bool {
		return place{segment: c.points[i].segment, elapsed: c.points[i].elapsed}.compare(here) > 0
	})
	near := max(next-1, 0)
	if next < len(c.points) && c.points[near].segment != here.segment && c.points[next].segment == here.segment {
		near = next
	}
	l := location{hasStepped: c.run != 0 && c.run != c.points[near].run, isAdrift: c.points[near].segment != here.segment}
	for _, p := range c.points[max(next-1, 0):min(next+1, len(c.points))] {
		l.isLocked = l.isLocked || (p.locked && p.segment == here.segment && (p.elapsed-here.elapsed).Abs() <= lockReach)
	}
	if c.isAdrift = l.isAdrift; c.run != c.points[near].run || here.elapsed >= c.to.elapsed {
		c.bend(near, here.elapsed)
	}
	l.time, l.pace = c.origin.Add(here.elapsed+c.offsetAt(here.elapsed)), c.pace
	return l
}

func (c *curve) offsetAt(elapsed time.Duration) time.Duration {
	share := float64(elapsed-c.from.elapsed) / float64(c.to.elapsed-c.from.elapsed)
	return c.from.offset + time.Duration(math.Round(share*float64(c.to.offset-c.from.offset)))
}

// bend begins a piece at a place, in the run of a point, and forgets the points that no longer matter.
func (c *curve) bend(near int, elapsed time.Duration) {
	number := c.points[near].run
	first := sort.Search(near, func(i int) bool { return c.points[i].run >= number })
	run := c.points[first : first+sort.Search(len(c.points)-first, func(i int) bool { return c.points[first+i].run > number })]
	// A coarse clock shows a drift only once that has added up to its slack, which at 100 parts in a million takes this long.
	reach := max(leastReach, 10_000*run[len(run)/2].slack)
	end := elapsed + reach/6
	from := knot{elapsed, c.to.offset}
	switch {
	case number != c.run:
		l := c.lineThrough(around(run, elapsed, reach))
		if from.offset = l.at(elapsed); !c.isCoarse() && run[0].elapsed < end && isSound(run, l) {
			from.offset += run[0].offset - l.at(run[0].elapsed)
		}
	case elapsed-c.to.elapsed < time.Second:
		from.offset = c.offsetAt(elapsed)
	default: // the video has a gap
		from.offset = c.lineThrough(around(run, elapsed, reach)).at(elapsed)
	}
	kept := around(run, end, reach)
	l := c.lineThrough(kept)
	const slowest = 1000 // time never stands still
	c.run, c.from, c.to = number, from, knot{end, max(l.at(end), from.offset-(end-elapsed)*(slowest-1)/slowest)}
	if l.drift == 0 && (c.to.offset-from.offset).Abs() <= max(keptWithin, l.uncertainty/3) { // noise is no reason to leave the container's time
		c.to.offset = from.offset
	}
	if c.pace, c.uncertainty = 1, max(c.uncertainty, l.uncertainty); l.isPaced() {
		c.pace += l.drift
	}
	behind := sort.Search(len(run), func(i int) bool { return run[i].elapsed >= kept[0].elapsed })
	c.points = c.points[min(first+behind, near):]
}

// isSound reports whether the first point of a run may be taken as it is: it is near the line or, where each frame has
// a record, several of the next say just the same.
func isSound(run []point, l line) bool {
	first, alike := &run[0], 0
	for _, p := range run[1:min(len(run), 4*leastAround)] {
		if (p.offset-first.offset).Abs() < keptWithin/10 && p.elapsed-first.elapsed < leastAround*densest {
			alike++
		}
	}
	return alike >= leastAround || (first.offset-l.at(first.elapsed)).Abs() <= keptWithin
}

// around returns the points of a run that bear on a place.
func around(run []point, elapsed, reach time.Duration) []point {
	index := func(at time.Duration) int {
		return sort.Search(len(run), func(i int) bool { return run[i].elapsed >= at })
	}
	elapsed = min(max(elapsed, run[0].elapsed), run[len(run)-1].elapsed)
	middle := index(elapsed)
	return run[max(min(index(elapsed-reach), middle-leastAround), 0):min(max(index(elapsed+reach), middle+leastAround), len(run))]
}
