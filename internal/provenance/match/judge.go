package match

// judge gives each frame its source by its segment's line, and says how sure that is.
func (m *matcher) judge(segments []segment, paces []pace, probes []*probe) []Pair {
	pairs := make([]Pair, m.copied.frames)
	for i, s := range segments {
		for frame := s.from; frame < s.to && m.goOn(); frame++ {
			pairs[frame] = m.choose(frame, s.line)
		}
		if i == 0 {
			m.judgeOpening(pairs, s)
		}
		m.doubtLine(pairs, s, probes, paces)
		if i > 0 {
			j := m.joint(segments[i-1], s)
			m.allow(pairs, segments[i-1].line, s.from, j.latest)
			m.allow(pairs, s.line, j.earliest, s.from)
		}
	}
	m.judgeUnseen(pairs, segments)
	for frame := range pairs {
		p, seen := &pairs[frame], &m.sightings[frame]
		tells := float64(max(seen.costs[0], seen.costs[2*reach]))*costUnit > 1-clearly
		p.Confirmed = seen.kind == found && p.Doubt == 0 && tells && abs(int(p.Source-seen.source)) <= reach
	}
	return pairs
}

// choose takes the line's frame, unless the picture objects. Either way it is in doubt if that was a near thing.
func (m *matcher) choose(frame int, l line) Pair {
	source, seen := m.source.clamp(m.on(l, frame)), int(m.sightings[frame].source)
	evidence, sharpness := m.evidence(frame, source), m.sharpness(frame)
	keepsAll := m.source.steady && m.on(l, m.copied.frames-1)-m.on(l, 0) == m.copied.frames-1
	isNear, isLast := abs(seen-source) <= 2, frame >= m.copied.frames-3
	switch {
	case keepsAll && evidence <= 2*m.objection: // such a transcode has no cause to stray
	case !keepsAll && isNear && sharpness > 3*slight:
		return Pair{Source: int32(seen)}
	case !keepsAll && isNear && sharpness > 2*slight:
		return doubtful(seen, source)
	case evidence > m.objection/2, isLast && m.cost(frame, source) > slight: // a change of rate ends by no rule
		return m.weigh(frame, l, evidence)
	}
	return Pair{Source: int32(source)}
}

func doubtful(source, other int) Pair {
	return Pair{Source: int32(source), Doubt: int32(abs(source - other))}
}

// weigh decides between a line and a picture that has some evidence against it.
func (m *matcher) weigh(frame int, l line, evidence float64) Pair {
	source, seen := m.source.clamp(m.on(l, frame)), int(m.sightings[frame].source)
	// A neighbour that fits is likelier than a frame further off that fits a little better.
	for _, near := range [...]int{m.source.clamp(source - 1), m.source.clamp(source + 1)} {
		if abs(seen-source) > 1 && m.cost(frame, near) < slight {
			seen = near
		}
	}
	before, after := m.on(l, max(frame-1, 0)), m.on(l, min(frame+1, m.copied.frames-1))
	switch inOrder := seen >= min(before, after) && seen <= max(before, after); {
	case evidence > 2*m.objection && (inOrder || evidence > 1):
		return Pair{Source: int32(seen)}
	case evidence <= m.objection && abs(seen-source) > reach:
		return Pair{Source: int32(source)}
	case evidence > m.objection && inOrder:
		return doubtful(seen, source)
	}
	return doubtful(source, seen)
}

// sharpness returns by how much a sighting beats both its neighbours in the source, or zero unless it lies between the
// sightings of its neighbours in the copy. A picture that an encoder has borrowed from the next or the last does not.
// Some transcoders drop the frames in which least moves, and so keep to no line.
func (m *matcher) sharpness(frame int) float64 {
	s := &m.sightings[frame]
	if s.kind != found || (frame > 0 && m.sightings[frame-1].source >= s.source) || (frame+1 < m.copied.frames && m.sightings[frame+1].source <= s.source) {
		return 0
	}
	return float64(min(s.costs[reach-1], s.costs[reach+1])) * costUnit
}

const (
	// slight is a difference of cost that is worth nothing by itself.
	slight = 0.1
	// bias is the share of a line's own cost by which another may cost more, and still be right. That cost is noise,
	// and some of it leans one way, so that no number of frames averages it out.
	bias = 0.6
)

// judgeOpening looks at the first frames of a copy that drops some. To drop a frame, a transcoder must be ahead of
// its time, so it may well take the first few as they come, and meet the line only then.
func (m *matcher) judgeOpening(pairs []Pair, s segment) {
	const mostLate = 3 // frames of the copy
	step := float64(m.on(s.line, s.to-1)-m.on(s.line, 0)) / float64(s.to-1)
	if !(step > 1.01) {
		return
	}
	padding := 0
	for padding < s.to && m.on(s.line, padding) < 0 {
		padding++
	}
	// An opening repeats a frame of the source up to one of the copy, and then goes on frame for frame.
	type opening struct {
		source, until int
		cost          float64
	}
	first := max(m.on(s.line, 0), 0)
	var openings []opening
	for until := max(padding-mostLate, 0); until <= padding; until++ {
		openings = append(openings, opening{source: first, until: until})
	}
	for source := first + 1; first > 0 && source <= first+int(min(mostLate*step, 256)); source++ {
		openings = append(openings, opening{source: source})
	}
	at := func(o opening, frame int) int {
		return m.source.clamp(max(m.on(s.line, frame), o.source+max(frame-o.until, 0)))
	}
	end := min(s.to, padding+mostLate+2+int(min(mostLate*step/(step-1), 64)))
	best := 0
	for i := range openings {
		for frame := range end {
			openings[i].cost += m.evidence(frame, at(openings[i], frame))
		}
		if openings[i].cost < openings[best].cost-slight {
			best = i
		}
	}
	for frame := range end {
		source := at(openings[best], frame)
		if source != m.on(s.line, frame) && m.evidence(frame, source) < m.objection/2 {
			pairs[frame] = Pair{Source: int32(source)}
		}
		for _, o := range openings {
			if o.cost < openings[best].cost+slight/2 {
				pairs[frame].widen(at(o, frame))
			}
		}
	}
}

// judgeUnseen looks at each stretch of frames whose pictures are not the source's. Between frames of one line it is
// a fade, an overlay or damage, and timing decides. Elsewhere it has been put in, as a title is, unless it is blank
// and the source has frames for it.
func (m *matcher) judgeUnseen(pairs []Pair, segments []segment) {
	const brief = 3 // frames, such as the first of a fade
	isUnseen := func(frame int) bool {
		kind := m.sightings[frame].kind
		return kind == foreign || (kind == blank && m.sourcePicture(int(pairs[frame].Source)).energy > 4*flatEnergy)
	}
	for _, s := range segments {
		for from := s.from; from < s.to && m.goOn(); {
			to := from
			for to < s.to && isUnseen(to) {
				to++
			}
			isBetween := from > s.from && to < s.to
			for frame := from; frame < to && !isBetween; frame++ {
				switch source := m.on(s.line, frame); {
				case source != m.source.clamp(source) || (to-from > brief && m.sightings[frame].kind == foreign):
					pairs[frame] = Pair{Source: None}
				case to-from > brief:
					pairs[frame].Doubt = max(pairs[frame].Doubt, int32(to-from))
				}
			}
			from = to + 1
		}
	}
}
