package match

import "math"

// A refined guess's score is the mean logarithm of the share of each probe's detail that it leaves unexplained. So a
// difference of 0.1 between two scores is one of about 10% between their residuals.
const (
	// convincingScore leaves 8%. The search for a crop, which is slow, is then left out.
	convincingScore = -2.5
	// relatedScore leaves 61%. The best of so many guesses explains a little of any picture.
	relatedScore = -0.5
	// cropMargin is by how much a crop must be better, for it has had far more chances to fit.
	cropMargin = 0.1
	// minScoreGain is the least that is worth another round.
	minScoreGain = 0.01
	// exactMargin is by how much an uncropped geometry may be worse, and still be preferred to one near it.
	exactMargin = 0.05
)

// These bound the work. More would find a few more geometries, and take longer for every copy.
const (
	uncroppedGuesses = 2
	croppedGuesses   = 12
	pinnedGuesses    = 4
	cropProbeStride  = 3 // crops are sought with every third probe
	maxRefineRounds  = 8
	refineRadius     = 2 // frames
	alignRounds      = 2
	maxTimeShift     = 4 // frames
	maxShiftRounds   = 12
	scannedLines     = 256
	// A geometry is scanned for with about scanFrames of the source, but with no longer a stride than a climb makes up.
	scanFrames     = 2048
	maxScanSkipped = 8
)

// Two geometries are the same, or near, if their edges are within so many pixels.
const (
	sameGeometry = 0.1
	nearGeometry = 1
)

// thinBar is the most pixels of a bar that are not seen as one.
const thinBar = 1.0

// pyramid is the sizes at which guesses are refined, and how many are kept after each.
var pyramid = [...]struct{ samples, keep int }{{Size / 4, 4}, {Size / 2, 1}, {Size, 1}}

// registered is a copy whose geometry has been sought.
type registered struct {
	pictures *comparer
	probes   []*probe
	best     guess
}

// register returns a comparer with the view in which to compare the videos.
func register(run *job, v *videos, claimed claims) registered {
	pictures := &comparer{job: run, videos: v}
	probes := chooseProbes(pictures)
	if len(probes) == 0 {
		pictures.use(newView(uncropped(upright), Size))
		return registered{pictures: pictures}
	}
	x, y := withinBars(probes)
	all := registration{pictures: pictures, probes: probes, x: x, y: y}
	guesses := all.guess(everyOrientation(), whole, whole, uncroppedGuesses)
	if x != whole || y != whole {
		guesses = append(guesses, all.guess(everyOrientation(), x, y, uncroppedGuesses)...)
	}
	best := all.chooseAmong(guesses)
	if best.score > convincingScore {
		few := all
		few.probes = everyNth(probes, cropProbeStride)
		crop := few.chooseAmong(few.guess(everyCrop(), x, y, croppedGuesses))
		if cropped := all.adopt(crop.geometry); cropped.rank() < best.rank()-cropMargin {
			best = cropped
		}
	}
	best = all.preferLine(all.preferUncropped(all.tradeTimeForSpace(best)))
	best = all.preferExpected(best, claimed.of)
	if pictures.videos.haveSameTiming() {
		best = all.preferExpected(best, frameForFrame)
	}
	all.use(best, Size)
	return registered{pictures, probes, best}
}

// isRelated reports whether the videos have anything in common. A blank copy is one of any source that is ever blank.
func (r registered) isRelated() bool {
	if len(r.probes) == 0 {
		return isEverBlank(r.pictures)
	}
	return r.best.score < relatedScore
}

func isEverBlank(pictures *comparer) bool {
	for frame := 0; frame < pictures.videos.source.frames && pictures.job.goesOn(); frame++ {
		if pictures.ofSource(frame).isFlat() {
			return true
		}
	}
	return false
}

// registration improves guesses by some probes. It leaves the comparer in whatever view it tried last.
type registration struct {
	pictures *comparer
	probes   []*probe
	x, y     span // the part of the probes that is inside their bars
	exact    axes // whose edges stay
}

// moveEdges keeps to what a copy can show: beyond the source's picture it has only bars, which are measured to a pixel.
func (r registration) moveEdges(g guess) geometry {
	inside := func(s span) span {
		if s == whole {
			return span{thinBar / Size, 1 - thinBar/Size}
		}
		return span{s.from + (1+thinBar)/Size, s.to - (1+thinBar)/Size}
	}
	widest := uncropped(g.orientation).withBars(inside(r.x), inside(r.y))
	return r.exact.apply(moveEdges(r.pictures, r.probes, g).within(widest))
}

func (r registration) guess(crops []geometry, x, y span, keep int) []guess {
	return guessAmong(r.pictures.job, &r.pictures.videos.source, crops, r.probes, x, y, keep)
}

// chooseAmong refines guesses from coarse to fine, with fewer of them each time.
func (r registration) chooseAmong(guesses []guess) guess {
	for _, level := range pyramid {
		for i := range guesses {
			guesses[i] = r.refine(guesses[i], level.samples)
		}
		guesses = bestOf(guesses, level.keep, nearGeometry)
	}
	return guesses[0]
}

// adopt finds the probes' frames in a geometry that was found with other probes.
func (r registration) adopt(found geometry) guess {
	r.pictures.use(newView(found, Size/2))
	g := guess{geometry: found}
	stride := 1 + min(r.pictures.videos.source.frames/scanFrames, maxScanSkipped)
	for _, best := range scan(r.pictures, r.probes, stride, nil) {
		g.sources = append(g.sources, best.source)
	}
	return r.refine(g, Size)
}

// tradeTimeForSpace gets out of a local minimum. While the camera pans, a crop that lies a little to one side looks
// like one that is a little later, so the frames are shifted and the edges made to follow.
func (r registration) tradeTimeForSpace(best guess) guess {
	plain := uncropped(best.orientation)
	shift := 1
	for round := 0; round < maxShiftRounds && shift <= maxTimeShift && best.distance(plain) > sameGeometry; round++ {
		before := best
		for _, by := range [...]int{-shift, shift} {
			if shifted := r.refineShifted(before, by); shifted.score < best.score-minScoreGain {
				best = shifted
			}
		}
		if best.score == before.score {
			shift *= 2
		}
	}
	return best
}

// refineShifted moves a guess's frames, has its edges follow them, and only then lets the frames move again.
func (r registration) refineShifted(g guess, frames int) guess {
	g = g.clone()
	for i := range g.sources {
		g.sources[i] = r.pictures.videos.source.clamp(g.sources[i] + frames)
	}
	for range alignRounds {
		r.use(g, Size)
		g.geometry = r.moveEdges(g)
	}
	return r.refine(g, Size)
}

// preferUncropped makes a geometry exact. Most copies show the whole picture, at least along one axis.
func (r registration) preferUncropped(best guess) guess {
	for _, exact := range [...]axes{{x: true, y: true}, {x: true}, {y: true}} {
		g := guess{geometry: exact.apply(best.geometry), sources: best.sources}
		distance := best.distance(g.geometry)
		switch {
		case distance == 0:
			return best
		case distance >= nearGeometry+thinBar:
			continue
		case distance >= sameGeometry:
			held := r
			held.exact = exact
			g = held.refine(g, blurredSize)
			if g.score >= r.score(best, blurredSize).score+exactMargin {
				continue
			}
		}
		return r.score(g, Size)
	}
	return best
}

// axes says along which the copy shows just the source's picture.
type axes struct{ x, y bool }

func (a axes) apply(g geometry) geometry {
	if a.x {
		g.x = whole
	}
	if a.y {
		g.y = whole
	}
	return g
}

// refine moves a guess's frames and its edges in turn, for as long as that pays.
func (r registration) refine(g guess, samples int) guess {
	best := guess{score: math.Inf(1)}
	for round := 0; round < maxRefineRounds && r.pictures.job.goesOn(); round++ {
		g = r.score(g, samples)
		gain := best.score - g.score
		if gain > 0 {
			best = g
		}
		if gain < minScoreGain {
			break
		}
		g.geometry = r.moveEdges(g)
	}
	if best.sources == nil { // the job has failed
		return g
	}
	return best
}

// score takes a guess's view, and returns the guess with the best frames near its own, and their score.
func (r registration) score(g guess, samples int) guess {
	r.use(g, samples)
	g = g.clone()
	g.score = 0
	for i, p := range r.probes {
		best := r.pictures.climb(p.frame, g.sources[i], refineRadius)
		g.sources[i] = best.source
		g.score += math.Log(r.pictures.unexplained(p.frame, best)) / float64(len(r.probes))
	}
	return g
}

// use takes a guess's view. Only a fine one is masked: in a coarse one, the geometry is still off everywhere.
func (r registration) use(g guess, samples int) {
	v := newView(g.geometry, samples)
	r.pictures.use(v)
	if samples <= Size/2 {
		return
	}
	if mask := findMask(r.pictures, r.probes, g.sources); mask != nil {
		v.mask = mask
		r.pictures.use(v)
	}
}
