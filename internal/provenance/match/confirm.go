package match

import "math"

const (
	// Pictures that leave no more than sureUnexplained, or of a crop sureCropUnexplained, show the same thing. Those
	// that leave more are either a bad copy or a chance likeness, and must keep step with their source to be believed.
	// Those that leave over chanceUnexplained and do not are from no source.
	sureUnexplained     = 0.2
	sureCropUnexplained = 0.08
	chanceUnexplained   = 0.4
	// leastAdvance is the fewest frames of the source over which pictures can be seen to keep step. At an odd speed,
	// which was chosen to fit them, it takes leastOddAdvance.
	leastAdvance    = 6
	leastOddAdvance = voteWindow
	// strayShare is by which part of that advance the best matches may usually miss their line, if that is over
	// maxStray.
	strayShare = 8
	// stepSamples is about how many frames are enough to see that.
	stepSamples = 48
	// A line is forced if over one picture in forcedOutOfStep is against it, and the path as a whole has forcedNoise,
	// at which one picture in ten leaves e times its least. The search has then missed the true one.
	forcedOutOfStep = 3
	forcedNoise     = 1
	// beyondMargin is by how much the score of a frame beyond an end of the source may be worse than is usual for its
	// line, and it still be a repeat of the source's first or last.
	beyondMargin = 0.7
)

// confirm says which of a segment's pairs the pictures bear out, and how well.
func confirm(m *model, pairs []Pair, s segment) {
	usual, hasPictures := usualScore(m, s)
	if !hasPictures {
		return
	}
	if isBelieved := isSurelyAlike(m, s, usual) || keepsStep(m, s); !isBelieved || isForced(m, s) {
		disbelieve(m, pairs, s, usual)
		return
	}
	for frame := s.from; frame < s.to; frame++ {
		p := &pairs[frame]
		if p.Source == None || !m.costs.isMatched(frame) {
			continue
		}
		score := m.costs.score(frame, int(p.Source))
		if on := m.videos.on(s.line, frame); !m.videos.source.has(on) && score > usual+beyondMargin {
			p.widen(m.videos.source.clamp(2*int(p.Source) - on)) // it may be from before or after the source
			continue
		}
		p.likeness = likenessOf(score)
		p.Confirmed = p.Doubt() == 0
	}
	for gap := range runs(s.stretch, func(frame int) bool { return !m.costs.isMatched(frame) }) {
		for frame := gap.from; frame < gap.to && m.videos.isBrief(gap); frame++ {
			p := &pairs[frame]
			p.Confirmed = p.Source != None && p.Doubt() == 0 && m.costs.matches[frame].content == blank
		}
	}
}

// usualScore returns the median for those frames of a segment that show something of the source, if any do.
func usualScore(m *model, s segment) (_ float64, hasPictures bool) {
	var inside, beyond likenessCounts
	for frame := s.from; frame < s.to; frame++ {
		switch {
		case !m.costs.isMatched(frame):
		case m.videos.source.has(m.videos.on(s.line, frame)):
			inside.add(m.costs.matches[frame].likeness)
		default:
			beyond.add(m.costs.matches[frame].likeness)
		}
	}
	if inside.total == 0 {
		inside = beyond
	}
	return inside.median().score(), inside.total > 0
}

func isForced(m *model, s segment) bool {
	return m.penalties.noise > forcedNoise && m.outOfStep(s)*forcedOutOfStep > s.length()
}

// isSurelyAlike reports whether a segment's pictures are too like the source's for chance. Among all crops, some fit
// any simple picture well.
func isSurelyAlike(m *model, s segment, usual float64) bool {
	switch pictures := m.costs.pictures; {
	case pictures.view.isWhole():
		if m.videos.isFrameForFrame(s) {
			return usual <= math.Log(chanceUnexplained)
		}
		return usual <= math.Log(sureUnexplained)
	case pictures.isShaken:
		return false
	}
	return usual <= math.Log(sureCropUnexplained)
}

// keepsStep reports whether a segment's pictures change as the source's do along its line.
func keepsStep(m *model, s segment) bool {
	v := m.videos
	advance := abs(v.clampedOn(s.line, s.to-1) - v.clampedOn(s.line, s.from))
	if advance < leastAdvance || (s.line.speed.ratio != 1 && advance < leastOddAdvance) {
		return false
	}
	var strays, outOfStep []float64
	for frame := s.from; frame < s.to; frame += 1 + s.length()/stepSamples {
		if !m.costs.isMatched(frame) {
			continue
		}
		on := v.on(s.line, frame)
		strays = append(strays, float64(abs(m.costs.best(frame)-on)))
		far := max(m.costs.measuredCost(frame, on-advance/2), m.costs.measuredCost(frame, on+advance/2))
		outOfStep = append(outOfStep, far-m.costs.measuredCost(frame, on))
	}
	mostStray := max(min(maxStray, advance/leastAdvance), advance/strayShare)
	return len(strays) > 0 && median(strays) <= float64(mostStray) && median(outOfStep) > negligibleCost/2
}

// disbelieve takes a segment for any part of the source, or for none.
func disbelieve(m *model, pairs []Pair, s segment, usual float64) {
	for frame := s.from; frame < s.to; frame++ {
		if usual > math.Log(chanceUnexplained) {
			pairs[frame] = Certain(None)
		}
		pairs[frame].widen(0)
		pairs[frame].widen(m.videos.source.frames - 1)
	}
}
