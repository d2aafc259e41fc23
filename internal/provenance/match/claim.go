package match

// Claim is the frame of the sources that a frame of the copy says it is, by its stamp. A stamp may lie between those
// of two frames, as a repeat's does.
type Claim struct {
	Nearest int32 // or None
	Other   int32 // the one on the other side of the stamp, or else Nearest
}

// claims is those of the frames in hand on one source. The zero value has none.
type claims struct {
	all           []Claim
	first, frames int // the source's, among those of all
}

func claimsOn(all []Claim, s stretch, first, frames int) claims {
	if all == nil {
		return claims{}
	}
	return claims{all: all[s.from:s.to], first: first, frames: frames}
}

// of returns the frame of the source that one of the copy claims, or None.
func (c claims) of(frame int) int {
	if c.all == nil {
		return None
	}
	if source := int(c.all[frame].Nearest) - c.first; source >= 0 && source < c.frames {
		return source
	}
	return None
}

// differs reports whether a frame claims a source that its pair rules out.
func (c claims) differs(frame int, p *Pair) bool {
	source := c.of(frame)
	return source != None && p.Source != None && !p.Spans(source) && !p.Spans(int(c.all[frame].Other)-c.first)
}

// allowClaims widens the doubt of each stretch whose claims fit its pictures about as well as what was found. So a
// claim is refuted by the pictures, and never by a guess.
func allowClaims(m *model, pairs []Pair, claimed claims) {
	if claimed.all == nil {
		return
	}
	differs := func(frame int) bool { return claimed.differs(frame, &pairs[frame]) }
	found := func(frame int) int { return int(pairs[frame].Source) }
	for s := range runs(stretch{0, len(pairs)}, differs) {
		if !m.costs.pictures.job.goesOn() {
			return
		}
		if fitsInPlace(m, s, claimed.of, found) || fitsElsewhere(m, s, claimed.of, found) {
			for frame := s.from; frame < s.to; frame++ {
				pairs[frame].widen(claimed.of(frame))
			}
		}
	}
}

// sourcing gives a frame of the source, or None, for each of the copy.
type sourcing func(frame int) int

func fitsInPlace(m *model, s stretch, claimed, found sourcing) bool {
	var own, other float64
	for frame := s.from; frame < s.to; frame++ {
		own += m.costs.evidence(frame, found(frame))
		other += m.costs.evidence(frame, claimed(frame))
	}
	return other <= (1+noiseShare)*own+costMargin
}

// fitsElsewhere reports whether the claims fit in another geometry. A few frames have no geometry of their own.
func fitsElsewhere(m *model, s stretch, claimed, found sourcing) bool {
	r := newRidge(m, s)
	if len(r.probes) < leastClip {
		return false
	}
	own := r.fit(r.at(found, r.from.geometry), blurredSize)
	return r.isRival(r.fitFromAfar(r.at(claimed, own.geometry)), own)
}
