package fit

import (
	"math"
	"sort"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

const (
	// leastReach is how far to either side of a place the points bear on it. More would average out more noise, but
	// follow a change of drift later, and hold more frames in memory.
	leastReach = 30 * time.Second
	// leastNeighbours is how many points to either side bear on it however far they are, so that a median can outvote
	// a bad one.
	leastNeighbours = 4
	// reachPerSlack widens the reach for a coarse clock. That shows a drift only once it has added up to the slack,
	// which at 100 parts in a million takes so many times as long.
	reachPerSlack = 10_000
	// piecesPerReach sets the length of a piece. Shorter ones would follow the line more closely, and cost more fits.
	piecesPerReach = 6
	// minSpacing is the least distance between points, which bounds their memory and still keeps all of a 10 Hz
	// receiver's. The first headPoints of a run are all kept, because its start is judged by them.
	minSpacing = 90 * time.Millisecond
	headPoints = 4 * leastNeighbours
	// deadBand is an error too small to be corrected, being a fraction of a frame at usual rates. Within it, frames
	// keep the container's spacing, and the frame of a run's first record shows that very time.
	deadBand = 5 * time.Millisecond
	// videoGap is how far past the end of a piece the next frame must be for the video to have a gap. The piece's
	// slope is a correction, and must not be carried on for long.
	videoGap = time.Second
	// slowestRatio is how many times slower than the video's the curve's time may run, for it must never stand still.
	slowestRatio = 1000
	// lockReach is how far from a locked record the clock still counts as locked: at 1 Hz, across a few lost fixes.
	lockReach = 2500 * time.Millisecond
)

// point is an inlier.
type point struct {
	segment, run int64
	elapsed      time.Duration
	offset       time.Duration // its time since the curve's origin, less its elapsed time
	slack        time.Duration
	locked       bool
}

// knot is an end of a piece.
type knot struct{ elapsed, offset time.Duration }

// curve maps the video's time to the records', in straight pieces. Each piece ends where a line through the points
// around that place says, and begins where the last one ended.
type curve struct {
	noise  noise
	origin stamp.Instant
	points []point // those that may still matter, in order

	// The piece in hand:
	run      int64 // runs count from 1
	from, to knot
	speed    float64

	inHoldover  bool // the latest place has no point in its own segment
	uncertainty time.Duration
}

// estimate is what a curve says of a place.
type estimate struct {
	time       stamp.Instant
	speed      float64 // exactly 1 unless no clock could be so far off
	isLocked   bool
	hasStepped bool
	inHoldover bool
}

func (c *curve) isEmpty() bool { return len(c.points) == 0 }

func (c *curve) add(r *Record) {
	t := stamp.Converter{}.Instant(r.Stamp)
	if c.isEmpty() {
		c.origin = t
	} else if c.isRedundant(r) {
		return
	}
	c.points = append(c.points, point{
		segment: r.Segment,
		run:     r.run,
		elapsed: r.Elapsed,
		offset:  t.Sub(c.origin) - r.Elapsed,
		slack:   r.slack,
		locked:  r.Stamp.Status.IsLocked(),
	})
}

// isRedundant reports whether an inlier is too near to the last point to be kept.
func (c *curve) isRedundant(r *Record) bool {
	n := len(c.points)
	isPastHead := n > headPoints && c.points[n-headPoints].run == r.run
	return isPastHead && c.points[n-1].run == r.run && r.Elapsed-c.points[n-1].elapsed < minSpacing
}

// has reports whether a segment has a point.
func (c *curve) has(segment int64) bool {
	i := sort.Search(len(c.points), func(i int) bool { return c.points[i].segment >= segment })
	return i < len(c.points) && c.points[i].segment == segment
}

// at is asked about places in order, once there is a point.
func (c *curve) at(here timeline.Place) estimate {
	next := sort.Search(len(c.points), func(i int) bool {
		return timeline.Place{Segment: c.points[i].segment, Elapsed: c.points[i].elapsed}.Compare(here) > 0
	})
	previous := max(next-1, 0)
	near := previous
	if next < len(c.points) && c.points[previous].segment != here.Segment && c.points[next].segment == here.Segment {
		near = next
	}
	isNewRun := c.run != c.points[near].run
	c.inHoldover = c.points[near].segment != here.Segment
	e := estimate{hasStepped: isNewRun && c.run != 0, inHoldover: c.inHoldover}
	for _, p := range c.points[previous:min(next+1, len(c.points))] {
		if p.locked && p.segment == here.Segment && (p.elapsed-here.Elapsed).Abs() <= lockReach {
			e.isLocked = true
		}
	}
	if isNewRun || here.Elapsed >= c.to.elapsed {
		c.beginPiece(near, here.Elapsed)
	}
	e.time = c.origin.Add(here.Elapsed + c.offsetAt(here.Elapsed))
	e.speed = c.speed
	return e
}

func (c *curve) offsetAt(elapsed time.Duration) time.Duration {
	share := float64(elapsed-c.from.elapsed) / float64(c.to.elapsed-c.from.elapsed)
	return c.from.offset + time.Duration(math.Round(share*float64(c.to.offset-c.from.offset)))
}

// beginPiece begins a piece at a place, in the run of the point near, and forgets the points that no longer matter.
func (c *curve) beginPiece(near int, elapsed time.Duration) {
	number := c.points[near].run
	first := sort.Search(near, func(i int) bool { return c.points[i].run >= number })
	length := sort.Search(len(c.points)-first, func(i int) bool { return c.points[first+i].run > number })
	run := c.points[first : first+length]

	reach := max(leastReach, reachPerSlack*run[len(run)/2].slack)
	end := elapsed + reach/piecesPerReach
	start := c.startOffset(run, elapsed, end, reach)
	neighbours := around(run, end, reach)
	target := c.noise.fitLine(neighbours)

	c.run = number
	c.from = knot{elapsed: elapsed, offset: start}
	c.to = knot{elapsed: end, offset: endOffset(c.from, end, target)}
	c.uncertainty = max(c.uncertainty, target.uncertainty)
	c.speed = 1
	if target.isAnotherSpeed() {
		c.speed += target.drift
	}
	behind := firstFrom(run, neighbours[0].elapsed)
	c.points = c.points[min(first+behind, near):]
}

// startOffset returns where a piece from elapsed to end begins.
func (c *curve) startOffset(run []point, elapsed, end, reach time.Duration) time.Duration {
	isNewRun := run[0].run != c.run
	if !isNewRun && elapsed-c.to.elapsed < videoGap {
		return c.offsetAt(elapsed)
	}
	l := c.noise.fitLine(around(run, elapsed, reach))
	offset := l.at(elapsed)
	if isNewRun && !c.noise.isCoarse() && run[0].elapsed < end && isFirstExact(run, l) {
		offset += run[0].offset - l.at(run[0].elapsed)
	}
	return offset
}

// endOffset returns where a piece that aims at a line ends.
func endOffset(from knot, end time.Duration, target line) time.Duration {
	lowest := from.offset - (end-from.elapsed)*(slowestRatio-1)/slowestRatio
	offset := max(target.at(end), lowest)
	// Noise is no reason to leave the container's time. The median of many points is surer than any one of them.
	if target.drift == 0 && (offset-from.offset).Abs() <= max(deadBand, target.uncertainty/3) {
		return from.offset
	}
	return offset
}

// isFirstExact reports whether the first point of a run may be taken as it is: it is near the line or, where each
// frame has a record, several of the next say just the same.
func isFirstExact(run []point, l line) bool {
	const same, soon = deadBand / 10, leastNeighbours * minSpacing
	first := &run[0]
	alike := 0
	for _, p := range run[1:min(len(run), headPoints)] {
		if (p.offset-first.offset).Abs() < same && p.elapsed-first.elapsed < soon {
			alike++
		}
	}
	return alike >= leastNeighbours || (first.offset-l.at(first.elapsed)).Abs() <= deadBand
}

// firstFrom returns the index of the first point of a run that is not before a place.
func firstFrom(run []point, elapsed time.Duration) int {
	return sort.Search(len(run), func(i int) bool { return run[i].elapsed >= elapsed })
}

// around returns the points of a run that bear on a place.
func around(run []point, elapsed, reach time.Duration) []point {
	elapsed = min(max(elapsed, run[0].elapsed), run[len(run)-1].elapsed)
	middle := firstFrom(run, elapsed)
	from := min(firstFrom(run, elapsed-reach), middle-leastNeighbours)
	to := max(firstFrom(run, elapsed+reach), middle+leastNeighbours)
	return run[max(from, 0):min(to, len(run))]
}
