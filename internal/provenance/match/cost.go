package match

import "math"

const (
	// costRadius is how many frames each way from the best match have their costs kept. A line seldom passes further
	// from it, and each costs a comparison for every frame.
	costRadius = 3
	// costUnit makes a uint16 hold costs up to 16.
	costUnit = 1.0 / 4096
	// negligibleCost is a difference that is worth nothing by itself: a residual that is 10% larger.
	negligibleCost = 0.1
	// chanceCost is what noise alone makes of a frame far from the best match, which may show just the same. No cost is
	// below zero, so over many frames it would add up.
	chanceCost = 0.03
	// fadedEnergy, two levels, is the most detail of a picture that is like none of the source only because it has
	// nearly faded out.
	fadedEnergy = 16 * flatEnergy
	// staleCost is as much as an encoder explains by leaving a picture as it was: a residual about twice as large.
	staleCost = 0.8
	// shakenPresumption is as much as a stabiliser's turning, zooming and filling of the edges cost a picture's own
	// source: a residual nearly three times as large.
	shakenPresumption = 1.0
	// A frame's novelty is one half if it has changed by one part in expectedChangeRatio of what its source did, plus
	// one part in residualChangeRatio of its own residual, which noise alone changes. Lower ratios would discount more
	// frames, and so leave more in doubt.
	expectedChangeRatio = 4
	residualChangeRatio = 25
)

// content is what a frame of the copy shows.
type content uint8

const (
	matched   content = iota // something of the source
	blank                    // nothing
	unrelated                // something that is nowhere in the source
)

// bestMatch is how one frame of the copy compares with the source. There is one for each, so it is kept small.
type bestMatch struct {
	source   int32 // the frame that is most like it
	residual float32
	costs    [2*costRadius + 1]uint16 // of the frames around that one, in costUnits
	content  content
	likeness likeness
	novelty  uint8 // how much of it the encoder has sent anew, out of 255
}

func newBestMatch(pictures *comparer, frame int, best candidate) bestMatch {
	m := bestMatch{
		source:   int32(best.source),
		residual: float32(best.residual),
		likeness: likenessOf(math.Log(pictures.unexplained(frame, best))),
		novelty:  uint8(math.MaxUint8 * novelty(pictures, frame, best)),
	}
	for i := range m.costs {
		cost := math.Log(pictures.try(frame, best.source+i-costRadius).residual / best.residual)
		m.costs[i] = uint16(clamp(cost/costUnit, 0, math.MaxUint16))
	}
	switch shown := pictures.ofCopy(frame); {
	case shown.isFlat():
		m.content = blank
	case pictures.isAlike(frame, best):
	case shown.energy < fadedEnergy:
		m.content = blank
	default:
		m.content = unrelated
	}
	return m
}

// novelty compares how much a frame differs from the one before with how much its source does, from 0 to 1.
func novelty(pictures *comparer, frame int, best candidate) float64 {
	if frame == 0 {
		return 1
	}
	change := func(a, b *picture) float64 { return max(pictures.measure(a, b)-pictures.floor(a), 0) }
	now := pictures.ofCopy(frame)
	before := pictures.ofCopy(frame - 1)
	source := pictures.ofSource(best.source)
	next := pictures.ofSource(pictures.videos.source.clamp(best.source + 1))
	expected := change(source, next) * now.energy / (source.energy + roundingEnergy) // at the copy's contrast
	made := change(now, before)
	half := expected/expectedChangeRatio + best.residual/residualChangeRatio
	return made * made / (made*made + half*half)
}

func (m *bestMatch) candidate() candidate { return candidate{int(m.source), float64(m.residual)} }

// costAt returns the cost of a frame that is at most costRadius from the best.
func (m *bestMatch) costAt(distance int) float64 {
	return float64(m.costs[costRadius+distance]) * costUnit
}

// distinctness returns by how much the picture tells its best match from the frames some way off.
func (m *bestMatch) distinctness() float64 {
	return (m.costAt(-costRadius) + m.costAt(costRadius)) * float64(m.novelty)
}

// costTable says how well any frame of the source fits any frame of the copy.
type costTable struct {
	pictures *comparer
	matches  []bestMatch // one for each frame of the copy
	// presumption is how much evidence against the frame of its own number is needed, for any to count.
	presumption float64
}

func newCostTable(pictures *comparer, matches []bestMatch) *costTable {
	t := &costTable{pictures: pictures, matches: matches}
	if pictures.isShaken && pictures.videos.haveSameTiming() {
		t.presumption = shakenPresumption
	}
	return t
}

// best returns the frame of the source that is most like one of the copy.
func (t *costTable) best(frame int) int { return int(t.matches[frame].source) }

func (t *costTable) isMatched(frame int) bool { return t.matches[frame].content == matched }

// cost says how much worse a frame of the source fits a frame of the copy than the best one does. It is the logarithm
// of the ratio of their residuals, and so does not depend on the copy's quality.
func (t *costTable) cost(frame, source int) float64 {
	if source == frame {
		return max(t.measuredCost(frame, source)-t.presumption, 0)
	}
	return t.measuredCost(frame, source)
}

// score is that of a guess, for one pair.
func (t *costTable) score(frame, source int) float64 {
	return t.matches[frame].likeness.score() + t.measuredCost(frame, source)
}

func (t *costTable) measuredCost(frame, source int) float64 {
	m := &t.matches[frame]
	if m.content != matched {
		return 0
	}
	if distance := t.pictures.videos.source.clamp(source) - int(m.source); abs(distance) <= costRadius {
		return m.costAt(distance)
	}
	return max(math.Log(t.pictures.try(frame, source).residual/float64(m.residual))-chanceCost, 0)
}

// evidence is the part of a cost that proves something. An encoder leaves small changes unsent, so a frame may look
// like an older one than it is, and so may all that follow it. A cost counts as far as the frame is new, or as far as
// it is over staleCost.
func (t *costTable) evidence(frame, source int) float64 {
	cost := t.cost(frame, source)
	return max(cost*float64(t.matches[frame].novelty)/math.MaxUint8, cost-staleCost)
}

// sharpness returns by how much a best match beats both its neighbours in the source. It is zero unless the match lies
// between those of its neighbours in the copy, which that of a picture borrowed from the next or the last does not.
func (t *costTable) sharpness(frame int) float64 {
	m := &t.matches[frame]
	isAfterPrevious := frame == 0 || t.matches[frame-1].source < m.source
	isBeforeNext := frame+1 == len(t.matches) || t.matches[frame+1].source > m.source
	if m.content != matched || !isAfterPrevious || !isBeforeNext {
		return 0
	}
	return min(m.costAt(-1), m.costAt(1))
}

// showsNoSource reports whether a frame shows something else than a frame of the source, or nothing where that clearly
// shows something.
func (t *costTable) showsNoSource(frame, source int) bool {
	const clearEnergy = 4 * flatEnergy // a whole level, which compression would not have wiped out
	c := t.matches[frame].content
	return c == unrelated || (c == blank && t.pictures.ofSource(source).energy > clearEnergy)
}
