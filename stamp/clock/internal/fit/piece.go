package fit

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// This file chooses the next piece of a curve: the smoothest that still goes through the records.

// noiseMultiple is how many times the records' median roughness a line may lie from them. For normal noise that is two
// and a half standard deviations.
const noiseMultiple = 3

// aim is what a piece follows, and how far.
type aim struct {
	line
	end        time.Duration
	reach      time.Duration
	neighbours []point
	isChord    bool // the line joins two points, since none goes through more
}

// aimFrom begins with a reach, and halves that until the line goes through the points where the piece is to lie.
func (n noise) aimFrom(run []point, elapsed, reach time.Duration) aim {
	// A line is not followed far beyond its points, and a piece must not aim at where it has stopped.
	furthest := max(run[len(run)-1].elapsed, elapsed+leastReach/piecesPerReach)
	for ; ; reach /= 2 {
		a := aim{end: min(elapsed+reach/piecesPerReach, furthest), reach: reach}
		a.neighbours = around(run, a.end, reach)
		a.line = n.fitLine(a.neighbours)
		if n.goesThrough(&a, beside(run, elapsed, a.end)) {
			return a
		}
		if len(a.neighbours) <= 2*leastNeighbours || reach < leastPiece*piecesPerReach {
			return n.chordAt(run, elapsed, reach)
		}
	}
}

// leastPiece ends the halving even where points crowd: it is a frame at 1,000 a second.
const leastPiece = time.Millisecond

// beside returns the points between two places, and two more on either side.
func beside(run []point, from, to time.Duration) []point {
	const margin = 2
	return run[max(firstFrom(run, from)-margin, 0):min(firstFrom(run, to)+margin, len(run))]
}

// goesThrough reports whether a line is as near to some points as their noise allows. At the video's own speed that may
// be more than was expected, and a single point may be bad. At any other, the records are all that is known.
func (n noise) goesThrough(a *aim, points []point) bool {
	allowed := max(n.scatter, deadBand)
	if !n.isCoarse() {
		allowed += n.resolution
	}
	misses := missesOf(points, a.at)
	if a.isAnotherSpeed() {
		return worstOf(misses) <= allowed
	}
	miss := worstOf(withoutSpikes(misses))
	return miss <= allowed || miss <= noiseMultiple*roughness(a.neighbours)
}

// missesOf returns how much later each point is than a course says. A coarse point allows any time within its slack.
func missesOf(points []point, course func(elapsed time.Duration) time.Duration) []time.Duration {
	misses := make([]time.Duration, len(points))
	for i, p := range points {
		later := p.offset - course(p.elapsed)
		misses[i] = max(later, min(later+p.slack, 0))
	}
	return misses
}

// withoutSpikes returns the median of each three in a row.
func withoutSpikes(misses []time.Duration) (steady []time.Duration) {
	for i := 2; i < len(misses); i++ {
		a, b, c := misses[i-2], misses[i-1], misses[i]
		steady = append(steady, max(min(a, b), min(max(a, b), c)))
	}
	return steady
}

func worstOf(misses []time.Duration) (worst time.Duration) {
	for _, miss := range misses {
		worst = max(worst, miss.Abs())
	}
	return worst
}

// roughness returns how far a point usually lies from the line between the two beside it.
func roughness(points []point) time.Duration {
	var distances []time.Duration
	for i := 2; i < len(points); i++ {
		between := lineThrough(&points[i-2], &points[i])
		distances = append(distances, worstOf(missesOf(points[i-1:i], between.at)))
	}
	if len(distances) == 0 {
		return 0
	}
	slices.Sort(distances)
	return distances[len(distances)/2]
}

func lineThrough(a, b *point) line {
	l := line{first: a.elapsed, last: b.elapsed, offset: a.offset}
	if b.elapsed > a.elapsed {
		l.drift = float64(b.offset-a.offset) / float64(b.elapsed-a.elapsed)
	}
	return l
}

// chordAt aims along the line between the points on either side of a place, or the last two before it.
func (n noise) chordAt(run []point, elapsed, reach time.Duration) aim {
	next := min(max(firstFrom(run, elapsed+1), 1), len(run)-1)
	before, after := &run[max(next-1, 0)], &run[next]
	span := max(after.elapsed-before.elapsed, leastPiece)
	a := aim{line: lineThrough(before, after), end: after.elapsed, reach: reach, isChord: true}
	a.neighbours = beside(run, before.elapsed, after.elapsed+1)
	if a.end <= elapsed {
		a.end = elapsed + span
	}

	// Between two points the speed may change as it does around them. The error is greatest if it does so half way.
	var change float64
	for i := 1; i < len(a.neighbours); i++ {
		change = max(change, math.Abs(lineThrough(&a.neighbours[i-1], &a.neighbours[i]).drift-a.drift))
	}
	lever := max(span/2, before.elapsed-elapsed, a.end-after.elapsed)
	a.uncertainty = n.scatter + max(n.resolution, before.slack, after.slack) + time.Duration(change*float64(lever))
	return a
}

// uncertaintyOf measures a piece that follows an aim against the points where it lies.
func (n noise) uncertaintyOf(a *aim, run []point, from knot, course func(time.Duration) time.Duration) time.Duration {
	points := beside(run, from.elapsed, a.end)
	var doubt time.Duration
	for _, p := range points {
		doubt = max(doubt, p.doubt)
	}
	lag := max((course(from.elapsed) - a.at(from.elapsed)).Abs(), (course(a.end) - a.at(a.end)).Abs())
	if a.isChord {
		return max(a.uncertainty+lag, doubt)
	}
	misses := missesOf(points, a.at)
	isExact := a.drift == 0 && worstOf(misses) == 0
	counted := misses
	if !a.isAnotherSpeed() {
		counted = withoutSpikes(misses)
	}
	// At either end of a run, nothing tells a bad point from the beginning of a bend.
	if points[0] == run[0] {
		counted = append(counted, misses[0])
	}
	if points[len(points)-1] == run[len(run)-1] {
		counted = append(counted, misses[len(points)-1])
	}
	worst := max(a.uncertaintyAt(from.elapsed), a.uncertaintyAt(a.end), worstOf(counted)+n.roundingOf(points, isExact))
	if !isExact { // a miss is seen only at the records, and may grow between them
		worst += worst / 4
	}
	return max(worst+lag, doubt)
}

// roundingOf returns by how much the true time may be later than points say. If they all lie on a level line, the
// finest of them speaks for all.
func (n noise) roundingOf(points []point, areLevel bool) time.Duration {
	if !n.isCoarse() {
		return n.resolution
	}
	bySlack := func(a, b point) int { return cmp.Compare(a.slack, b.slack) }
	if areLevel {
		return slices.MinFunc(points, bySlack).slack
	}
	return slices.MaxFunc(points[min(1, len(points)-1):], bySlack).slack // the first of a run has not seen a tick
}
