package match

import (
	"math"
	"slices"
)

// A guess's score is the mean logarithm of the share of each probe's detail that it leaves unexplained.
const (
	convincing = -2.5 // no other geometry need be sought
	plausible  = -0.5 // the videos have something in common
)

// register finds the view in which to compare the videos, and reports whether they have anything in common.
func (m *matcher) register(probes []*probe) bool {
	plain := geometry{0, whole, whole}
	if len(probes) == 0 { // a blank copy is one of any source that is ever blank
		m.use(newView(plain, Size))
		for frame := 0; frame < m.source.frames && m.goOn(); frame++ {
			if m.sourcePicture(frame).energy <= flatEnergy {
				return true
			}
		}
		return false
	}
	guesses := m.guessAmong(uncropped(), probes, whole, whole, 2)
	x, y := withinBars(probes)
	if x != whole || y != whole {
		guesses = append(guesses, m.guessAmong(uncropped(), probes, x, y, 2)...)
	}
	best := m.chooseAmong(guesses, probes)
	if best.score > convincing {
		few := everyNth(probes, 3)
		crops := m.guessAmong(everyCrop(), few, x, y, 12)
		if cropped := m.withAll(m.chooseAmong(crops, few), probes); cropped.score < best.score-0.1 {
			best = cropped
		}
	}
	best = m.settle(best, probes)
	m.useMasked(best, probes, Size)
	return best.score < plausible
}

func everyNth(probes []*probe, n int) (some []*probe) {
	for i := len(probes) / 2 % n; i < len(probes); i += n {
		some = append(some, probes[i])
	}
	return some
}

// chooseAmong refines guesses from coarse to fine, with fewer of them each time.
func (m *matcher) chooseAmong(guesses []guess, probes []*probe) guess {
	for _, level := range [...]struct{ samples, keep int }{{Size / 4, 4}, {Size / 2, 1}, {Size, 1}} {
		for i := range guesses {
			guesses[i] = m.refine(guesses[i], probes, level.samples)
		}
		guesses = bestOf(guesses, level.keep, 1)
	}
	return guesses[0]
}

// withAll finds the frames for all probes in a geometry that was found with some.
func (m *matcher) withAll(g guess, probes []*probe) guess {
	m.use(newView(g.geometry, Size/2))
	g.sources = make([]int, len(probes))
	for p, best := range m.scan(probes, 1+min(m.source.frames/2048, 8), nil) {
		g.sources[p] = best.source
	}
	return m.refine(g, probes, Size)
}

// settle chooses among the geometries that nearly fit. While the camera pans, a crop that lies a little to one side
// looks like one that is a little later, so each is tried with the other.
func (m *matcher) settle(best guess, probes []*probe) guess {
	plain := geometry{best.turn, whole, whole}
	for shift, tries := 1, 0; shift <= 4 && tries < 12 && best.distance(plain) > 0.1; tries++ {
		before := best
		for _, by := range [...]int{-shift, shift} {
			shifted := guess{geometry: before.geometry, sources: slices.Clone(before.sources)}
			for p := range shifted.sources {
				shifted.sources[p] = m.source.clamp(shifted.sources[p] + by)
			}
			if shifted = m.refine(m.align(shifted, probes, Size), probes, Size); shifted.score < best.score-0.01 {
				best = shifted
			}
		}
		if best.score == before.score {
			shift *= 2
		}
	}
	// Most copies show the whole picture, at least one way. Where that fits as well, it is exact.
	blurred := func(g geometry) float64 { // an exact view is sharper than any other, and so scores worse
		return m.rate(guess{geometry: g, sources: slices.Clone(best.sources)}, probes, Size*7/8).score
	}
	for _, g := range [...]geometry{plain, {best.turn, whole, best.y}, {best.turn, best.x, whole}} {
		if best.distance(g) < 0.1 || (best.distance(g) < 1 && blurred(g) < blurred(best.geometry)+0.05) {
			return m.rate(guess{geometry: g, sources: best.sources}, probes, Size)
		}
	}
	return best
}

// refine moves a guess's frames and its edges in turn, for as long as that pays.
func (m *matcher) refine(g guess, probes []*probe, samples int) guess {
	g.sources = slices.Clone(g.sources)
	best := guess{score: math.Inf(1)}
	for round := 0; round < 8 && m.goOn(); round++ {
		g = m.rate(g, probes, samples)
		gain := best.score - g.score
		if gain > 0 {
			best = guess{g.geometry, slices.Clone(g.sources), g.score}
		}
		if gain < 0.01 {
			break
		}
		g.geometry = m.moveEdges(g, probes)
	}
	if best.sources == nil {
		return g
	}
	return best
}

// rate takes a guess's view, moves its frames to the best ones near them, and scores it.
func (m *matcher) rate(g guess, probes []*probe, samples int) guess {
	m.useMasked(g, probes, samples)
	g.score = 0
	for p, probe := range probes {
		f := m.climb(probe.frame, g.sources[p], 2)
		g.sources[p], g.score = f.source, g.score+math.Log(m.unexplained(probe.frame, f))/float64(len(probes))
	}
	return g
}

// align moves a guess's edges, and leaves its frames.
func (m *matcher) align(g guess, probes []*probe, samples int) guess {
	for range 2 {
		m.useMasked(g, probes, samples)
		g.geometry = m.moveEdges(g, probes)
	}
	return g
}

// misfit returns what is left of a probe's detail when its source's is taken out, and the contrast that this takes.
func (m *matcher) misfit(frame, source int, into plane) (left plane, contrast float32) {
	c, s := m.copyPicture(frame), m.sourcePicture(source)
	contrast = float32(max(dot(c.detail, s.detail), 0) / (s.energy*float64(len(s.detail)) + 1e-6))
	left = into[:0]
	for i := range c.detail {
		left = append(left, c.detail[i]-contrast*s.detail[i])
	}
	return left, contrast
}

// moveEdges takes one Gauss-Newton step towards the geometry that leaves the least (Lucas and Kanade's method).
// A probe counts for less the worse it fits, so that one with the wrong frame does no harm.
func (m *matcher) moveEdges(g guess, probes []*probe) geometry {
	var normal [4][5]float64
	var left plane
	v := m.view
	for p, probe := range probes {
		var contrast float32
		left, contrast = m.misfit(probe.frame, g.sources[p], left)
		s, weight := m.sourcePicture(g.sources[p]).detail, 1/(dot(left, left)/float64(len(left))+roundingEnergy)
		for i := v.width; i < len(s)-v.width; i++ {
			x, y := i%v.width, i/v.width
			if x == 0 || x == v.width-1 || s[i-1] == 0 || s[i+1] == 0 || s[i-v.width] == 0 || s[i+v.width] == 0 { // at an edge, or a mask's
				continue
			}
			dx, dy := float64(contrast*(s[i+1]-s[i-1]))/(2*v.across.step), float64(contrast*(s[i+v.width]-s[i-v.width]))/(2*v.down.step)
			alongX := (v.across.first + float64(x)*v.across.step - g.x.from) / g.x.length()
			alongY := (v.down.first + float64(y)*v.down.step - g.y.from) / g.y.length()
			row := [5]float64{dx * (1 - alongX), dx * alongX, dy * (1 - alongY), dy * alongY, float64(left[i])}
			for a := range normal {
				for b := range row {
					normal[a][b] += weight * row[a] * row[b]
				}
			}
		}
	}
	d := solve(normal)
	moved := geometry{g.turn, span{g.x.from + d[0], g.x.to + d[1]}, span{g.y.from + d[2], g.y.to + d[3]}}
	if !moved.isSane() {
		return g.geometry
	}
	return moved
}

// solve solves normal equations. They are damped, so that an edge which the pictures say nothing of stays.
func solve(rows [4][5]float64) (x [4]float64) {
	damping := 1e-3*(rows[0][0]+rows[1][1]+rows[2][2]+rows[3][3])/4 + 1e-9
	for i := range rows {
		rows[i][i] += damping
	}
	for i := range rows {
		for other := range rows {
			factor := rows[other][i] / rows[i][i]
			for column := 0; other != i && column < len(rows[i]); column++ {
				rows[other][column] -= factor * rows[i][column]
			}
		}
	}
	for i := range rows {
		x[i] = rows[i][4] / rows[i][i]
	}
	return x
}

// useMasked takes a guess's view, without the places where most probes differ far more than elsewhere: a logo, a
// caption or a clock.
func (m *matcher) useMasked(g guess, probes []*probe, samples int) {
	const standsOut, least = 12, 25 // a multiple of the usual energy, and an energy
	v := newView(g.geometry, samples)
	m.use(v)
	if samples <= Size/2 {
		return
	}
	lefts := make([]plane, len(probes))
	for p, probe := range probes {
		lefts[p], _ = m.misfit(probe.frame, g.sources[p], nil)
	}
	energies, here := make(plane, v.width*v.height), make(plane, len(probes))
	for i := range energies {
		for p := range lefts {
			here[p] = lefts[p][i] * lefts[p][i]
		}
		energies[i] = median(here)
	}
	limit := max(standsOut*median(slices.Clone(energies)), least)
	mask, masked := slices.Repeat(plane{1}, len(energies)), 0
	for i, energy := range energies {
		for near := 0; near < 9 && energy > limit; near++ {
			at := min(max(i/v.width+near/3-1, 0), v.height-1)*v.width + min(max(i%v.width+near%3-1, 0), v.width-1)
			masked, mask[at] = masked+int(mask[at]), 0
		}
	}
	// Where the picture is plain but for one part, that part stands out too.
	var all, kept float32
	for _, source := range g.sources {
		for i, value := range m.sourcePicture(source).detail {
			all, kept = all+value*value, kept+value*value*mask[i]
		}
	}
	if masked > 0 && masked < len(mask)/3 && kept > all/2 {
		v.mask = mask
		m.use(v)
	}
}
