package match

import (
	"cmp"
	"math"
	"slices"
	"sync"
)

// This file guesses at the geometry. Neither it nor the time is known, so it compares coarse grids of a few frames of
// the copy with those of many parts of many frames of the source.

const (
	// gridSide is coarse enough for a crop that is a few pixels off to still correlate.
	gridSide = 8
	// guessBudget is how many crops of all frames are tried before frames are skipped. At least one frame in each
	// second is tried in any case, because the scene changes.
	guessBudget = 300_000
	// correlationCeiling is a little above a perfect correlation, so that no one probe outweighs the rest.
	correlationCeiling = 1.05
	// distinctGuesses is how many pixels apart guesses must be, not to be refined to the same geometry.
	distinctGuesses = 3
	// minLongerSide is the least that a crop shows of the source along one of its axes.
	minLongerSide = 0.5
)

// cropLengths are about 13% apart, which refining can make up.
var cropLengths = [...]float64{1, 0.88, 0.77, 0.67, 0.58, 0.5, 0.42, 0.33}

// guess is a geometry, and the frame of the source that goes with each of some probes.
type guess struct {
	geometry
	sources []int
	score   float64 // lower is better
}

// clone returns a guess whose sources can be moved without changing those of g.
func (g guess) clone() guess {
	g.sources = slices.Clone(g.sources)
	return g
}

// rank is the score, and a little more for a copy that is turned. A symmetrical scene fits as well when it is upright.
func (g guess) rank() float64 {
	if g.orientation != upright {
		return g.score + cropMargin
	}
	return g.score
}

// bestOf returns the best few guesses that are some pixels apart.
func bestOf(guesses []guess, keep int, apart float64) (best []guess) {
	slices.SortStableFunc(guesses, func(a, b guess) int { return cmp.Compare(a.rank(), b.rank()) })
	for _, g := range guesses {
		isNear := func(b guess) bool { return b.orientation == g.orientation && b.distance(g.geometry) < apart }
		if len(best) < keep && !slices.ContainsFunc(best, isNear) {
			best = append(best, g)
		}
	}
	return best
}

// everyOrientation returns the geometries of a copy that is not cropped.
func everyOrientation() (all []geometry) {
	for o := range orientations {
		all = append(all, uncropped(o))
	}
	return all
}

// everyCrop returns each part of the source that a copy may show, in each rotation. Only a part in the middle is tried
// in a mirror too.
var everyCrop = sync.OnceValue(listCrops)

func listCrops() (all []geometry) {
	const rounding = 1e-6
	isCentred := func(s span) bool { return math.Abs(s.from+s.to-1) < rounding }
	spans := cropSpans()
	for _, x := range spans {
		for _, y := range spans {
			if max(x.length(), y.length()) < minLongerSide {
				continue
			}
			for o := range orientations {
				if o.isRotation() || (isCentred(x) && isCentred(y)) {
					all = append(all, geometry{o, x, y})
				}
			}
		}
	}
	return all
}

// cropSpans returns the crops to try along one axis. Those of one length are at most a cell of the grid apart.
func cropSpans() (all []span) {
	for _, length := range cropLengths {
		twoCells := length / (gridSide / 2)
		steps := 2 * math.Ceil((1-length)/twoCells) // even, so that one is in the middle
		for i := 0.0; i <= steps; i++ {
			from := (1 - length) * i / max(steps, 1)
			all = append(all, span{from, from + length})
		}
	}
	return all
}

// guessAmong returns the best few guesses that the probes, inside the spans x and y, show one of some crops of the
// source.
func guessAmong(run *job, source *timeline, crops []geometry, probes []*probe, x, y span, keep int) []guess {
	table := newCropTable(crops, probes, x, y)
	perSecond := int(max(1/source.period, 1))
	stride := min(1+source.frames*len(crops)/guessBudget, perSecond)
	for frame := stride / 2 % source.frames; frame < source.frames && run.goesOn(); frame += stride {
		table.try(run, source, frame, 0, len(probes))
	}
	return table.best(keep)
}

// guessAt is guessAmong for probes whose frames of the source are known.
func guessAt(pictures *comparer, crops []geometry, probes []*probe, sources []int, x, y span) []guess {
	table := newCropTable(crops, probes, x, y)
	for p, source := range sources {
		table.try(pictures.job, &pictures.videos.source, source, p, p+1)
	}
	guesses := table.best(pinnedGuesses)
	for i := range guesses {
		guesses[i].sources = sources
	}
	return guesses
}

// cropTable has, for each crop and then each probe, the best correlation so far and its frame. It is faster if crops
// that differ only in their orientation are next to each other.
type cropTable struct {
	crops []geometry
	x, y  span // what the probes show inside their bars
	shown [][orientations]grid

	correlations []float64
	sources      []int

	thumbnail Thumbnail
	sums      summedArea
}

func newCropTable(crops []geometry, probes []*probe, x, y span) *cropTable {
	t := &cropTable{crops: crops, x: x, y: y}
	for _, p := range probes {
		t.sums.set(&p.thumbnail)
		t.shown = append(t.shown, t.sums.grid(x, y).inEachOrientation())
	}
	t.correlations = make([]float64, len(crops)*len(probes))
	t.sources = make([]int, len(crops)*len(probes))
	return t
}

// try compares each crop of a frame of the source with the probes from one up to, and not including, another.
func (t *cropTable) try(run *job, source *timeline, frame, from, to int) {
	run.load(source, frame, &t.thumbnail)
	t.sums.set(&t.thumbnail)
	var g grid
	for c, crop := range t.crops {
		if c == 0 || crop.x != t.crops[c-1].x || crop.y != t.crops[c-1].y {
			g = t.sums.grid(crop.x, crop.y)
		}
		for p := from; p < to; p++ {
			at := c*len(t.shown) + p
			if correlation := dot(g[:], t.shown[p][crop.orientation][:]); correlation > t.correlations[at] {
				t.correlations[at] = correlation
				t.sources[at] = frame
			}
		}
	}
}

func (t *cropTable) best(keep int) []guess {
	guesses := make([]guess, len(t.crops))
	for c, crop := range t.crops {
		from := c * len(t.shown)
		to := (c + 1) * len(t.shown)
		guesses[c] = guess{geometry: crop.withBars(t.x, t.y), sources: t.sources[from:to]}
		for _, correlation := range t.correlations[from:to] {
			guesses[c].score += math.Log(correlationCeiling - correlation)
		}
	}
	return bestOf(guesses, keep, distinctGuesses)
}

// grid is the Laplacian of the means of some cells of a picture, scaled to a length of one. The dot product of two is
// their correlation.
type grid [gridSide * gridSide]float32

func (g grid) inEachOrientation() (all [orientations]grid) {
	for o := range orientations {
		for cell := range g {
			all[o][cell] = g[o.apply(cell%gridSide, cell/gridSide, gridSide)]
		}
	}
	return all
}

// summedArea has at each corner the sum of the pixels above it and to its left.
type summedArea [Size + 1][Size + 1]float32

func (sums *summedArea) set(t *Thumbnail) {
	for y := range Size {
		var row float32
		for x := range Size {
			row += float32(t[y*Size+x])
			sums[y+1][x+1] = sums[y][x+1] + row
		}
	}
}

// cellEdges returns the pixels at which the cells of a span begin and end.
func cellEdges(s span) (edges [gridSide + 1]int) {
	for i := range edges {
		edges[i] = int(Size*(s.from+s.length()*float64(i)/gridSide) + 0.5)
	}
	return edges
}

// grid returns that of a part of the picture.
func (sums *summedArea) grid(across, down span) (g grid) {
	xs := cellEdges(across)
	ys := cellEdges(down)
	var means [gridSide][gridSide]float32
	for y := range gridSide {
		top := ys[y]
		bottom := ys[y+1]
		for x := range gridSide {
			left := xs[x]
			right := xs[x+1]
			sum := sums[bottom][right] - sums[bottom][left] - sums[top][right] + sums[top][left]
			means[y][x] = sum / float32(max((right-left)*(bottom-top), 1))
		}
	}
	const last = gridSide - 1
	for y := range gridSide {
		above := &means[max(y-1, 0)]
		row := &means[y]
		below := &means[min(y+1, last)]
		for x := range gridSide {
			g[y*gridSide+x] = 4*row[x] - row[max(x-1, 0)] - row[min(x+1, last)] - above[x] - below[x]
		}
	}
	const flat = 1 // a grid of less than about a level stays short, and so correlates with nothing
	scale := float32(1 / math.Sqrt(dot(g[:], g[:])+flat))
	for i := range g {
		g[i] *= scale
	}
	return g
}
