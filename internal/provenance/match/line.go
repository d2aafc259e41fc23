package match

import (
	"cmp"
	"math"
	"slices"
)

// pace is how fast a copy goes through its source.
type pace struct {
	speed   float64
	oddity  float64 // how far the speed is from being a simple fraction
	byCount bool    // in frames for each frame, whatever their times; and else in seconds for each second
}

var natural = pace{speed: 1}

// line is a rule by which a transcode takes its frames: each is the one that the source shows at a point that moves
// evenly. Trims, changes of rate or speed, and repeats at the ends are all of this kind.
type line struct {
	pace
	offset float64 // the point for the copy's first frame, in the source's seconds
}

// moved returns how far a pace has gone by a frame of the copy.
func (m *matcher) moved(p pace, frame int) float64 {
	if p.byCount {
		return p.speed * float64(frame) * m.source.period
	}
	return p.speed * m.copied.at(frame)
}

// on returns the frame of the source that a line gives for one of the copy. It may lie outside the source.
func (m *matcher) on(l line, frame int) int {
	at := l.offset + m.moved(l.pace, frame)
	if l.byCount {
		return int(math.Floor(at / m.source.period))
	}
	return m.source.shown(at)
}

// through returns the line that meets the start of a frame of the source at a frame of the copy.
func (m *matcher) through(p pace, frame, source int) line {
	at := m.source.at(source)
	if p.byCount {
		at = float64(source) * m.source.period
	}
	return line{p, at - m.moved(p, frame)}
}

func (l line) shifted(by float64) line { return line{l.pace, l.offset + by} }

const maxPaces = 10

// paces returns the likely paces of the copy, from the slopes of its sightings.
func (m *matcher) paces() []pace {
	const window = 48
	votes := map[pace]int{}
	for from := 0; from < m.copied.frames; from += window / 2 {
		n := min(window, m.copied.frames-from)
		var speeds []float64
		for i := from; i < from+n-max(n/3, 1); i++ {
			if other := i + max(n/3, 1); m.sightings[i].kind == found && m.sightings[other].kind == found {
				speeds = append(speeds, m.speed(i, other))
			}
		}
		if len(speeds) > 0 {
			speed := median(speeds)
			votes[simplest(speed, math.Abs(speed)/25)] += 2
			for denominator := 1.0; denominator <= 5; denominator++ {
				if near := math.Round(speed*denominator) / denominator; math.Abs(near-speed) < math.Abs(speed)/12 {
					votes[simplest(near, 1e-9)]++
				}
			}
		}
	}
	paces := []pace{natural}
	if !m.source.steady || !m.copied.steady || math.Abs(m.source.period/m.copied.period-1) > 1e-5 {
		paces = append(paces, pace{speed: 1, byCount: true})
	}
	return addPaces(paces, votes, maxPaces/2)
}

// addPaces adds at most so many of the paces with the most votes.
func addPaces(paces []pace, votes map[pace]int, most int) []pace {
	var fresh []pace
	for p := range votes {
		if !slices.Contains(paces, p) {
			fresh = append(fresh, p)
		}
	}
	slices.SortFunc(fresh, func(a, b pace) int { return cmp.Or(votes[b]-votes[a], cmp.Compare(a.speed, b.speed)) })
	return append(slices.Clone(paces), fresh[:min(len(fresh), most)]...)
}

// simplest returns the pace whose speed is the fraction with the least denominator within a tolerance, as people and
// frame rates have it.
func simplest(speed, tolerance float64) pace {
	denominator := 1.0
	for denominator < 1001 && math.Abs(math.Round(speed*denominator)/denominator-speed) > tolerance {
		denominator++
	}
	return pace{speed: math.Round(speed*denominator) / denominator, oddity: math.Log2(denominator) / 5}
}

// finerPaces measures the pace of each stretch of segments that go on from each other. If it takes several lines to
// follow a stretch, their pace was only nearly right.
func (m *matcher) finerPaces(segments []segment) map[pace]int {
	votes := map[pace]int{}
	for len(segments) > 0 {
		n := 1
		for n < len(segments) && abs(m.on(segments[n].line, segments[n].from)-m.on(segments[n-1].line, segments[n].from)) <= 2 {
			n++
		}
		from, to := segments[0].from, segments[n-1].to
		var count, sumX, sumY, sumXX, sumXY float64
		for _, s := range segments[:n] {
			for frame := s.from; frame < s.to; frame++ {
				if seen := &m.sightings[frame]; seen.kind == found && abs(int(seen.source)-m.on(s.line, frame)) <= 2 {
					x, y := m.copied.at(frame)-m.copied.at(from), m.source.at(int(seen.source))
					count, sumX, sumY, sumXX, sumXY = count+1, sumX+x, sumY+y, sumXX+x*x, sumXY+x*y
				}
			}
		}
		if spread := count*sumXX - sumX*sumX; spread > 1e-9 && (n > 1 || segments[0].pace != natural) {
			speed, oneFrame := (count*sumXY-sumX*sumY)/spread, m.source.period/(m.copied.at(to-1)-m.copied.at(from))
			votes[simplest(speed, oneFrame/2)] += to - from + 1
			votes[simplest(speed, oneFrame/8)] += to - from
		}
		segments = segments[n:]
	}
	return votes
}
