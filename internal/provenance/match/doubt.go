package match

import "math"

const (
	// marginPerFrame is the margin for each frame that a rival line moves, up to costMargin. It keeps a line that moves
	// only a few frames from getting all of that.
	marginPerFrame = negligibleCost / 4
	// finestPhases is enough to move by one frame the drops of a rate that differs by one part in a thousand.
	finestPhases = 1024
	// A slip is given up once it is behind by slipHorizon times the penalty of a new line. It is allowed slipShare of
	// the noise, which is less than a whole line is, because it has far more places to fit.
	slipHorizon = 3
	slipShare   = noiseShare / 2
	// minStillFrames is the least by which a segment is slid over a still scene. Over fewer, a slow scene looks still.
	minStillFrames = 8
	// Two frames of a still scene differ by at most faintShare of their detail and faintEnergy. More would cover worse
	// encoders, and take more slow scenes for still ones.
	faintShare  = 0.01
	faintEnergy = 4 * roundingEnergy
)

// allow widens the doubt of some frames to another line, where their own pictures are not against it.
func allow(m *model, pairs []Pair, other segment) {
	for frame := other.from; frame < other.to; frame++ {
		source := m.videos.clampedOn(other.line, frame)
		if m.costs.evidence(frame, source) <= m.penalties.costThreshold {
			pairs[frame].widen(source)
		}
	}
}

// doubtCut allows either line for the frames among which the cut between two segments may lie.
func doubtCut(m *model, pairs []Pair, before, after segment) {
	c := m.cutBetween(before, after)
	allow(m, pairs, segment{before.line, stretch{after.from, c.latest}})
	allow(m, pairs, segment{after.line, stretch{c.earliest, after.from}})
}

// rivalLines tries other lines for one segment, and widens its frames' doubt to each that would do.
type rivalLines struct {
	job    *job
	model  *model
	videos *videos
	pairs  []Pair

	own        segment
	ownCost    float64
	furthest   [len(directions)]line // the earliest and the latest of that speed that would do
	lookalikes []int                 // of one of its pictures, once they are needed
	ownOutside int                   // for how many frames its line has none of the source
}

func newRivalLines(run *job, m *model, pairs []Pair, s segment) *rivalLines {
	return &rivalLines{
		job:        run,
		model:      m,
		videos:     m.videos,
		pairs:      pairs,
		own:        s,
		ownCost:    m.segmentCost(s),
		furthest:   [...]line{s.line, s.line},
		ownOutside: m.videos.outside(s.line, s),
	}
}

// tryAll tries the segment further and further along the source, wherever else its pictures were seen, and at the
// other speeds. It returns the earliest and the latest lines that would do.
func (r *rivalLines) tryAll(x *index, speeds []speed) [len(directions)]line {
	for i, direction := range directions {
		oneFrame := float64(direction) * r.videos.source.period
		r.slideWithinFrame(oneFrame)
		for _, end := range directions {
			if !r.videos.isFrameForFrame(r.own) {
				r.trySlip(oneFrame, end)
			}
		}
		r.slide(r.own.line, oneFrame, 1, r.try)
		r.slide(r.own.line, oneFrame, minStillFrames, r.tryAsStill)
		if r.tryRepeats(x, direction) {
			r.slide(r.furthest[i], oneFrame, 1, r.try)
		}
	}
	for _, s := range speeds {
		if r.own.line.speed != normalSpeed && s != r.own.line.speed {
			r.trySpeed(s)
		}
	}
	return r.furthest
}

// slideWithinFrame shifts the line by a little, and by twice as much for as long as that would do.
func (r *rivalLines) slideWithinFrame(oneFrame float64) {
	const justUnder = 0.97 // on the very start of a frame, rounding would move some frames and not others
	for part := justUnder / finestPhases; part < justUnder; part *= 2 {
		if !r.try(r.own.line.shifted(part * oneFrame)) {
			return
		}
	}
}

// slide finds the furthest shift by whole frames, from the least, that would do: by doubling, and then by bisection.
func (r *rivalLines) slide(from line, oneFrame float64, least int, try func(line) bool) {
	wouldDo := func(frames int) bool { return try(from.shifted(float64(frames) * oneFrame)) }
	good := least - 1
	bad := least
	for bad <= r.videos.source.frames && wouldDo(bad) {
		good = bad
		bad *= 2
	}
	for bad-good > 1 {
		middle := (good + bad) / 2
		if wouldDo(middle) {
			good = middle
		} else {
			bad = middle
		}
	}
}

// tryRepeats looks in one direction for the furthest place where the scene repeats itself, as waves or a lap do, and
// reports whether there is one.
func (r *rivalLines) tryRepeats(x *index, direction int) bool {
	pictures := r.model.costs.pictures
	source := &r.videos.source
	frame := mostDistinct(r.model.costs, r.own.stretch)
	if frame == None || r.videos.room(r.own.line, r.own.stretch, direction) == 0 {
		return false
	}
	if r.lookalikes == nil {
		like := fingerprintOf(pictures.view, pictures.ofCopy(frame))
		r.lookalikes = x.lookalikes(&like, r.model.costs.best(frame))
	}
	own := r.videos.clampedOn(r.own.line, frame)
	for i := range r.lookalikes {
		if direction > 0 {
			i = len(r.lookalikes) - 1 - i
		}
		if (r.lookalikes[i]-own)*direction <= 1 {
			break
		}
		best := pictures.climb(frame, r.lookalikes[i], max(x.stride/2, 1)).source
		for _, near := range [...]int{best, best - 1, best + 1, best - 2, best + 2} { // noise moves a best match
			isFurther := (near-own)*direction > 1 && source.has(near)
			if isFurther && r.try(r.own.line.shifted(source.at(near)-source.at(own))) {
				return true
			}
		}
	}
	return false
}

// trySpeed tries each phase of the frame in the middle of the segment, and of the frames on either side.
func (r *rivalLines) trySpeed(s speed) {
	middle := (r.own.from + r.own.to) / 2
	through := r.videos.through(s, middle, r.videos.clampedOn(r.own.line, middle))
	for phase := -phases; phase < 2*phases; phase++ {
		r.try(through.shifted((float64(phase) + 0.5) / phases * r.videos.source.period))
	}
}

// try reports whether another line would do about as well, and then puts the frames in that much doubt. Only the frames
// on which the two lines differ count.
func (r *rivalLines) try(other line) bool {
	s := r.own
	hopeless := r.margin(r.ownCost, math.Inf(1))
	var moved, noise, extra float64
	for frame := s.from; frame < s.to && extra <= hopeless; frame++ {
		if r.videos.on(other, frame) == r.videos.on(s.line, frame) {
			continue
		}
		own := r.model.frameCost(frame, s.line)
		moved++
		noise += own
		extra = extra + r.model.frameCost(frame, other) - own
	}
	if !r.job.goesOn() || extra > r.margin(noise, moved) || r.leavesSource(other) {
		return false
	}
	allow(r.model, r.pairs, segment{other, s.stretch})
	r.note(other)
	return true
}

// margin returns how much more a rival may cost, for so many frames that cost so much now.
func (r *rivalLines) margin(cost, frames float64) float64 {
	return noiseShare*cost + min(frames*marginPerFrame, costMargin) + r.model.penalties.noise
}

// trySlip looks for a frame that was dropped or repeated where the pictures tell too little to pay for a new line. The
// frames from there to one end of the segment would then be one off. For a doubt, half of that price is enough.
func (r *rivalLines) trySlip(oneFrame float64, end int) {
	other := r.own.line.shifted(oneFrame)
	first, last := r.own.from, r.own.to-1
	if end > 0 {
		first, last = last, first
	}
	extra := r.model.penalties.newLine / 2
	reached := None
	for frame := first; frame != last && extra < slipHorizon*r.model.penalties.newLine; frame -= end {
		extra += r.model.frameCost(frame, other) - (1+slipShare)*r.model.frameCost(frame, r.own.line)
		if extra <= costMargin {
			reached = frame
		}
	}
	if reached != None {
		allow(r.model, r.pairs, segment{other, stretch{min(first, reached), max(first, reached) + 1}})
	}
}

func (r *rivalLines) note(rival line) {
	if rival.speed == r.own.line.speed {
		r.furthest[0].offset = min(r.furthest[0].offset, rival.offset)
		r.furthest[1].offset = max(r.furthest[1].offset, rival.offset)
	}
}

// leavesSource reports whether another line runs further beyond the ends of the source.
func (r *rivalLines) leavesSource(other line) bool {
	return r.videos.outside(other, r.own) > r.ownOutside
}

// tryAsStill is try for a line that only an encoder's flaws are against. After a key frame, a still picture takes some
// frames to settle, and does so in the same way in the copy, wherever that begins.
func (r *rivalLines) tryAsStill(other line) bool {
	if r.leavesSource(other) || !r.differsOnlyByFlaws(other) {
		return false
	}
	widenAll(r.videos, r.pairs, segment{other, r.own.stretch})
	r.note(other)
	return true
}

// differsOnlyByFlaws reports whether another line has nothing against it but faint differences in at most half of the
// frames, which are settling. Something small that moves is faint too, but keeps no time with the key frames.
func (r *rivalLines) differsOnlyByFlaws(other line) bool {
	v, costs := r.videos, r.model.costs
	var own picture // not from the cache, where the other line's may take its place
	against := 0
	for frame := r.own.from; frame < r.own.to && r.job.goesOn(); frame++ {
		source := v.clampedOn(other, frame)
		ownSource := v.clampedOn(r.own.line, frame)
		costs.pictures.loadSource(ownSource, &own)
		if residual(&own, costs.pictures.ofSource(source)) > faintShare*own.energy+faintEnergy {
			return false
		}
		if costs.cost(frame, source) <= costs.cost(frame, ownSource)+negligibleCost {
			continue
		}
		against++
		isSettling := v.copied.isSettling(frame) || v.source.isSettling(source)
		if 2*against > r.own.length() || !isSettling {
			return false
		}
	}
	return true
}
