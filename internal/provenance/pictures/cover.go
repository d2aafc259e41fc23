package pictures

import (
	"math"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/provenance/match"
)

// Hole is a part of a source that a copy lacks.
type Hole struct {
	Name   string // of the source
	Frame  int    // its first, in that
	Length time.Duration
}

// Uncovered returns what the copy lacks of its sources, beyond the frames that its rate or speed leaves out.
func (p *Pairing) Uncovered() (holes []Hole) {
	isShown := make([]bool, len(p.sources.stamps))
	for _, pair := range p.pairs {
		if pair.Source != match.None {
			isShown[pair.Source] = true
		}
	}
	skipped := p.usualStep() - 1
	for i, v := range p.sources.videos {
		shown := isShown[p.sources.firsts[i]:][:len(v.times)]
		period := usualPeriod(v.times)
		for from := 0; from < len(shown); from++ {
			to := from
			for to < len(shown) && !shown[to] {
				to++
			}
			allowed := skipped
			if from == 0 || to == len(shown) { // a change of rate may drop one more of its own frames at either end
				allowed *= 2
			}
			if to-from > allowed {
				length := v.times[to-1] - v.times[from] + period
				holes = append(holes, Hole{Name: v.in.Name, Frame: from, Length: length})
			}
			from = to
		}
	}
	return holes
}

// A step is rare unless it is one in rareShare, and there are leastOften like it. The least change of rate that is
// usual, from 25 to 24, skips in one step of 24.
const (
	rareShare  = 50
	leastOften = 3
)

// usualStep returns the most frames of the source by which the copy often goes on.
func (p *Pairing) usualStep() int {
	counts := map[int]int{}
	for i := 1; i < len(p.pairs); i++ {
		if before, after := p.pairs[i-1].Source, p.pairs[i].Source; before != match.None && after > before {
			counts[int(after-before)]++
		}
	}
	usual := 1
	if ratio := float64(usualPeriod(p.times)) / float64(usualPeriod(p.sources.videos[0].times)); ratio > 1+ntscShare {
		usual = int(math.Ceil(ratio - ntscShare))
	}
	for step, count := range counts {
		if count >= leastOften && count*rareShare >= len(p.pairs) && (usual > 1 || count > counts[1]) {
			usual = max(usual, step)
		}
	}
	return usual
}

// ntscShare is half of what the rates of NTSC differ from the whole ones by.
const ntscShare = 0.0005

// usualPeriod returns the mean time from one frame to the next, and is never zero. It leaves out the longest steps
// while they are rare, or a hole would pass for a lower rate.
func usualPeriod(times []time.Duration) time.Duration {
	var steps []time.Duration
	for i := 1; i < len(times); i++ {
		steps = append(steps, times[i]-times[i-1])
	}
	slices.Sort(steps)
	rare := min(max(leastOften-1, len(steps)/rareShare), len(steps)/2)
	var sum time.Duration
	for _, step := range steps[:len(steps)-rare] {
		sum += step
	}
	return max(sum/time.Duration(max(len(steps)-rare, 1)), 1)
}
