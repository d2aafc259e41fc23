package match

import (
	"math"
	"slices"
)

// This file says whether one geometry serves a copy, or each picture has been moved by itself.

const (
	// A copy is shaken if over a third of the probes' scores gain shakenGain from moving. Noise, an error of the
	// geometry and an encoder's poor motion vectors give less, or give it to fewer.
	shakenGain = 0.3
	// An edit has pieces of at least leastPiece frames, and at most one picture in so many is against its line.
	leastPiece     = 12
	plainOutOfStep = 25
	// One that was padded to its source's length has more, and at least one in leastRepeats of those is a repeat.
	paddedOutOfStep = 5
	leastRepeats    = 3
	// repeatNovelty is the most that a picture has which repeats the one before.
	repeatNovelty = math.MaxUint8 / 4
)

// shakenView returns the view of a geometry for pictures that move.
func shakenView(g geometry, masked *view) *view {
	v := newView(g, shakenSize)
	v.mask = masked.maskFor(v)
	return v
}

// isShaken reports whether the probes fit far better if each may move. They must have their best frames.
func isShaken(pictures *comparer, probes []*probe) bool {
	if len(probes) == 0 || !canShake(pictures.view) {
		return false
	}
	trial := pictures.another()
	trial.use(shakenView(pictures.view.geometry, pictures.view))
	s := newShaker(trial.view)
	var gains []float64
	for _, p := range probes {
		trial.measure = s.residual
		moved := trial.climb(p.frame, p.best.source, 1)
		trial.measure = s.residualInPlace
		inPlace := min(trial.try(p.frame, p.best.source).residual, trial.try(p.frame, moved.source).residual)
		gains = append(gains, math.Log(inPlace/moved.residual))
	}
	slices.Sort(gains)
	return gains[(2*len(gains)-1)/3] > shakenGain
}

// fitsIfMoved reports whether a frame of the source fits a picture as well as its best match, if the picture may have
// moved. A stabiliser may leave all but a few where they are.
func fitsIfMoved(pictures *comparer, frame, source, best int) bool {
	if !canShake(pictures.view) {
		return false
	}
	trial := pictures.another()
	trial.shake(shakenView(pictures.view.geometry, pictures.view))
	return math.Log(trial.try(frame, source).residual/trial.try(frame, best).residual) <= shakenMargin
}

// isPlainEdit reports whether a path is one that cuts, drops and repeats would give. Any other, for a copy with its
// source's timing, is more likely to be following a stabiliser.
func isPlainEdit(m *model, segments []segment) bool {
	v := m.videos
	if len(segments) == 1 && v.isFrameForFrame(segments[0]) {
		return m.outOfStep(segments[0])*plainOutOfStep <= v.copied.frames
	}
	outOfStep := 0
	for _, s := range segments {
		if s.line.speed != normalSpeed || (s.length() < leastPiece && !v.isFrameForFrame(s)) {
			return false
		}
		usual, _ := usualScore(m, s)
		for frame := s.from; frame < s.to; frame++ {
			on := v.on(s.line, frame)
			if !v.source.has(on) && m.costs.isMatched(frame) && m.costs.score(frame, on) > usual+beyondMargin {
				return false
			}
		}
		outOfStep += m.outOfStep(s)
	}
	return outOfStep*plainOutOfStep <= v.copied.frames
}

// isEdited reports whether a frame that is off its line is so in a way that no stabiliser accounts for: it repeats the
// one before, or has changed places with another.
func isEdited(m *model, l line, frame int) bool {
	source := m.videos.on(l, frame)
	other := frame + m.costs.best(frame) - source
	isSwapped := other != frame && m.videos.copied.has(other) && m.costs.best(other) == source
	return isSwapped || m.costs.matches[frame].novelty <= repeatNovelty
}

// mayBePadded reports whether a path is a plain edit but for some stills, and so a rival to a stabiliser.
func mayBePadded(m *model, segments []segment) bool {
	against, repeats := 0, 0
	for _, s := range segments {
		isOdd := s.line.speed != normalSpeed || s.length() < leastPiece
		for frame := s.from; frame < s.to; frame++ {
			on := m.videos.on(s.line, frame)
			if !isOdd && m.videos.source.has(on) && m.costs.evidence(frame, on) <= m.penalties.costThreshold {
				continue
			}
			against++
			if isEdited(m, s.line, frame) {
				repeats++
			}
		}
	}
	return against > 0 && against*paddedOutOfStep <= m.videos.copied.frames && repeats*leastRepeats >= against
}

// steadiestView returns the view in which to compare pictures that move. For a copy with its source's timing, it has
// the geometry that fits frame for frame.
func steadiestView(pictures *comparer, probes []*probe) *view {
	found := pictures.view
	if !pictures.videos.haveSameTiming() {
		return shakenView(found.geometry, found)
	}
	trial := pictures.another()
	trial.shake(shakenView(found.geometry, found))
	r := ridge{pictures: trial, probes: probes, from: found}
	best := r.at(frameForFrame, found.geometry)
	best.score = r.score(best, shakenSize)
	for _, g := range [...]guess{r.at(frameForFrame, uncropped(found.orientation)), r.fitFromAfar(best)} {
		if g.score = r.score(g, shakenSize); g.score < best.score && canShake(trial.view) {
			best = g
		}
	}
	return shakenView(best.geometry, found)
}

func frameForFrame(frame int) int { return frame }
