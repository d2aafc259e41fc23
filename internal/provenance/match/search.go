package match

import (
	"cmp"
	"math"
	"slices"
)

// This file guesses at the geometry. Neither it nor the time is known, so it compares coarse grids of a few frames of
// the copy with those of many parts of many frames of the source.

// probe is a frame of the copy that stands for those around it.
type probe struct {
	frame     int
	thumbnail Thumbnail

	best   fit    // in the whole source, once that is surveyed
	rivals [2]int // the first and last frames of the source that fit about as well
}

const maxProbes = 12

// chooseProbes returns a frame with much detail from each part of the copy that has any.
func (m *matcher) chooseProbes() (probes []*probe) {
	m.use(newView(geometry{0, whole, whole}, Size))
	parts := min(maxProbes, m.copied.frames)
	for part := range parts {
		from, to := part*m.copied.frames/parts, (part+1)*m.copied.frames/parts
		best, most := -1, flatEnergy
		for frame := from; frame < to; frame += 1 + (to-from)/5 {
			if energy := m.copyPicture(frame).energy; energy > most {
				best, most = frame, energy*1.2
			}
		}
		if best >= 0 {
			probes = append(probes, &probe{frame: best})
			m.load(&m.copied, best, &probes[len(probes)-1].thumbnail)
		}
	}
	return probes
}

// withinBars returns the part of the probes' pictures that is inside any bars of one colour.
func withinBars(probes []*probe) (x, y span) {
	edge := func(t turn) float64 {
		for depth := range Size * 2 / 5 {
			plain := 0
			for _, p := range probes {
				colour := int(p.thumbnail[t.apply(0, Size/2, Size)])
				for along := range Size {
					if abs(int(p.thumbnail[t.apply(depth, along, Size)])-colour) <= 3 {
						plain++
					}
				}
			}
			if plain < len(probes)*Size*3/4 { // a logo may lie on a bar
				return float64(depth) / Size
			}
		}
		return 0
	}
	return span{edge(0), 1 - edge(mirrored)}, span{edge(transposed), 1 - edge(transposed|mirrored)}
}

const cells = 8

// grid is the means of some cells of a picture, less their local mean, and scaled to a length of one.
type grid [cells * cells]float32

// integral has at each corner the sum of the pixels above it and to its left.
type integral [Size + 1][Size + 1]float32

func (sums *integral) of(t *Thumbnail) {
	for y := range Size {
		row := float32(0)
		for x := range Size {
			row += float32(t[y*Size+x])
			sums[y+1][x+1] = sums[y][x+1] + row
		}
	}
}

func (sums *integral) grid(x, y span) (g grid) {
	var xs, ys [cells + 1]int
	for i := range xs {
		xs[i], ys[i] = int(Size*(x.from+x.length()*float64(i)/cells)+0.5), int(Size*(y.from+y.length()*float64(i)/cells)+0.5)
	}
	var means grid
	for i := range means {
		left, right, top, bottom := xs[i%cells], xs[i%cells+1], ys[i/cells], ys[i/cells+1]
		means[i] = (sums[bottom][right] - sums[bottom][left] - sums[top][right] + sums[top][left]) / float32(max((right-left)*(bottom-top), 1))
	}
	for i := range g {
		x, y := i%cells, i/cells
		g[i] = 4*means[i] - means[y*cells+max(x-1, 0)] - means[y*cells+min(x+1, cells-1)] - means[max(y-1, 0)*cells+x] - means[min(y+1, cells-1)*cells+x]
	}
	scale := float32(1 / math.Sqrt(dot(g[:], g[:])+1))
	for i := range g {
		g[i] *= scale
	}
	return g
}

// guess is a geometry, and the frame of the source that goes with each of some probes.
type guess struct {
	geometry
	sources []int
	score   float64 // lower is better
}

// parts returns the crops to try along one axis: each differs from the next by less than refining can make up.
func parts() (all []span) {
	for _, length := range [...]float64{1, 0.88, 0.77, 0.67, 0.58, 0.5, 0.42, 0.33} {
		steps := 2 * math.Ceil((1-length)/(length/4)) // even, so that one is in the middle
		for i := 0.0; i <= steps; i++ {
			from := (1 - length) * i / max(steps, 1)
			all = append(all, span{from, from + length})
		}
	}
	return all
}

// everyCrop returns each part of the source that a copy may show, in each turn. Only a part in the middle is tried in
// a mirror too.
func everyCrop() (all []geometry) {
	isCentred := func(s span) bool { return math.Abs(s.from+s.to-1) < 1e-6 }
	for _, x := range parts() {
		for _, y := range parts() {
			for t := range turns {
				isTurn := t == 0 || t == mirrored|upended || t == transposed|mirrored || t == transposed|upended
				if max(x.length(), y.length()) >= 0.5 && (isTurn || (isCentred(x) && isCentred(y))) {
					all = append(all, geometry{t, x, y})
				}
			}
		}
	}
	return all
}

func uncropped() (all []geometry) {
	for t := range turns {
		all = append(all, geometry{t, whole, whole})
	}
	return all
}

// guessAmong returns the best few guesses that the probes, inside the spans x and y, show one of some parts of the
// source. Parts that differ only in their turn must be next to each other.
func (m *matcher) guessAmong(crops []geometry, probes []*probe, x, y span, keep int) []guess {
	var sums integral
	shown := make([][turns]grid, len(probes))
	for p, probe := range probes {
		sums.of(&probe.thumbnail)
		g := sums.grid(x, y)
		for i := range int(turns) * len(g) {
			t, cell := turn(i/len(g)), i%len(g)
			shown[p][t][cell] = g[t.apply(cell%cells, cell/cells, cells)]
		}
	}
	likeness, sources := make([]float64, len(crops)*len(probes)), make([]int, len(crops)*len(probes))
	// The more there is to try on each frame, the fewer frames it is tried on.
	stride := min(1+m.source.frames*len(crops)/300_000, int(max(1/m.source.period, 1)))
	for source := stride / 2 % m.source.frames; source < m.source.frames && m.goOn(); source += stride {
		m.load(&m.source, source, &m.thumbnail)
		sums.of(&m.thumbnail)
		var g grid
		for c, crop := range crops {
			if c == 0 || crop.x != crops[c-1].x || crop.y != crops[c-1].y {
				g = sums.grid(crop.x, crop.y)
			}
			for p := range probes {
				if like, at := dot(g[:], shown[p][crop.turn][:]), c*len(probes)+p; like > likeness[at] {
					likeness[at], sources[at] = like, source
				}
			}
		}
	}
	guesses := make([]guess, len(crops))
	for c, crop := range crops {
		guesses[c] = guess{geometry: crop.around(x, y), sources: sources[c*len(probes):][:len(probes)]}
		for _, like := range likeness[c*len(probes):][:len(probes)] {
			guesses[c].score += math.Log(1.05 - like)
		}
	}
	return bestOf(guesses, keep, 3)
}

// around returns the geometry of a whole copy, given that of its part inside the spans x and y.
func (g geometry) around(x, y span) geometry {
	if g.turn&transposed != 0 {
		x, y = y, x
	}
	widen := func(part, inside span, reversed bool) span {
		if reversed {
			inside = span{1 - inside.to, 1 - inside.from}
		}
		length := part.length() / inside.length()
		return span{part.from - inside.from*length, part.from + (1-inside.from)*length}
	}
	return geometry{g.turn, widen(g.x, x, g.turn&mirrored != 0), widen(g.y, y, g.turn&upended != 0)}
}

// bestOf returns the best few guesses that are some pixels apart.
func bestOf(guesses []guess, keep int, apart float64) (best []guess) {
	slices.SortStableFunc(guesses, func(a, b guess) int { return cmp.Compare(a.score, b.score) })
	for _, g := range guesses {
		if len(best) < keep && !slices.ContainsFunc(best, func(b guess) bool { return b.turn == g.turn && b.distance(g.geometry) < apart }) {
			best = append(best, g)
		}
	}
	return best
}
