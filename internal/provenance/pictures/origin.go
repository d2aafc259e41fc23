package pictures

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// This file tells a verification what the pictures say of each frame's stamp.

// Origin returns that of a frame.
func (p *Pairing) Origin(frame int64) verify.Origin {
	i := int(frame)
	pair := p.pairs[i]
	if pair.Source == match.None {
		return verify.Origin{}
	}
	if i < p.run.from || i >= p.run.to {
		p.run = p.runAround(i)
	}
	repeated := p.times[p.run.to-1] - p.times[p.run.from]
	o := verify.Origin{Spacing: p.spacing(int(pair.Source))}
	shown := int(pair.Source)
	if p.claims != nil && pair.Spans(int(p.claims[i].Nearest)) {
		shown = int(p.claims[i].Nearest)
	}
	for _, rival := range [...]int{int(pair.Earliest), int(pair.Latest), shown} {
		later := p.sources.apart(int(pair.Source), rival)
		o.Early = max(o.Early, repeated-later)
		o.Late = max(o.Late, repeated+later)
	}
	if s := p.sources.stamps[shown]; s.IsSet() {
		o.Stamp = s.Stamp()
		o.Elapsed = p.sources.elapsed(shown)
	}
	return o
}

// spacing returns the least time from a frame of the source to one beside it, or zero if there is none.
func (p *Pairing) spacing(source int) (least time.Duration) {
	for _, beside := range [...]int{source - 1, source + 1} {
		if beside < 0 || beside >= len(p.sources.stamps) {
			continue
		}
		if apart := p.sources.apart(source, beside).Abs(); apart >= sameInstant && (least == 0 || apart < least) {
			least = apart
		}
	}
	return least
}

func (p *Pairing) runAround(frame int) frameRange {
	picture := p.pairs[frame].Source
	run := frameRange{from: frame, to: frame + 1}
	for run.from > 0 && p.pairs[run.from-1].Source == picture {
		run.from--
	}
	for run.to < len(p.pairs) && p.pairs[run.to].Source == picture {
		run.to++
	}
	return run
}

// Standing is how far the pictures bear out which frame of a source one of the copy is.
type Standing uint8

// The standings.
const (
	Confirmed  Standing = iota
	InDoubt             // others fit as well
	NotShown            // it shows nothing of a source, and is paired only by the frames around it
	Unsourced           // it shows nothing of a source, and is paired with none
	Undecoded           // it has no picture
	NotSampled          // its picture was not compared
	Standings           // how many there are
)

// Standing returns that of a frame.
func (p *Pairing) Standing(frame int64) Standing {
	pair := p.pairs[frame]
	_, isUndecoded := slices.BinarySearch(p.undecoded, int(frame))
	switch {
	case pair.Confirmed:
		return Confirmed
	case p.Sampled:
		return NotSampled
	case isUndecoded:
		return Undecoded
	case pair.Source == match.None:
		return Unsourced
	case !pair.IsShown():
		return NotShown
	}
	return InDoubt
}

// Frames returns how many the copy has.
func (p *Pairing) Frames() int64 { return int64(len(p.pairs)) }
