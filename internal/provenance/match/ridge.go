package match

import "math"

// Where the camera pans or zooms over ground that does not change, a crop that lies a little to one side looks like one
// that is a little later. The explanations that fit then form a ridge through time and space. This file follows it.

const (
	// blurredSize is the size at which geometries are compared. At full size an uncropped view has no blur, and so
	// scores worse than any other.
	blurredSize = Size * 7 / 8
	// fitMargin is by how much an explanation's score may be worse than another's, and it still be the true one. It
	// covers what noise and an encoder's lag do to a score.
	fitMargin = 0.15
	// samplingError is the share of a picture's detail by which geometries differ through their samples alone.
	samplingError = 0.01
	// shakenMargin is the same where the pictures move. Their edges, which a stabiliser makes up, then fit the worse
	// the further they have moved, and so favour a wrong frame.
	shakenMargin = 0.4
	// ridgeProbes is how many frames stand for a segment.
	ridgeProbes = 8
	// A stop is off the ridge when its score is lostMargin above the walk's best, or has lost lostShare of that.
	// A ridge may be rough, so these are far above fitMargin, and a walk ends only after lostStops in a row, or after
	// fewer that are further off.
	lostStops  = 3
	lostMargin = 1.0
	lostShare  = 0.3
	// denseSteps is for how many frames a walk goes one at a time, so as not to step over the one that fits exactly.
	denseSteps = 128
	// A step that moves the edges by less than idlePixels, and the score by less than idleScore, is doubled.
	idlePixels = 0.03
	idleScore  = 0.03
	// maxFitRounds bounds the steps of the edges at each stop. A walk predicts them well.
	maxFitRounds = 4
)

// explanation is a geometry and a line, and how well they fit some frames.
type explanation struct {
	guess
	line line
}

// ridge fits geometries to some frames of the copy, whose frames of the source it is told. It leaves the comparer in
// whatever view it tried last.
type ridge struct {
	pictures *comparer
	probes   []*probe
	from     *view // whose mask it keeps
}

// newRidge returns that of the most telling frames in each part of a stretch.
func newRidge(m *model, s stretch) ridge {
	pictures := m.costs.pictures
	r := ridge{pictures: pictures.another(), from: pictures.view}
	parts := min(ridgeProbes, s.length())
	for part := range parts {
		from := s.from + part*s.length()/parts
		to := s.from + (part+1)*s.length()/parts
		if frame := mostDistinct(m.costs, stretch{from, to}); frame != None {
			r.probes = append(r.probes, &probe{frame: frame})
		}
	}
	return r
}

// mostDistinct returns the frame of a stretch that best tells its source from others, or None.
func mostDistinct(costs *costTable, s stretch) int {
	best, most := None, -1.0
	for frame := s.from; frame < s.to; frame++ {
		if distinctness := costs.matches[frame].distinctness(); costs.isMatched(frame) && distinctness > most {
			best = frame
			most = distinctness
		}
	}
	return best
}

// isRival reports whether a guess fits about as well as the one that was chosen.
func (r ridge) isRival(other, own guess) bool {
	if r.pictures.isShaken {
		return other.score <= own.score+shakenMargin
	}
	return !other.isTriflingCropOf(r.from.geometry) && lag(other.score, own.score) <= fitMargin
}

// lag returns by how much a score in one geometry is worse than one in another.
func lag(score, other float64) float64 {
	return math.Log((math.Exp(score) + samplingError) / (math.Exp(other) + samplingError))
}

// fit moves only the edges, for as long as that pays.
func (r ridge) fit(g guess, samples int) guess {
	best := guess{geometry: g.geometry, sources: g.sources, score: math.Inf(1)}
	for range maxFitRounds {
		g.score = r.score(g, samples)
		gain := best.score - g.score
		if gain > 0 {
			best = g
		}
		if gain < minScoreGain {
			break
		}
		g.geometry = moveEdges(r.pictures, r.probes, g).within(best.geometry)
	}
	return best
}

func (r ridge) score(g guess, samples int) (score float64) {
	// More samples would average less of the copy's noise away, and so count against a larger crop.
	v := newViewWithin(g.geometry, min(samples, r.from.width), min(samples, r.from.height))
	v.mask = r.from.maskFor(v)
	r.pictures.use(v)
	for i, p := range r.probes {
		score += math.Log(r.pictures.unexplained(p.frame, r.pictures.try(p.frame, g.sources[i])))
	}
	return score / float64(len(r.probes))
}

// fitFromAfar is fit for edges that may be some pixels off.
func (r ridge) fitFromAfar(g guess) guess {
	near := r.fit(g, blurredSize)
	afar := r.fit(g, Size/4)
	if afar.distance(near.geometry) < nearGeometry/2.0 {
		return near
	}
	if afar = r.fit(r.fit(afar, Size/2), blurredSize); afar.score < near.score {
		return afar
	}
	return near
}

// search is fit among all crops. The probes must have their thumbnails, and show the source inside the spans x and y.
func (r ridge) search(g guess, x, y span) guess {
	guesses := append(guessAt(r.pictures, everyCrop(), r.probes, g.sources, x, y), g)
	for _, level := range pyramid {
		for i := range guesses {
			guesses[i] = r.fit(guesses[i], min(level.samples, blurredSize))
		}
		guesses = bestOf(guesses, level.keep, nearGeometry)
	}
	return guesses[0]
}

// at returns the guess that gives the probes some frames of the source.
func (r ridge) at(sourceOf sourcing, g geometry) guess {
	sources := make([]int, len(r.probes))
	for i, p := range r.probes {
		sources[i] = sourceOf(p.frame)
	}
	return guess{geometry: g, sources: sources}
}

// on returns the guess that puts the probes on a line.
func (r ridge) on(l line, g geometry) guess {
	return r.at(func(frame int) int { return r.pictures.videos.clampedOn(l, frame) }, g)
}

// explain returns how well a line fits, in the best geometry near one.
func (r ridge) explain(l line, near geometry) explanation {
	return explanation{r.fitFromAfar(r.on(l, near)), l}
}

// walk shifts a line for some frames by more and more, in a direction of -1 or 1, and has the edges follow. It returns
// each stop, of which the last may be off the ridge.
func (r ridge) walk(start explanation, s stretch, direction int) (stops []explanation) {
	v := r.pictures.videos
	room := v.room(start.line, s, direction)
	before, last := start, start
	best, lost := start.score, 0.0
	for shift, step, lastStep := 0, 1, 0; shift < room && lost < lostStops && r.pictures.job.goesOn(); {
		step = min(step, room-shift)
		shift += step
		l := start.line.shifted(float64(direction*shift) * v.source.period)
		next := explanation{line: l}
		if lastStep == 0 {
			next = r.explain(l, last.geometry)
		} else {
			predicted := last.beyond(before.geometry, float64(step)/float64(lastStep)).within(last.geometry)
			next.guess = r.fit(r.on(l, predicted), blurredSize)
		}
		stops = append(stops, next)
		best = min(best, next.score)
		if excess := (next.score - best) / min(lostMargin, -best*lostShare); excess <= 1 {
			lost = 0
		} else {
			lost += excess
		}
		lastStep = step
		step = 1 + shift/denseSteps
		if next.distance(last.geometry) < idlePixels && math.Abs(next.score-last.score) < idleScore {
			step = 2 * lastStep
		}
		before, last = last, next
	}
	return stops
}

// summit returns the best explanation on the ridge through one.
func (r ridge) summit(start explanation, s stretch) explanation {
	best := start
	for _, direction := range directions {
		for _, stop := range r.walk(start, s, direction) {
			if stop.score < best.score {
				best = stop
			}
		}
	}
	return best
}

// directions is earlier and later.
var directions = [...]int{-1, 1}
