package match

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

const (
	// maxSpeeds bounds the lines that the path may take at each frame. The first pass may add half as many.
	maxSpeeds = 10
	// voteWindow is how many frames vote together. More would measure a speed better, and miss a short clip's.
	voteWindow = 48
	// A window's slope is good to about one part in slopeAccuracy. A fraction up to simpleDenominator is so likely that
	// it gets a vote even if it is only within one part in simpleAccuracy.
	slopeAccuracy     = 25
	simpleAccuracy    = 12
	simpleDenominator = 5
	// maxDenominator is that of the NTSC rates.
	maxDenominator = 1001
	// complexityBits is how many bits of a denominator cost as much as 1.
	complexityBits = 5
	// samePeriod is the share by which two rates may differ, and be one: a frame in an hour.
	samePeriod = 1e-5
	// maxStray is by how many frames a line may miss a best match, or the next line, that belongs to the same stretch.
	maxStray = 2
	// exact is a difference that only floating point makes.
	exact = 1e-9
)

// votes says how much speaks for each speed.
type votes map[speed]int

// addTo returns speeds with at most so many more, those with the most votes.
func (v votes) addTo(speeds []speed, most int) []speed {
	others := slices.DeleteFunc(slices.Collect(maps.Keys(v)), func(s speed) bool { return slices.Contains(speeds, s) })
	slices.SortFunc(others, func(a, b speed) int {
		return cmp.Or(cmp.Compare(v[b], v[a]), cmp.Compare(a.ratio, b.ratio))
	})
	return slices.Concat(speeds, others[:min(len(others), most)])
}

// simplest returns the speed that is the fraction with the least denominator within a tolerance, as people and frame
// rates have it.
func simplest(ratio, tolerance float64) speed {
	denominator := 1.0
	for denominator < maxDenominator && math.Abs(nearestFraction(ratio, denominator)-ratio) > tolerance {
		denominator++
	}
	return speed{ratio: nearestFraction(ratio, denominator), complexity: math.Log2(denominator) / complexityBits}
}

func nearestFraction(ratio, denominator float64) float64 {
	return math.Round(ratio*denominator) / denominator
}

// likelySpeeds returns the speeds for the first pass, from the slopes of the best matches.
func likelySpeeds(v *videos, matches []bestMatch) []speed {
	tally := votes{}
	for from := 0; from < len(matches); from += voteWindow / 2 {
		slope, ok := medianSlope(v, matches, from, min(from+voteWindow, len(matches)))
		if !ok {
			continue
		}
		tally[simplest(slope, math.Abs(slope)/slopeAccuracy)] += 2
		for denominator := 1.0; denominator <= simpleDenominator; denominator++ {
			if near := nearestFraction(slope, denominator); math.Abs(near-slope) < math.Abs(slope)/simpleAccuracy {
				tally[simplest(near, exact)]++
			}
		}
	}
	speeds := []speed{normalSpeed}
	if !v.source.steady || !v.copied.steady || math.Abs(v.source.period/v.copied.period-1) > samePeriod {
		speeds = append(speeds, speed{ratio: 1, byCount: true}) // a copy that keeps every frame, and retimes them
	}
	return tally.addTo(speeds, maxSpeeds/2)
}

// medianSlope measures between frames that are a third of a window apart, so that one cut spoils at most half.
func medianSlope(v *videos, matches []bestMatch, from, to int) (slope float64, ok bool) {
	baseline := max((to-from)/3, 1)
	var slopes []float64
	for a := from; a+baseline < to; a++ {
		if b := a + baseline; matches[a].content == matched && matches[b].content == matched {
			slopes = append(slopes, v.slope(matches, a, b))
		}
	}
	if len(slopes) == 0 {
		return 0, false
	}
	return median(slopes), true
}

// finerSpeeds measures the speed of each stretch of segments that go on from each other. If it takes several lines to
// follow a joined, their speed was only nearly right.
func finerSpeeds(v *videos, matches []bestMatch, segments []segment) votes {
	tally := votes{}
	for len(segments) > 0 {
		joined := firstStretch(v, segments)
		segments = segments[len(joined):]
		slope, ok := leastSquaresSlope(v, matches, joined)
		if !ok || (len(joined) == 1 && joined[0].line.speed == normalSpeed) {
			continue
		}
		from := joined[0].from
		to := joined[len(joined)-1].to
		// The simplest speeds that stray by half a frame over the stretch, and by an eighth. The first wins a tie.
		oneFrame := v.source.period / (v.copied.at(to-1) - v.copied.at(from))
		tally[simplest(slope, oneFrame/2)] += to - from + 1
		tally[simplest(slope, oneFrame/phases)] += to - from
	}
	return tally
}

// firstStretch returns the segments up to the first cut.
func firstStretch(v *videos, segments []segment) []segment {
	for n := 1; n < len(segments); n++ {
		at := segments[n].from
		if abs(v.on(segments[n].line, at)-v.on(segments[n-1].line, at)) > maxStray {
			return segments[:n]
		}
	}
	return segments
}

// leastSquaresSlope goes by the best matches that lie near their lines.
func leastSquaresSlope(v *videos, matches []bestMatch, joined []segment) (slope float64, ok bool) {
	start := v.copied.at(joined[0].from)
	var count, sumX, sumY, sumXX, sumXY float64
	for _, s := range joined {
		for frame := s.from; frame < s.to; frame++ {
			m := &matches[frame]
			if m.content != matched || abs(int(m.source)-v.on(s.line, frame)) > maxStray {
				continue
			}
			x := v.copied.at(frame) - start
			y := v.source.at(int(m.source))
			count++
			sumX += x
			sumY += y
			sumXX += x * x
			sumXY += x * y
		}
	}
	spread := count*sumXX - sumX*sumX
	return (count*sumXY - sumX*sumY) / spread, spread > exact
}
