package match

const (
	// marginPerFrame is the margin for each frame that a rival line moves, up to costMargin. It keeps a line that moves
	// only a few frames from getting all of that.
	marginPerFrame = negligibleCost / 4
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
	allow(m, pairs, segment{before.line, after.from, c.latest})
	allow(m, pairs, segment{after.line, c.earliest, after.from})
}

// rivalLines tries other lines for one segment, and widens its frames' doubt to each that would do.
type rivalLines struct {
	job    *job
	model  *model
	videos *videos
	pairs  []Pair

	own        segment
	ownCost    float64
	ownOutside int // for how many frames its line has none of the source
}

func newRivalLines(run *job, m *model, pairs []Pair, s segment) *rivalLines {
	return &rivalLines{
		job:        run,
		model:      m,
		videos:     m.videos,
		pairs:      pairs,
		own:        s,
		ownCost:    m.segmentCost(s),
		ownOutside: m.videos.outside(s.line, s),
	}
}

// tryAll tries the segment further and further along the source, wherever else one of its pictures was seen, and at
// the other speeds.
func (r *rivalLines) tryAll(probes []*probe, speeds []speed) {
	directions := [...]float64{-r.videos.source.period, r.videos.source.period}
	for _, oneFrame := range directions {
		r.slideWithinFrame(oneFrame)
		r.slide(oneFrame, 1, r.try)
	}
	for _, oneFrame := range directions {
		r.slide(oneFrame, minStillFrames, r.tryAsStill)
	}
	for _, p := range probes {
		if p.frame >= r.own.from && p.frame < r.own.to {
			r.tryRivalsOf(p)
		}
	}
	if r.own.line.speed == normalSpeed {
		return
	}
	for _, s := range speeds {
		if s != r.own.line.speed {
			r.trySpeed(s)
		}
	}
}

// slideWithinFrame shifts the line by a phase, and by twice as much for as long as that would do.
func (r *rivalLines) slideWithinFrame(oneFrame float64) {
	for part := 1.0 / phases; part < 1; part *= 2 {
		if !r.try(r.own.line.shifted(part * oneFrame)) {
			return
		}
	}
}

// slide finds the furthest shift by whole frames, from the least, that would do: by doubling, and then by bisection.
func (r *rivalLines) slide(oneFrame float64, least int, try func(line) bool) {
	wouldDo := func(frames int) bool { return try(r.own.line.shifted(float64(frames) * oneFrame)) }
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

func (r *rivalLines) tryRivalsOf(p *probe) {
	source := &r.videos.source
	own := int(r.pairs[p.frame].Source)
	for _, rival := range p.rivals {
		if abs(rival-own) > 1 {
			r.try(r.own.line.shifted(source.at(rival) - source.at(own)))
		}
	}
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
	hopeless := noiseShare*r.ownCost + costMargin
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
	margin := noiseShare*noise + min(moved*marginPerFrame, costMargin)
	if !r.job.goesOn() || extra > margin || r.leavesSource(other) {
		return false
	}
	allow(r.model, r.pairs, segment{other, s.from, s.to})
	return true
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
	for frame := r.own.from; frame < r.own.to; frame++ {
		r.pairs[frame].widen(r.videos.clampedOn(other, frame))
	}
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
