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
	slack, doubt time.Duration
	locked       bool
}

// knot is an end of a piece.
type knot struct{ elapsed, offset time.Duration }

// curve maps the video's time to the records', in straight pieces. Each piece ends where a line through the points
// around that place says, and begins where the last one ended.
type curve struct {
	noise   noise
	origin  stamp.Instant
	points  []point // those that may still matter, in order
	skipped point   // the latest that was too near to the last to be kept

	// The piece in hand:
	run      int64 // runs count from 1
	from, to knot
	speed    float64
	reach    time.Duration
	latest   knot // the place that was last asked about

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
	}
	p := point{
		segment: r.Segment,
		run:     r.run,
		elapsed: r.Elapsed,
		offset:  t.Sub(c.origin) - r.Elapsed,
		slack:   r.slack,
		doubt:   r.doubt,
		locked:  r.Stamp.Status.IsLocked() && r.doubt == 0,
	}
	n := len(c.points)
	isPastHead := n > headPoints && c.points[n-headPoints].run == p.run
	isAlike := isPastHead && (p.offset-c.points[n-1].offset).Abs() <= max(c.noise.scatter, deadBand)
	if isAlike && p.elapsed-c.points[n-1].elapsed < minSpacing {
		c.skipped = p
		return
	}
	if isPastHead && !isAlike && c.skipped.elapsed > c.points[n-1].elapsed && c.skipped.run == p.run {
		c.points = append(c.points, c.skipped) // it is the corner of a bend
	}
	c.points = append(c.points, p)
}

// reaches reports whether no later point could bear on a piece that begins at a place. Those of a coarse clock bear on
// it from hours away.
func (c *curve) reaches(elapsed time.Duration) bool {
	n := len(c.points) - leastNeighbours
	return !c.noise.isCoarse() && n > 0 && c.points[n-1].elapsed > elapsed+2*leastReach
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
	c.latest = knot{elapsed: here.Elapsed, offset: c.offsetAt(here.Elapsed)}
	e.time = c.origin.Add(here.Elapsed + c.latest.offset)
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
	if number == c.run { // it grows back step by step, since each try costs a fit
		reach = min(reach, 2*c.reach)
	}
	target := c.noise.aimFrom(run, elapsed, reach)

	c.from = knot{elapsed: elapsed, offset: c.startOffset(run, elapsed, &target)}
	c.to = knot{elapsed: target.end, offset: endOffset(c.from, &target)}
	c.run = number
	c.reach = target.reach
	c.uncertainty = max(c.uncertainty, c.noise.uncertaintyOf(&target, run, c.from, c.offsetAt))
	c.speed = 1
	if target.isAnotherSpeed() {
		c.speed += target.drift
	}
	behind := firstFrom(run, target.neighbours[0].elapsed)
	c.points = c.points[max(min(first+behind, near-leastNeighbours), 0):]
}

// startOffset returns where a piece that follows an aim from a place begins.
func (c *curve) startOffset(run []point, elapsed time.Duration, target *aim) time.Duration {
	isNewRun := run[0].run != c.run
	switch {
	case target.isChord && isNewRun:
		return target.at(elapsed)
	case target.isChord: // the last piece may have run past a sharp bend
		return max(target.at(elapsed), c.latest.lowestAt(elapsed))
	case !isNewRun && elapsed-c.to.elapsed < videoGap:
		return c.offsetAt(elapsed)
	}
	l := c.noise.fitLine(around(run, elapsed, target.reach))
	offset := l.at(elapsed)
	if isNewRun && !c.noise.isCoarse() && run[0].elapsed < target.end && isFirstExact(run, l) {
		offset += run[0].offset - l.at(run[0].elapsed)
	}
	if !isNewRun {
		offset = max(offset, c.latest.lowestAt(elapsed))
	}
	return offset
}

// lowestAt returns the least offset at a later place with which time still runs on.
func (k knot) lowestAt(elapsed time.Duration) time.Duration {
	return k.offset - (elapsed-k.elapsed)*(slowestRatio-1)/slowestRatio
}

// endOffset returns where a piece that follows an aim ends.
func endOffset(from knot, target *aim) time.Duration {
	offset := max(target.at(target.end), from.lowestAt(target.end))
	// Noise is no reason to leave the container's time. The median of many points is surer than any one of them.
	isNoise := (offset - from.offset).Abs() <= max(deadBand, target.uncertainty/3)
	if target.drift == 0 && !target.isChord && isNoise {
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
