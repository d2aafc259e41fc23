package pictures

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Pairing is the clock of a copy whose frames have been found in the source by their pictures.
type Pairing struct {
	Sampled bool // only some pictures were compared

	sources *originals

	// By frame of the copy.
	pairs   []match.Pair
	claims  []match.Claim // nil unless its stamps were tried
	times   []time.Duration
	packets []int32

	undecoded []int // its frames, in order

	follower *provenance.Follower
	pushed   int        // frames that the follower has been given
	run      frameRange // the latest frames that were found to show one picture
}

// frameRange is the frames from one number up to, and not including, another.
type frameRange struct{ from, to int }

// Read implements [clock.Clock].
func (p *Pairing) Read(f clock.Frame) (clock.Reading, error) {
	if f.Index >= int64(len(p.pairs)) || f.Packet != int64(p.packets[f.Index]) {
		return clock.Reading{}, errors.Errorf(
			"frame %d is not the one whose picture was compared; has the file changed?", f.Index)
	}
	for ahead := 1; ; ahead *= 2 {
		p.pushUpTo(int(f.Index) + ahead)
		hasAll := p.pushed == len(p.pairs)
		if reading, err := p.follower.Next(hasAll); !errors.Is(err, clock.ErrNotYet) {
			return reading, err
		}
	}
}

func (p *Pairing) pushUpTo(end int) {
	for ; p.pushed < min(end, len(p.pairs)); p.pushed++ {
		link := p.sources.link(p.pairs[p.pushed].Source)
		link.Elapsed = p.times[p.pushed]
		p.follower.Push(link)
	}
}

// Place is where a frame of the copy was found in the source.
type Place struct {
	Source      int64 // the number of its frame, or -1 if it has none
	Frames      int64 // by how many that may be off
	Doubt       time.Duration
	IsConfirmed bool
}

// Place returns that of a frame.
func (p *Pairing) Place(frame int) Place {
	pair := p.pairs[frame]
	return Place{
		Source:      int64(max(pair.Source, -1)),
		Frames:      int64(pair.Doubt()),
		Doubt:       p.doubtOf(frame),
		IsConfirmed: pair.Confirmed,
	}
}

// doubtOf returns by how much time a frame may be off.
func (p *Pairing) doubtOf(frame int) time.Duration {
	pair := p.pairs[frame]
	if pair.Doubt() == 0 {
		return 0
	}
	earliest := p.sources.apart(int(pair.Source), int(pair.Earliest))
	latest := p.sources.apart(int(pair.Source), int(pair.Latest))
	return max(earliest.Abs(), latest.Abs())
}

// WarnOfDoubt tells of the frames that are in doubt, if there are any.
func (p *Pairing) WarnOfDoubt(warnings warn.Func) {
	p.warnOfRivals(warnings)
	if p.claims == nil { // a verification has a finding for them
		p.warnOfUnshown(warnings)
	}
}

// warnOfUnshown tells of the frames that only their neighbours have placed.
func (p *Pairing) warnOfUnshown(warnings warn.Func) {
	var count, first, last int64
	for frame := range p.Frames() {
		if p.Standing(frame) != NotShown || p.pairs[frame].Doubt() > 0 {
			continue
		}
		if count == 0 {
			first = frame
		}
		count++
		last = frame
	}
	if count > 0 {
		warnings.Frames(first, last-first+1).Printf(warning.Unsourced,
			"frames that show nothing of the source, and have the time of their place among the others: %d, "+
				"from frame %d to %d; if they are from another file, name that too", count, first, last)
	}
}

func (p *Pairing) warnOfRivals(warnings warn.Func) {
	var count, first, last, mostFrames int64
	var most time.Duration
	for frame, pair := range p.pairs {
		if pair.Doubt() == 0 {
			continue
		}
		if count == 0 {
			first = int64(frame)
		}
		count++
		last = int64(frame)
		mostFrames = max(mostFrames, int64(pair.Doubt()))
		most = max(most, p.doubtOf(frame))
	}
	if count == 0 {
		return
	}
	advice := "if you know where the copy begins, give --offset, and "
	if len(p.sources.videos) > 1 {
		advice = ""
	}
	warnings.Frames(first, last-first+1).Doubt(most).Printf(warning.MatchDoubt,
		"frames whose pictures and timing leave their source in doubt: %d, from frame %d to %d; "+
			"each may be off by up to %s (%d of the source's frames); "+
			"%sfor exact times make the copy with 'mispstamp run'",
		count, first, last, most.Round(time.Millisecond), mostFrames, advice)
}
