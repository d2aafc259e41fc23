package match

import (
	"math"
	"slices"
)

const (
	sketchSide  = 16
	maxSketches = 1 << 17 // 32 MiB
)

// sketch is a picture that is small enough to keep, and to compare with thousands.
type sketch [sketchSide * sketchSide]int8

// index has a sketch of every frame of the source or, of a long one, of every so many.
type index struct {
	sketches []sketch
	stride   int
}

func (v *view) sketch(p *picture) (s sketch) {
	var sums [len(s)]float32
	for y := range v.height {
		row := sums[y*sketchSide/v.height*sketchSide:]
		for x, value := range p.detail[y*v.width:][:v.width] {
			row[x*sketchSide/v.width] += value
		}
	}
	scale := 32 / math.Sqrt(dot(sums[:], sums[:])/float64(len(s))+1e-3)
	for i, sum := range sums {
		s[i] = int8(min(max(math.Round(float64(sum)*scale), -127), 127))
	}
	return s
}

func (s *sketch) distance(other *sketch) (sum int32) {
	for i := range s {
		d := int32(s[i]) - int32(other[i])
		sum += d * d
	}
	return sum
}

// nearest returns the few frames between two whose sketches are most like one, each from a different stretch.
func (x *index) nearest(like *sketch, from, to int) []int {
	const few, apart = 3, 4
	type candidate struct {
		at       int
		distance int32
	}
	var best []candidate
	for at := max(from, 0) / x.stride; at < min(to/x.stride+1, len(x.sketches)); at++ {
		c := candidate{at, like.distance(&x.sketches[at])}
		switch i := slices.IndexFunc(best, func(b candidate) bool { return at-b.at <= apart }); {
		case i >= 0 && c.distance < best[i].distance:
			best[i] = c
		case i < 0 && (len(best) < few || c.distance < best[few-1].distance):
			best = append(best[:min(len(best), few-1)], c)
		default:
			continue
		}
		slices.SortStableFunc(best, func(a, b candidate) int { return int(a.distance - b.distance) })
	}
	frames := make([]int, len(best))
	for i, c := range best {
		frames[i] = c.at * x.stride
	}
	return frames
}

// scan compares the probes with every so many frames of the source, and returns the best for each. Of frames that
// fit equally, that is the nearest to the probe's own time. It shows each frame and its residuals to visit.
func (m *matcher) scan(probes []*probe, stride int, visit func(source int, residuals []float64)) []fit {
	pictures, best, residuals := make([]picture, len(probes)), make([]fit, len(probes)), make([]float64, len(probes))
	for p, probe := range probes {
		pictures[p].set(probe.frame, m.view.detail(m.view.ofCopy(&probe.thumbnail, nil)))
		best[p] = m.try(probe.frame, m.source.shown(m.copied.at(probe.frame)+m.source.period/2))
	}
	own := slices.Clone(best)
	for source := 0; source < m.source.frames && m.goOn(); source += stride {
		for p := range probes {
			f := fit{source, residual(&pictures[p], m.sourcePicture(source))}
			if residuals[p] = f.residual; f.beats(own[p]) && f.residual < best[p].residual {
				best[p] = f
			}
		}
		if visit != nil {
			visit(source, residuals)
		}
	}
	return best
}

// survey goes through the source once, to index it and to find each probe in it.
func (m *matcher) survey(probes []*probe) {
	m.index.stride = 1 + m.source.frames/maxSketches
	m.index.sketches = make([]sketch, 0, m.source.frames/m.index.stride+1)
	firsts := make([][]fit, len(probes)) // each frame that fits better than all before it
	lasts := make([]int, len(probes))
	best := m.scan(probes, m.index.stride, func(source int, residuals []float64) {
		m.step(len(m.index.sketches), cap(m.index.sketches), 0, 0.4)
		m.index.sketches = append(m.index.sketches, m.view.sketch(m.sourcePicture(source)))
		for p, r := range residuals {
			if n := len(firsts[p]); n == 0 || r < firsts[p][n-1].residual {
				firsts[p] = slices.DeleteFunc(append(firsts[p], fit{source, r}), fit{source, r}.beats)
			}
			if !firsts[p][len(firsts[p])-1].beats(fit{source, r}) {
				lasts[p] = source
			}
		}
	})
	for p, probe := range probes {
		if probe.best = m.climb(probe.frame, best[p].source, m.index.stride); len(firsts[p]) > 0 {
			probe.rivals = [2]int{firsts[p][0].source, lasts[p]}
		}
	}
}
