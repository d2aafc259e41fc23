package match

import "math"

// allow notes that some frames may as well lie on another line.
func (m *matcher) allow(pairs []Pair, other line, from, to int) {
	for frame := from; frame < to; frame++ {
		if source := m.source.clamp(m.on(other, frame)); m.evidence(frame, source) <= m.objection {
			pairs[frame].widen(source)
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
	t.slideOverStill(-m.source.period)
	t.slideOverStill(m.source.period)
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
	t.furthest(1, frame, t.admits)
}

// furthest shifts the segment by more and more whole frames, from the least, for as long as that is admitted.
func (t *trial) furthest(least int, frame float64, admitsLine func(line) bool) {
	admits := func(frames int) bool { return admitsLine(t.segment.shifted(float64(frames) * frame)) }
	good, bad := least-1, least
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

// slideOverStill finds how far the segment may move one way, if only an encoder's flaws hold it. After a key frame, a
// still picture takes some frames to settle, and does so in the same way in the copy, wherever that begins.
func (t *trial) slideOverStill(frame float64) {
	const least = 8 // frames; over fewer, a slow scene looks still
	t.furthest(least, frame, func(other line) bool {
		if t.outside(other, t.segment) > t.clamped || !t.differsByFlaws(other) {
			return false
		}
		for frame := t.segment.from; frame < t.segment.to; frame++ {
			t.pairs[frame].widen(t.source.clamp(t.on(other, frame)))
		}
		return true
	})
}

// differsByFlaws reports whether another line has nothing against it but faint differences in a few frames that are
// settling. Something small that moves is faint too, but keeps no time with the key frames.
func (t *trial) differsByFlaws(other line) bool {
	const faint = 0.01 // of a picture's detail
	s, objectors := t.segment, 0
	var own picture
	for frame := s.from; frame < s.to && t.goOn(); frame++ {
		source, ownSource := t.source.clamp(t.on(other, frame)), t.source.clamp(t.on(s.line, frame))
		t.fill(&own, &t.source, ownSource, t.view.ofSource)
		if residual(&own, t.sourcePicture(source)) > faint*own.energy+4*roundingEnergy {
			return false
		}
		if t.cost(frame, source) <= t.cost(frame, ownSource)+slight {
			continue
		}
		if objectors++; 2*objectors > s.to-s.from || (!t.copied.isSettling(frame) && !t.source.isSettling(source)) {
			return false
		}
	}
	return true
}

// widen notes that the right frame of the source may be another.
func (p *Pair) widen(source int) { p.Doubt = max(p.Doubt, int32(abs(source-int(p.Source)))) }
