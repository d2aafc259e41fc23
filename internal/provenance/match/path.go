package match

import (
	"cmp"
	"math"
	"slices"
)

const (
	// phases is how many lines of one speed are tried through one frame of the source. Where the rate changes, the
	// phase decides which frames are dropped or repeated.
	phases = 8
	// beamWidth bounds the work for each frame. It holds the lines of all speeds through two frames of the source.
	beamWidth = 192
	// beamSlack keeps a path that is behind by hardly more than a new line, so that it is not dropped and made again.
	beamSlack = 0.05
	// startBonus favours a copy that begins where the source does, as most do.
	startBonus = 0.2
	// phaseCost is what it costs to take a line for one that is up to half a phase away. It only breaks ties.
	phaseCost = 0.02
	// neighbourRatio says that a neighbour of the best match gets lines too, if it costs at most one part in so many of
	// the threshold.
	neighbourRatio = 4
	// A line is centred in so many steps, over so many frames of the source. No step may end on the very start of a
	// frame, where rounding would move some frames and not others, and so fit noise.
	centringSteps = 96
	centringRange = 1.49
)

// phaseOrder has the middle of a frame first, so that it wins among equals.
var phaseOrder = [phases]float64{4, 3, 5, 2, 6, 1, 7, 0}

// findPath returns the segments that cover the copy at the least cost, and the speeds that it has tried. It calibrates
// the model.
func findPath(run *job, m *model) ([]segment, []speed) {
	matches := m.costs.matches
	speeds := likelySpeeds(m.videos, matches)
	first := searchPath(run, m, speeds)

	m.calibrate(first)
	speeds = finerSpeeds(m.videos, matches, first).addTo(speeds, maxSpeeds-len(speeds))
	segments := merge(run, m, searchPath(run, m, speeds))
	for i := range segments {
		segments[i].line = centre(run, m, segments[i])
	}
	if len(segments) > 0 {
		segments[0].line = preferUntrimmed(m, segments[0])
	}
	return segments, speeds
}

// path is an explanation of the frames so far: its last line, and those before.
type path struct {
	line   line
	from   int
	before *path
}

// segments returns those of a path through so many frames.
func (p *path) segments(frames int) (all []segment) {
	to := frames
	for ; p != nil; p = p.before {
		all = append(all, segment{p.line, stretch{p.from, to}})
		to = p.from
	}
	slices.Reverse(all)
	return all
}

// hypothesis is a path in the beam.
type hypothesis struct {
	path *path
	cost float64
}

// beamSearch finds the cheapest path. At each frame the best one may branch onto any line through that frame's best
// match, and a path that has fallen behind by the penalty of a new line is dropped, for it can be had again at that.
type beamSearch struct {
	model     *model
	speeds    []speed
	phaseStep float64 // in the source's seconds

	beam   []hypothesis
	best   hypothesis      // up to the frame before
	costs  map[int]float64 // of the frame in hand, by the frame of the source
	inBeam map[line]bool
}

func searchPath(run *job, m *model, speeds []speed) []segment {
	period := m.videos.source.period
	s := beamSearch{
		model:     m,
		speeds:    speeds,
		phaseStep: period / phases,
		costs:     map[int]float64{},
		inBeam:    map[line]bool{},
	}
	untrimmed := &path{line: s.onGrid(line{normalSpeed, period / 2})}
	s.beam = []hypothesis{{untrimmed, m.penalties.newLine - startBonus}}
	frames := m.videos.copied.frames
	for frame := 0; run.step(pathFinding, frame, frames); frame++ {
		clear(s.costs)
		if m.costs.isMatched(frame) && (frame == 0 || !s.isFree(frame, s.best.path.line)) {
			s.branch(frame)
		}
		s.extend(frame)
		s.prune()
	}
	return s.best.path.segments(frames)
}

// onGrid makes lines that are nearly the same equal. They lie between the phases, so that none passes exactly through
// the start of a frame.
func (s *beamSearch) onGrid(l line) line {
	return line{l.speed, (math.Floor(l.offset/s.phaseStep) + 0.5) * s.phaseStep}
}

// cost is [model.cappedCost] for the frame in hand, of which many lines ask the same.
func (s *beamSearch) cost(frame, source int) float64 {
	cost, known := s.costs[source]
	if !known {
		cost = s.model.cappedCost(frame, source)
		s.costs[source] = cost
	}
	return cost
}

// isFree reports whether a frame costs nothing on a line, so that no other could do better.
func (s *beamSearch) isFree(frame int, l line) bool {
	return l.speed.weigh(s.cost(frame, s.model.videos.on(l, frame))) <= 0
}

// branchCost returns what the best path would cost after branching onto a line.
func (s *beamSearch) branchCost(l line) float64 {
	return s.best.cost + s.model.penalties.newLine + l.speed.penalty()
}

// branch adds the lines through a frame's best match, and through its neighbours if they fit too.
func (s *beamSearch) branch(frame int) {
	clear(s.inBeam)
	for _, h := range s.beam {
		s.inBeam[h.path.line] = h.cost <= s.branchCost(h.path.line)
	}
	m := s.model
	best := m.costs.best(frame)
	for _, source := range [...]int{best, best - 1, best + 1} {
		if m.videos.source.has(source) && m.costs.cost(frame, source) <= m.penalties.costThreshold/neighbourRatio {
			s.branchThrough(frame, source)
		}
	}
}

func (s *beamSearch) branchThrough(frame, source int) {
	for _, speed := range s.speeds {
		start := s.model.videos.through(speed, frame, source)
		for _, phase := range phaseOrder {
			l := s.onGrid(start.shifted((phase + 0.5) * s.phaseStep))
			if !s.inBeam[l] {
				s.inBeam[l] = true
				s.beam = append(s.beam, hypothesis{&path{l, frame, s.best.path}, s.branchCost(l)})
			}
		}
	}
}

// extend adds a frame's cost to each path. The true line may lie half a phase away, and so give the neighbour.
func (s *beamSearch) extend(frame int) {
	const justUnder = 0.99 // so that the next line on the grid is not reached
	halfPhase := s.phaseStep / 2 * justUnder
	v := s.model.videos
	for i := range s.beam {
		h := &s.beam[i]
		l := h.path.line
		own := v.on(l, frame)
		early := v.on(l.shifted(-halfPhase), frame)
		late := v.on(l.shifted(halfPhase), frame)
		neighbour := early + late - own // whichever of the two is not own, if one is not
		h.cost += l.speed.weigh(min(s.cost(frame, own), s.cost(frame, neighbour)+phaseCost))
	}
}

func (s *beamSearch) prune() {
	slices.SortStableFunc(s.beam, func(a, b hypothesis) int { return cmp.Compare(a.cost, b.cost) })
	s.best = s.beam[0]
	s.beam = slices.DeleteFunc(s.beam[:min(len(s.beam), beamWidth)], func(h hypothesis) bool {
		return h.cost > s.branchCost(h.path.line)+beamSlack
	})
}

// merge extends each line back over the segments before it that it explains as well. The search could not, because it
// learns of a line only from the pictures that tell it, which may follow many that do not.
func merge(run *job, m *model, segments []segment) (merged []segment) {
	for _, s := range segments {
		for len(merged) > 0 && run.goesOn() {
			last := &merged[len(merged)-1]
			if !m.costsAtMost(m.segmentCost(*last)+m.penalties.newLine, s.line, *last) {
				s.from = m.cutBetween(*last, s).best
				last.to = s.from
				break
			}
			s.from = last.from
			merged = merged[:len(merged)-1]
		}
		merged = append(merged, s)
	}
	return merged
}

// centre moves a segment's line by less than a frame, to the middle of where it costs least.
func centre(run *job, m *model, s segment) line {
	const unmoved = centringSteps / 2
	step := centringRange * m.videos.source.period / centringSteps
	var costs [centringSteps + 1]float64
	for frame := s.from; frame < s.to && run.goesOn(); frame++ {
		source, cost := math.MinInt, 0.0
		for i := range costs {
			if next := m.videos.on(s.line.shifted(float64(i-unmoved)*step), frame); next != source {
				source = next
				cost = m.cappedCost(frame, source)
			}
			costs[i] += cost
		}
	}
	best := unmoved
	for i, cost := range costs {
		if cost < costs[best] && cost < costs[unmoved]-phaseCost {
			best = i
		}
	}
	first, last := best, best
	for first > 0 && costs[first-1] == costs[best] {
		first--
	}
	for last < centringSteps && costs[last+1] == costs[best] {
		last++
	}
	middle := float64(first+last) / 2
	return s.line.shifted((middle - unmoved) * step)
}

// preferUntrimmed moves the first segment to the start of the source, if the pictures do not tell it from there and it
// drops no frames.
func preferUntrimmed(m *model, s segment) line {
	v := m.videos
	moved := s.line.shifted(-float64(v.on(s.line, 0)) * v.source.period)
	limit := (1+noiseShare)*m.segmentCost(s) + negligibleCost
	dropsFrames := v.advance(s.line, s.to-1) >= s.to
	if !dropsFrames && v.outside(moved, s) <= v.outside(s.line, s) && m.costsAtMost(limit, moved, s) {
		return moved
	}
	return s.line
}
