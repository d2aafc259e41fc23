package match

import (
	"math"
	"slices"
)

// penalties are on the scale of [costTable.cost], and rise with the noise in the costs.
type penalties struct {
	// costThreshold is the cost past which a picture is trusted, and not the line. No frame costs a line more, so that
	// one bad picture cannot break it.
	costThreshold float64
	// newLine is what each line after the first costs: a few pictures must reach the threshold, or many mildly
	// disagree.
	newLine float64
	// noise is what one picture in ten costs on its true line, or more.
	noise float64
}

// firstPenalties serve until the noise has been measured. Three pictures at the threshold pay for a new line.
var firstPenalties = penalties{costThreshold: 0.5, newLine: 1.5}

// The penalties of a copy with no noise, and how they rise with it. Higher ones keep a noisy copy on its line, and
// miss more short clips and dropped frames.
const (
	leastThreshold    = 0.25
	thresholdPerNoise = 3   // times the ninth decile of the costs on the path
	maxThreshold      = 0.8 // so that even in a noisy copy, a residual of over twice the best is trusted
	leastNewLine      = 1
	newLinePerNoise   = 40   // times their mean
	noiseSamples      = 4096 // about how many frames are enough to measure those
)

// Most copies go at normal speed. Any other has more freedom to fit noise, so it must explain the pictures clearly
// better.
const (
	otherSpeedPenalty = 0.2   // more for a new line, besides the speed's complexity
	otherSpeedFactor  = 1.5   // on the cost of each frame
	otherSpeedCost    = 0.003 // and more for each, so that normal speed wins where nothing moves
)

// Another explanation may be the right one if it costs no more than the best, and these.
const (
	// costMargin is about one picture that is clearly against it.
	costMargin = 0.25
	// noiseShare is of the best one's own cost. That cost is noise, and some of it leans one way, so that no number of
	// frames averages it out.
	noiseShare = 0.6
)

// penalty returns what a new line costs more at this speed.
func (s speed) penalty() float64 {
	if s == normalSpeed {
		return 0
	}
	return otherSpeedPenalty + s.complexity
}

// weigh returns what a frame's cost counts for at this speed.
func (s speed) weigh(cost float64) float64 {
	if s == normalSpeed {
		return cost
	}
	return cost*otherSpeedFactor + otherSpeedCost
}

// model says what it costs to explain frames by a line.
type model struct {
	videos    *videos
	costs     *costTable
	penalties penalties
}

func newModel(v *videos, costs *costTable) *model {
	return &model{videos: v, costs: costs, penalties: firstPenalties}
}

// cappedCost returns a picture's evidence against a frame of the source, up to the threshold.
func (m *model) cappedCost(frame, source int) float64 {
	return min(m.costs.evidence(frame, source), m.penalties.costThreshold)
}

// frameCost returns what a frame costs on a line.
func (m *model) frameCost(frame int, l line) float64 {
	return l.speed.weigh(m.cappedCost(frame, m.videos.on(l, frame)))
}

// segmentCost returns what a segment's frames cost on its own line.
func (m *model) segmentCost(s segment) float64 { return m.costUpTo(math.Inf(1), s.line, s) }

// costsAtMost reports whether a segment's frames would cost no more than a limit on another line.
func (m *model) costsAtMost(limit float64, l line, s segment) bool {
	return m.costUpTo(limit, l, s) <= limit
}

// costUpTo stops counting past the limit, because a line that is far off needs pictures to be compared.
func (m *model) costUpTo(limit float64, l line, s segment) (sum float64) {
	for frame := s.from; frame < s.to && sum <= limit; frame++ {
		sum += m.frameCost(frame, l)
	}
	return sum
}

// outOfStep counts the frames of a segment whose pictures are against its line.
func (m *model) outOfStep(s segment) (count int) {
	for frame := s.from; frame < s.to; frame++ {
		if m.costs.evidence(frame, m.videos.on(s.line, frame)) > m.penalties.costThreshold {
			count++
		}
	}
	return count
}

// calibrate sets the penalties by how much the pictures disagree with a first path.
func (m *model) calibrate(segments []segment) {
	stride := 1 + m.videos.copied.frames/noiseSamples
	var costs []float64
	var sum float64
	for _, s := range segments {
		for frame := s.from; frame < s.to; frame++ {
			if frame%stride == 0 {
				costs = append(costs, m.costs.cost(frame, m.videos.on(s.line, frame)))
				sum += m.frameCost(frame, s.line)
			}
		}
	}
	if len(costs) == 0 {
		return
	}
	slices.Sort(costs)
	ninthDecile := costs[len(costs)*9/10]
	m.penalties = penalties{
		costThreshold: min(leastThreshold+thresholdPerNoise*ninthDecile, maxThreshold),
		noise:         ninthDecile,
		newLine:       leastNewLine + newLinePerNoise*sum/float64(len(costs)),
	}
}

// cut is the frames at which one segment may end and the next begin.
type cut struct{ earliest, best, latest int }

// cutBetween moves the boundary of two segments each way, until that costs as much as a new line.
func (m *model) cutBetween(before, after segment) cut {
	type option struct {
		at   int
		cost float64 // more than where the boundary is
	}
	options := []option{{at: after.from}}
	var least float64
	try := func(at int, cost float64) {
		options = append(options, option{at, cost})
		least = min(least, cost)
	}
	cost := 0.0
	for frame := after.from - 1; frame > before.from && cost < least+m.penalties.newLine; frame-- {
		cost += m.frameCost(frame, after.line) - m.frameCost(frame, before.line)
		try(frame, cost)
	}
	cost = 0
	for frame := after.from; frame+1 < after.to && cost < least+m.penalties.newLine; frame++ {
		cost += m.frameCost(frame, before.line) - m.frameCost(frame, after.line)
		try(frame+1, cost)
	}
	c := cut{earliest: after.to, best: after.from, latest: before.from}
	for _, o := range slices.Backward(options) { // so that of equals, the first that was tried is the best
		if o.cost == least {
			c.best = o.at
		}
		if o.cost <= least+costMargin {
			c.earliest = min(c.earliest, o.at)
			c.latest = max(c.latest, o.at)
		}
	}
	return c
}
