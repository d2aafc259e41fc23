package pictures

import (
	"math"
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
				holes = append(holes, Hole{Name: v.in.Name, Frame: from, Length: v.lengthOf(from, to)})
			}
			from = to
		}
	}
	return holes
}

// usualStep returns the most frames of the source by which the copy often goes on.
func (p *Pairing) usualStep() int {
	const rareShare = 50 // the least change of rate that is usual, from 25 to 24, skips in one step of 24
	const leastOften = 3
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

// usualPeriod returns the mean time from one frame to the next, and is never zero.
func usualPeriod(times []time.Duration) time.Duration {
	return max((times[len(times)-1]-times[0])/time.Duration(max(len(times)-1, 1)), 1)
}

// lengthOf returns for how long the frames from one up to another are shown.
func (v *video) lengthOf(from, to int) time.Duration {
	return v.times[to-1] - v.times[from] + usualPeriod(v.times)
}
