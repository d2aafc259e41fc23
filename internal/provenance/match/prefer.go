package match

import (
	"math"
	"slices"
)

// So far each probe has been free to take any frame, and so to make up for a wrong geometry. This file tries the
// geometries in which the probes have the frames that are likely for other reasons.

// preferLine tries a copy that is one piece at normal speed, all along the ridge.
func (r registration) preferLine(best guess) guess {
	along := r.ridgeOf(best)
	start := along.explain(r.likeliestLine(best), best.geometry)
	probed := stretch{r.probes[0].frame, r.probes[len(r.probes)-1].frame + 1}
	return r.prefer(along.summit(start, probed).guess, best)
}

// likeliestLine returns the best of those at normal speed that pass near a probe's frame. If that is far from fitting
// a crop, it tries lines all through the source. It looks at a size where an error of the geometry matters little.
func (r registration) likeliestLine(g guess) (best line) {
	v := r.pictures.videos
	free := r.score(g, Size/4).score
	least := math.Inf(1)
	tried := map[int]bool{} // by the frame that a line gives for the copy's first
	try := func(p *probe, source int) {
		l := v.atNormalSpeed(p.frame, v.source.clamp(source))
		if tried[v.on(l, 0)] {
			return
		}
		tried[v.on(l, 0)] = true
		if score := r.scoreOn(l); score < least {
			best = l
			least = score
		}
	}
	for i, p := range r.probes {
		for near := -maxTimeShift; near <= maxTimeShift; near++ {
			try(p, g.sources[i]+near)
		}
	}
	if lag(least, free) > fitMargin && !g.isUncropped() {
		for source := 0; source < v.source.frames; source += 1 + v.source.frames/scannedLines {
			try(r.probes[0], source)
		}
	}
	return best
}

func (r registration) scoreOn(l line) (score float64) {
	for _, p := range r.probes {
		score += math.Log(r.pictures.unexplained(p.frame, r.pictures.try(p.frame, r.pictures.videos.on(l, p.frame))))
	}
	return score / float64(len(r.probes))
}

// preferExpected tries the frames that most probes have by their numbers or their stamps.
func (r registration) preferExpected(best guess, expected sourcing) guess {
	known := registration{pictures: r.pictures}
	agreed := 0
	for i, p := range r.probes {
		if source := expected(p.frame); source != None {
			known.probes = append(known.probes, p)
			if source == best.sources[i] {
				agreed++
			}
		}
	}
	if 2*len(known.probes) <= len(r.probes) || agreed == len(known.probes) {
		return best
	}
	pinned := r.ridgeOf(best)
	pinned.probes = known.probes
	near := pinned.at(expected, best.geometry)
	found := guess{geometry: pinned.search(near, r.x, r.y).geometry, sources: slices.Clone(best.sources)}
	for i, p := range r.probes {
		if source := expected(p.frame); source != None {
			found.sources[i] = source
		}
	}
	return r.prefer(found, best)
}

func (r registration) ridgeOf(g guess) ridge {
	r.use(g, Size)
	return ridge{pictures: r.pictures, probes: r.probes, from: r.pictures.view}
}

// prefer returns the likely guess if it fits about as well as the other. To replace the whole picture, a crop must fit
// better.
func (r registration) prefer(likely, other guess) guess {
	margin := fitMargin
	if other.isWhole() {
		margin = -cropMargin
	}
	if likely.isTriflingCropOf(other.geometry) || likely.geometry == other.geometry {
		return other
	}
	along := r.ridgeOf(other)
	likely = along.fit(likely, blurredSize)
	if lag(likely.score, along.score(other, blurredSize)) > margin {
		return other
	}
	return r.preferUncropped(r.score(likely, Size))
}
