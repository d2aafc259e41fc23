package source

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/pkg/errors"
)

// Pairing is the clock of a copy whose frames have been found in the source by their pictures.
type Pairing struct {
	Sampled bool // only some pictures were compared

	originals   originalStamps
	sourceTimes []time.Duration
	pairs       []match.Pair
	times       []time.Duration
	packets     []int32
	follower    follower
	pushed      int
	run         struct{ from, to int } // the latest frames that were found to have one picture
}

// Read implements [clock.Clock].
func (p *Pairing) Read(f clock.Frame) (clock.Reading, error) {
	if f.Index >= int64(len(p.pairs)) || f.Packet != int64(p.packets[f.Index]) {
		return clock.Reading{}, errors.Errorf("frame %d is not the one whose picture was compared; has the file changed?", f.Index)
	}
	for ahead := 1; ; ahead *= 2 {
		for ; p.pushed < min(int(f.Index)+ahead, len(p.pairs)); p.pushed++ {
			l := p.originals.link(p.pairs[p.pushed].Source)
			l.elapsed = p.times[p.pushed]
			p.follower.push(l)
		}
		if reading, err := p.follower.next(p.pushed == len(p.pairs)); !errors.Is(err, clock.ErrNotYet) {
			return reading, err
		}
	}
}

// doubtOf returns by how much time a frame may be off.
func (p *Pairing) doubtOf(frame int) time.Duration {
	pair := p.pairs[frame]
	if pair.Doubt == 0 {
		return 0
	}
	at, times := int(pair.Source), p.sourceTimes
	return max(times[at]-times[max(at-int(pair.Doubt), 0)], times[min(at+int(pair.Doubt), len(times)-1)]-times[at])
}

// Leeway returns how far from the clock's a frame's stamp may be and still be right: as far as the frame is in doubt,
// and for a picture that is repeated, as long as that lasts.
func (p *Pairing) Leeway(frame int64) time.Duration {
	i, run := int(frame), &p.run
	if i < run.from || i >= run.to {
		for run.from = i; run.from > 0 && p.pairs[run.from-1].Source == p.pairs[i].Source; {
			run.from--
		}
		for run.to = i + 1; run.to < len(p.pairs) && p.pairs[run.to].Source == p.pairs[i].Source; {
			run.to++
		}
	}
	return p.doubtOf(i) + p.times[run.to-1] - p.times[run.from]
}

// Confirmed counts the frames whose pictures show which of the source's they are.
func (p *Pairing) Confirmed() (count int64) {
	for _, pair := range p.pairs {
		if pair.Confirmed {
			count++
		}
	}
	return count
}

// doubts returns the warning for the frames in doubt, or "".
func (p *Pairing) doubts() string {
	var count, first, last, frames int
	var most time.Duration
	for frame, pair := range p.pairs {
		if pair.Doubt > 0 {
			if count++; count == 1 {
				first = frame
			}
			last, frames, most = frame, max(frames, int(pair.Doubt)), max(most, p.doubtOf(frame))
		}
	}
	if count == 0 {
		return ""
	}
	return fmt.Sprintf("frames whose pictures and timing leave their source in doubt: %d, from frame %d to %d; each may be off by up to %s (%d of the "+
		"source's frames); if you know where the copy begins, give --offset", count, first, last, most.Round(time.Millisecond), frames)
}
