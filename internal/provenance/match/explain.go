package match

import (
	"cmp"
	"math"
	"slices"
)

// prices is what an explanation pays, on the scale of [matcher.cost]. They rise with the noise in the costs.
type prices struct {
	objection float64 // the cost past which a picture is believed, and not the line
	turning   float64 // for a new line: a few pictures must object, or many mildly disagree
}

// Most copies go at the natural pace, and begin where the source does.
const (
	oddStart    = 0.2
	oddPace     = 0.2 // more for the turn, and more again for a speed that is no simple fraction
	oddPaceRate = 1.5 // the factor on its frames' costs, so that it must explain them clearly better
)

// phases is how many lines of one pace are tried through one frame of the source.
const phases = 8

// segment is frames of the copy that lie on one line.
type segment struct {
	line
	from, to int
}

// explain returns the segments that cover the copy at the least cost, and the paces that it has tried.
func (m *matcher) explain() ([]segment, []pace) {
	paces := m.paces()
	m.prices = prices{objection: 0.5, turning: 1.5}
	segments := m.cheapest(paces)
	m.prices = m.pricesFor(segments)
	paces = addPaces(paces, m.finerPaces(segments), maxPaces-len(paces))
	segments = m.merge(m.cheapest(paces))
	for i := range segments {
		segments[i].line = m.centre(segments[i])
	}
	if len(segments) > 0 {
		segments[0].line = m.untrimmed(segments[0])
	}
	return segments, paces
}

// untrimmed moves the first segment to the start of the source, if the pictures do not tell it from there.
func (m *matcher) untrimmed(s segment) line {
	moved := s.shifted(-float64(m.on(s.line, 0)) * m.source.period)
	limit := (1+bias)*m.total(s.line, s.from, s.to, math.Inf(1)) + slight
	if m.on(s.line, s.to-1)-m.on(s.line, 0) < s.to && m.outside(moved, s) <= m.outside(s.line, s) && m.total(moved, s.from, s.to, limit) <= limit {
		return moved
	}
	return s.line
}

// pricesFor measures the noise by how much the pictures disagree with a first explanation.
func (m *matcher) pricesFor(segments []segment) prices {
	var costs []float64
	sum := 0.0
	for _, s := range segments {
		for frame := s.from; frame < s.to; frame++ {
			if frame%(1+m.copied.frames/4096) == 0 {
				costs, sum = append(costs, m.cost(frame, m.on(s.line, frame))), sum+m.charge(frame, s.line)
			}
		}
	}
	if len(costs) == 0 {
		return m.prices
	}
	slices.Sort(costs)
	return prices{objection: min(0.25+3*costs[len(costs)*9/10], 0.8), turning: 1 + 40*sum/float64(len(costs))}
}

// charge returns what a frame costs on a line.
func (m *matcher) charge(frame int, l line) float64 {
	return l.rate(min(m.evidence(frame, m.on(l, frame)), m.objection))
}

func (p pace) rate(cost float64) float64 {
	if p == natural {
		return cost
	}
	return cost*oddPaceRate + 0.003
}

// total returns what some frames cost on a line. It stops counting past a limit.
func (m *matcher) total(l line, from, to int, limit float64) (sum float64) {
	for frame := from; frame < to && sum <= limit; frame++ {
		sum += m.charge(frame, l)
	}
	return sum
}

// course is an explanation of the frames so far: its last segment, and those before.
type course struct {
	line
	from   int
	before *course
}

type candidate struct {
	*course
	cost float64
}

// cheapest finds the segments by a beam search. At each frame the best course may turn onto any line through that
// frame's sighting, and a course that has fallen behind by the price of a turn is dropped.
func (m *matcher) cheapest(paces []pace) (segments []segment) {
	const widest = 192
	step := m.source.period / phases
	// The lines lie between the steps, so that none passes exactly through the start of a frame.
	onGrid := func(l line) line { return line{l.pace, (math.Floor(l.offset/step) + 0.5) * step} }
	beam := []candidate{{&course{line: onGrid(line{natural, m.source.period / 2})}, m.turning - oddStart}}
	best, costs, alive := candidate{}, map[int]float64{}, map[line]bool{}
	for frame := 0; m.step(frame, m.copied.frames, 0.85, 1); frame++ {
		clear(costs)
		cost := func(source int) float64 {
			if _, known := costs[source]; !known {
				costs[source] = min(m.evidence(frame, source), m.objection)
			}
			return costs[source]
		}
		if seen := &m.sightings[frame]; seen.kind == found && (frame == 0 || best.rate(cost(m.on(best.line, frame))) > 0) {
			clear(alive)
			for _, c := range beam {
				alive[c.line] = c.cost <= best.cost+m.turning+c.surcharge()
			}
			for _, l := range m.linesNear(paces, frame, step) {
				if l = onGrid(l); !alive[l] {
					alive[l], beam = true, append(beam, candidate{&course{l, frame, best.course}, best.cost + m.turning + l.surcharge()})
				}
			}
		}
		for i := range beam {
			// The true line may lie half a step away, and so give the neighbour.
			c := &beam[i]
			own, early, late := m.on(c.line, frame), m.on(c.shifted(-step/2*0.99), frame), m.on(c.shifted(step/2*0.99), frame)
			c.cost += c.rate(min(cost(own), cost(early+late-own)+0.02))
		}
		slices.SortStableFunc(beam, func(a, b candidate) int { return cmp.Compare(a.cost, b.cost) })
		best = beam[0]
		beam = slices.DeleteFunc(beam[:min(len(beam), widest)], func(c candidate) bool { return c.cost > best.cost+m.turning+c.surcharge()+0.05 })
	}
	to := m.copied.frames
	for c := best.course; c != nil; c, to = c.before, c.from {
		segments = append(segments, segment{c.line, c.from, to})
	}
	slices.Reverse(segments)
	return segments
}

func (p pace) surcharge() float64 {
	if p == natural {
		return 0
	}
	return oddPace + p.oddity
}

// linesNear returns the lines through the frame of the source that was sighted, and its neighbours if they fit too.
func (m *matcher) linesNear(paces []pace, frame int, step float64) (lines []line) {
	seen := int(m.sightings[frame].source)
	for _, source := range [...]int{seen, seen - 1, seen + 1} {
		if source != m.source.clamp(source) || m.cost(frame, source) > m.objection/4 {
			continue
		}
		for _, p := range paces {
			for _, phase := range [phases]float64{4, 3, 5, 2, 6, 1, 7, 0} {
				lines = append(lines, m.through(p, frame, source).shifted((phase+0.5)*step))
			}
		}
	}
	return lines
}

// merge extends each line back over the segments before it that it explains as well. The search could not, because it
// learns of a line only from the pictures that tell it, which may follow many that do not.
func (m *matcher) merge(segments []segment) (merged []segment) {
	for _, s := range segments {
		for len(merged) > 0 && m.goOn() {
			last := merged[len(merged)-1]
			limit := m.total(last.line, last.from, last.to, math.Inf(1)) + m.turning
			if m.total(s.line, last.from, last.to, limit) > limit {
				s.from = m.joint(last, s).best
				merged[len(merged)-1].to = s.from
				break
			}
			s.from, merged = last.from, merged[:len(merged)-1]
		}
		merged = append(merged, s)
	}
	return merged
}

// joint is where one segment may end and the next begin.
type joint struct{ earliest, best, latest int }

// tolerable is by how much an explanation may cost more than the best, and still be right.
const tolerable = 0.25

func (m *matcher) joint(before, after segment) joint {
	type option struct {
		at   int
		cost float64
	}
	options, least := []option{{after.from, 0}}, 0.0
	for at, cost := after.from-1, 0.0; at > before.from && cost < least+m.turning; at-- {
		cost += m.charge(at, after.line) - m.charge(at, before.line)
		options, least = append(options, option{at, cost}), min(least, cost)
	}
	for at, cost := after.from, 0.0; at+1 < after.to && cost < least+m.turning; at++ {
		cost += m.charge(at, before.line) - m.charge(at, after.line)
		options, least = append(options, option{at + 1, cost}), min(least, cost)
	}
	j := joint{after.to, after.from, before.from}
	for _, o := range slices.Backward(options) {
		if o.cost == least {
			j.best = o.at
		}
		if o.cost <= least+tolerable {
			j.earliest, j.latest = min(j.earliest, o.at), max(j.latest, o.at)
		}
	}
	return j
}

// centre moves a segment's line by less than a frame, to the middle of where it costs least.
func (m *matcher) centre(s segment) line {
	const steps = 96
	step := 1.5 * m.source.period / steps
	var costs [steps + 1]float64
	for frame := s.from; frame < s.to && m.goOn(); frame++ {
		source, cost := math.MinInt, 0.0
		for i := range costs {
			if next := m.on(s.shifted(float64(i-steps/2)*step), frame); next != source {
				source, cost = next, min(m.evidence(frame, next), m.objection)
			}
			costs[i] += cost
		}
	}
	best := steps / 2
	for i, cost := range costs {
		if cost < costs[best] && cost < costs[steps/2]-0.02 {
			best = i
		}
	}
	first, last := best, best
	for first > 0 && costs[first-1] == costs[best] {
		first--
	}
	for last < steps && costs[last+1] == costs[best] {
		last++
	}
	return s.shifted(float64(first+last-steps) / 2 * step)
}
