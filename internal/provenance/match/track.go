package match

import "math"

const (
	// speedSamples is of how many recent speeds the median predicts the next frame, and speedBaseline over how many
	// frames each is measured. More would be steadier, and slower to follow a change.
	speedSamples  = 8
	speedBaseline = 2
	// poorRatio is how many times the usual residual is a reason to look elsewhere, as after a cut.
	poorRatio = 2
	// usualMemory is over about how many frames that usual residual is averaged.
	usualMemory = 16
	// promisingRatio is how many times the best residual a frame from the index may have, and be worth a climb although
	// the best is not poor.
	promisingRatio = 1.5
)

// These trade the time that lookups take for how soon a cut is found. The pass backward makes up for a late find.
const (
	nearbyFrames       = 1024 // to either side
	routineInterval    = 16   // frames between lookups nearby, while all is well
	lostNearbyInterval = 4    // and while the match is poor
	lostGlobalInterval = 64   // the most between lookups in the whole source, while it is poor
)

// track finds the frame of the source that is most like each of the copy's.
func track(pictures *comparer, x *index, probes []*probe) []bestMatch {
	t := tracker{
		pictures: pictures,
		videos:   pictures.videos,
		index:    x,
		matches:  make([]bestMatch, pictures.videos.copied.frames),
	}
	t.forward(probes)
	t.backward()
	return t.matches
}

// tracker goes through the copy, and expects each frame to go on from the ones before it.
type tracker struct {
	pictures *comparer
	videos   *videos
	index    *index
	matches  []bestMatch

	usual float64 // the geometric mean of the recent residuals
	lost  int     // for how many frames the match has been poor
}

func (t *tracker) forward(probes []*probe) {
	for frame := 0; t.pictures.job.step(tracking, frame, len(t.matches)); frame++ {
		best := t.pictures.climb(frame, t.predict(frame, +1), costRadius)
		isProbe := len(probes) > 0 && probes[0].frame == frame
		if isProbe || (frame == 0 && len(probes) > 0) {
			best = t.climbIfBetter(frame, t.predictByProbe(frame, probes[0]), costRadius, best)
		}
		if isProbe {
			probes = probes[1:]
		}
		if !t.pictures.ofCopy(frame).isFlat() {
			best = t.search(frame, best)
			t.learn(frame, best)
		}
		t.matches[frame] = newBestMatch(t.pictures, frame, best)
	}
}

// backward brings what was found late, as after a cut, to the frames before it.
func (t *tracker) backward() {
	for frame := len(t.matches) - 2; frame >= 0 && t.pictures.job.goesOn(); frame-- {
		m := &t.matches[frame]
		predicted := t.predict(frame, -1)
		if m.content == blank || abs(t.videos.source.clamp(predicted)-int(m.source)) <= costRadius {
			continue
		}
		if found := t.pictures.climb(frame, predicted, costRadius); found.beats(m.candidate()) {
			*m = newBestMatch(t.pictures, frame, found)
		}
	}
}

// predict returns the frame of the source at which the latest speed would arrive, going through the copy in a
// direction.
func (t *tracker) predict(frame, direction int) int {
	source := &t.videos.source
	copied := &t.videos.copied
	last := frame - direction
	if last < 0 {
		return 0
	}
	speeds := make([]float64, 0, speedSamples)
	for to := last; len(speeds) < speedSamples && copied.has(to-speedBaseline*direction); to -= direction {
		speeds = append(speeds, t.videos.slope(t.matches, to-speedBaseline*direction, to))
	}
	speed := 1.0
	if len(speeds) > 0 && t.matches[last].content == matched {
		speed = median(speeds)
	}
	return source.nearest(source.at(int(t.matches[last].source)) + speed*(copied.at(frame)-copied.at(last)))
}

// predictByProbe returns the frame of the source that is as far from a probe's best as a frame is from the probe.
func (t *tracker) predictByProbe(frame int, p *probe) int {
	source := &t.videos.source
	copied := &t.videos.copied
	middle := source.at(p.best.source) + source.period/2
	return source.shown(middle + copied.at(frame) - copied.at(p.frame))
}

func (t *tracker) climbIfBetter(frame, from, radius int, best candidate) candidate {
	if found := t.pictures.climb(frame, from, radius); found.beats(best) {
		return found
	}
	return best
}

func (t *tracker) isPoor(frame int, c candidate) bool {
	return c.residual > poorRatio*t.usual || !t.pictures.isAlike(frame, c)
}

// search looks further afield if a frame fits worse than those before it, and now and then in any case. While the
// copy shows something else altogether, it looks through the whole source less and less often.
func (t *tracker) search(frame int, best candidate) candidate {
	isPowerOfTwo := t.lost&(t.lost-1) == 0
	isGlobalDue := isPowerOfTwo || t.lost%lostGlobalInterval == 0
	isNearbyDue := isGlobalDue || t.lost%lostNearbyInterval == 0
	if frame%routineInterval == 0 || (isNearbyDue && t.isPoor(frame, best)) {
		best = t.lookUp(frame, best, best.source-nearbyFrames, best.source+nearbyFrames)
	}
	if all := t.videos.source.frames; all > nearbyFrames && isGlobalDue && t.isPoor(frame, best) {
		best = t.lookUp(frame, best, 0, all)
	}
	return best
}

// lookUp returns a better match from the index, between two frames of the source, or else best.
func (t *tracker) lookUp(frame int, best candidate, from, to int) candidate {
	like := fingerprintOf(t.pictures.view, t.pictures.ofCopy(frame))
	for _, source := range t.index.lookUp(&like, from, to) {
		if abs(source-best.source) <= costRadius {
			continue
		}
		if t.isPoor(frame, best) || t.pictures.try(frame, source).residual < promisingRatio*best.residual {
			best = t.climbIfBetter(frame, source, max(costRadius, t.index.stride/2), best)
		}
	}
	return best
}

// learn notes how well a frame has been matched.
func (t *tracker) learn(frame int, best candidate) {
	if t.isPoor(frame, best) {
		t.lost++
	} else {
		t.lost = 0
	}
	if !t.pictures.isAlike(frame, best) {
		return
	}
	if t.usual == 0 {
		t.usual = best.residual
	}
	t.usual *= math.Pow(best.residual/t.usual, 1.0/usualMemory)
}
