package match

import "math"

// allow notes that some frames may as well lie on another line.
func (m *matcher) allow(pairs []Pair, other line, from, to int) {
	for frame := from; frame < to; frame++ {
		if source := m.source.clamp(m.on(other, frame)); m.evidence(frame, source) <= m.objection {
			pairs[frame].Doubt = max(pairs[frame].Doubt, int32(abs(source-int(pairs[frame].Source))))
		}
	}
}

// outside counts the frames of a segment for which a line has no frame of the source.
func (m *matcher) outside(l line, s segment) (count int) {
	for frame := s.from; frame < s.to; frame++ {
		if source := m.on(l, frame); source != m.source.clamp(source) {
			count++
		}
	}
	return count
}

// trial tries other lines for one segment.
type trial struct {
	*matcher
	pairs   []Pair
	segment segment
	own     float64 // what its own line costs
	clamped int     // and for how many frames that has none of the source
}

// doubtLine tries a segment further and further along the source, wherever else one of its pictures was seen, and at
// the other paces.
func (m *matcher) doubtLine(pairs []Pair, s segment, probes []*probe, paces []pace) {
	t := trial{m, pairs, s, m.total(s.line, s.from, s.to, math.Inf(1)), m.outside(s.line, s)}
	t.slide(-m.source.period)
	t.slide(m.source.period)
	for _, p := range probes {
		for _, rival := range p.rivals {
			if p.frame >= s.from && p.frame < s.to && abs(rival-int(pairs[p.frame].Source)) > 1 {
				t.admits(s.shifted(m.source.at(rival) - m.source.at(int(pairs[p.frame].Source))))
			}
		}
	}
	middle := (s.from + s.to) / 2
	for _, p := range paces {
		for phase := 0.5; phase < 3*phases && s.pace != natural && p != s.pace; phase++ {
			t.admits(m.through(p, middle, m.source.clamp(m.on(s.line, middle))).shifted((phase/phases - 1) * m.source.period))
		}
	}
}

// admits reports whether another line would do about as well, and then puts the frames in that much doubt.
func (t *trial) admits(other line) bool {
	s := t.segment
	var moved, noise, extra float64
	for frame := s.from; frame < s.to && extra <= bias*t.own+tolerable; frame++ {
		if t.on(other, frame) != t.on(s.line, frame) {
			charge := t.charge(frame, s.line)
			moved, noise, extra = moved+1, noise+charge, extra+t.charge(frame, other)-charge
		}
	}
	if !t.goOn() || extra > bias*noise+min(moved*slight/4, tolerable) || t.outside(other, s) > t.clamped {
		return false
	}
	t.allow(t.pairs, other, s.from, s.to)
	return true
}

// slide finds how far the segment may move one way: by parts of a frame, and then by whole ones.
func (t *trial) slide(frame float64) {
	for part := 1.0 / 8; part < 1 && t.admits(t.segment.shifted(part*frame)); {
		part *= 2
	}
	admits := func(frames int) bool { return t.admits(t.segment.shifted(float64(frames) * frame)) }
	good, bad := 0, 1
	for ; bad <= t.source.frames && admits(bad); bad *= 2 {
		good = bad
	}
	for bad-good > 1 {
		if middle := (good + bad) / 2; admits(middle) {
			good = middle
		} else {
			bad = middle
		}
	}
}
