package match

const (
	// Some transcoders drop the frames in which least moves, and so keep to no line. A best match near the line is
	// taken if it is as sharp as certainSharpness, and taken with a doubt from likelySharpness.
	certainSharpness = 3 * negligibleCost
	likelySharpness  = 2 * negligibleCost
	// lastFrames is how many at the end of a copy a change of rate may take by no rule, as it is flushed.
	lastFrames = 3
	// overwhelmingEvidence, a residual of e times the best, is trusted even if that puts frames out of order.
	overwhelmingEvidence = 1
	// briefFrames is how many may show nothing of the source and be no title, such as the first of a fade.
	briefFrames = 3
)

// assign gives each frame its source by its segment's line, and says how sure that is.
func assign(run *job, m *model, segments []segment, speeds []speed, probes []*probe) []Pair {
	pairs := make([]Pair, m.videos.copied.frames)
	for i, s := range segments {
		for frame := s.from; frame < s.to && run.goesOn(); frame++ {
			pairs[frame] = pairOn(m, s.line, frame)
		}
		if i == 0 {
			assignOpening(m, pairs, s)
		}
		newRivalLines(run, m, pairs, s).tryAll(probes, speeds)
		if i > 0 {
			doubtCut(m, pairs, segments[i-1], s)
		}
	}
	for _, s := range segments {
		assignInserts(run, m, pairs, s)
	}
	for frame := range pairs {
		p, best := &pairs[frame], &m.costs.matches[frame]
		isNearBest := abs(int(p.Source-best.source)) <= costRadius
		p.Confirmed = p.Doubt == 0 && best.content == matched && best.isDistinct() && isNearBest
	}
	return pairs
}

func certain(source int) Pair { return Pair{Source: int32(source)} }

func doubtful(source, other int) Pair {
	p := certain(source)
	p.widen(other)
	return p
}

// pairOn takes the line's frame, unless the picture is against it. Either way it is in doubt if that was a near thing.
func pairOn(m *model, l line, frame int) Pair {
	v := m.videos
	threshold := m.penalties.costThreshold
	source := v.clampedOn(l, frame)
	best := m.costs.best(frame)
	evidence := m.costs.evidence(frame, source)

	last := v.copied.frames - 1
	keepsEveryFrame := v.source.steady && v.advance(l, last) == last
	if keepsEveryFrame && evidence <= 2*threshold { // such a transcode has no cause to stray
		return certain(source)
	}
	if !keepsEveryFrame && abs(best-source) <= maxStray {
		switch sharpness := m.costs.sharpness(frame); {
		case sharpness > certainSharpness:
			return certain(best)
		case sharpness > likelySharpness:
			return doubtful(best, source)
		}
	}
	isAtEnd := frame > last-lastFrames
	if evidence > threshold/2 || (isAtEnd && m.costs.cost(frame, source) > negligibleCost) {
		return arbitrate(m, l, frame, evidence)
	}
	return certain(source)
}

// arbitrate decides between a line and a picture that has some evidence against it.
func arbitrate(m *model, l line, frame int, evidence float64) Pair {
	v := m.videos
	threshold := m.penalties.costThreshold
	source := v.clampedOn(l, frame)
	best := m.costs.best(frame)
	// A neighbour that fits is likelier than a frame further off that fits a little better.
	for _, neighbour := range [...]int{v.source.clamp(source - 1), v.source.clamp(source + 1)} {
		if abs(best-source) > 1 && m.costs.cost(frame, neighbour) < negligibleCost {
			best = neighbour
		}
	}
	before := v.on(l, v.copied.clamp(frame-1))
	after := v.on(l, v.copied.clamp(frame+1))
	isInOrder := best >= min(before, after) && best <= max(before, after)
	switch {
	case evidence > 2*threshold && (isInOrder || evidence > overwhelmingEvidence):
		return certain(best)
	case evidence <= threshold && abs(best-source) > costRadius: // a far frame that is a little better is chance
		return certain(source)
	case evidence > threshold && isInOrder:
		return doubtful(best, source)
	}
	return doubtful(source, best)
}

// assignInserts looks at each stretch of a segment's frames whose pictures are not the source's. Between other frames
// of the line it is a fade, an overlay or damage, and the line stands. At either end it has been put in, as a title
// is, unless it is brief or blank and the source has frames for it.
func assignInserts(run *job, m *model, pairs []Pair, s segment) {
	for from := s.from; from < s.to && run.goesOn(); {
		to := from
		for to < s.to && m.costs.showsNoSource(to, int(pairs[to].Source)) {
			to++
		}
		if from == s.from || to == s.to {
			assignInsert(m, pairs, segment{s.line, from, to})
		}
		from = to + 1
	}
}

func assignInsert(m *model, pairs []Pair, insert segment) {
	isLong := insert.length() > briefFrames
	for frame := insert.from; frame < insert.to; frame++ {
		isOutside := !m.videos.source.has(m.videos.on(insert.line, frame))
		switch {
		case isOutside || (isLong && m.costs.matches[frame].content == unrelated):
			pairs[frame] = Pair{Source: None}
		case isLong:
			pairs[frame].Doubt = max(pairs[frame].Doubt, int32(insert.length()))
		}
	}
}
