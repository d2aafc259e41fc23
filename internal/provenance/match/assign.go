package match

const (
	// Some transcoders drop the frames in which least moves, and so keep to no line. A best match near the line is
	// taken if it is as sharp as certainSharpness, and taken with a doubt from likelySharpness.
	certainSharpness = 3 * negligibleCost
	likelySharpness  = 2 * negligibleCost
	// Half of that is enough once one frame in oftenShare has left the line for certain.
	oftenShare = 10
	// lastFrames is how many at the end of a copy a change of rate may take by no rule, as it is flushed.
	lastFrames = 3
	// overwhelmingEvidence, a residual of e times the best, is trusted even if that puts frames out of order.
	overwhelmingEvidence = 1
	// fadedMargin is by how much worse than is usual for its line a picture's best score is, once the picture is too
	// faded or damaged to speak against that line.
	fadedMargin = 1.5
)

// assign gives each frame its source by its segment's line, and says how sure that is.
func assign(m *model, x *index, segments []segment, speeds []speed, claimed claims) []Pair {
	pairs := assignByLines(m, x, segments, speeds)
	if pairs == nil {
		return nil
	}
	for _, s := range segments {
		assignInserts(m.costs.pictures.job, m, pairs, s)
		confirm(m, pairs, s)
	}
	allowClaims(m, pairs, claimed)
	return pairs
}

// assignByLines gives every frame a source and its doubt, and confirms none. It returns nil after a failure.
func assignByLines(m *model, x *index, segments []segment, speeds []speed) []Pair {
	run := m.costs.pictures.job
	if !run.goesOn() {
		return nil
	}
	pairs := make([]Pair, m.videos.copied.frames)
	for _, s := range segments {
		assignSegment(m, pairs, s)
	}
	assignOpening(m, pairs, segments[0])
	for i, s := range segments {
		furthest := newRivalLines(run, m, pairs, s).tryAll(x, speeds)
		doubtRidge(m, pairs, s, furthest)
		if i > 0 {
			doubtCut(m, pairs, segments[i-1], s)
		}
	}
	doubtStretches(m, pairs, segments)
	return pairs
}

func assignSegment(m *model, pairs []Pair, s segment) {
	usual, _ := usualScore(m, s)
	telling := likelySharpness
	if straysOften(m, s) {
		telling = likelySharpness / 2
	}
	for frame := s.from; frame < s.to && m.costs.pictures.job.goesOn(); frame++ {
		if m.costs.matches[frame].likeness.score() > usual+fadedMargin {
			pairs[frame] = Certain(m.videos.clampedOn(s.line, frame))
		} else {
			pairs[frame] = pairOn(m, s.line, frame, telling)
		}
	}
}

// straysOften reports whether a segment's transcoder clearly keeps to no line.
func straysOften(m *model, s segment) bool {
	strays := 0
	for frame := s.from; frame < s.to; frame++ {
		if m.costs.best(frame) != m.videos.on(s.line, frame) && m.costs.sharpness(frame) > certainSharpness {
			strays++
		}
	}
	return strays*oftenShare > s.length()
}

// pairOn takes the line's frame, unless the picture is against it. Either way it is in doubt if that was a near thing.
// It is told from what sharpness a picture speaks against the line.
func pairOn(m *model, l line, frame int, telling float64) Pair {
	v := m.videos
	threshold := m.penalties.costThreshold
	source := v.clampedOn(l, frame)
	best := m.costs.best(frame)
	evidence := m.costs.evidence(frame, source)

	last := v.copied.frames - 1
	keepsEveryFrame := v.source.steady && v.advance(l, last) == last
	if m.costs.pictures.isShaken { // one picture tells too little to leave the line for
		if evidence > 2*threshold {
			return doubtful(source, best)
		}
		return Certain(source)
	}
	if keepsEveryFrame && evidence <= 2*threshold { // such a transcode has no cause to stray
		return Certain(source)
	}
	if !keepsEveryFrame && abs(best-source) <= maxStray {
		switch sharpness := m.costs.sharpness(frame); {
		case sharpness > certainSharpness:
			return Certain(best)
		case sharpness > telling:
			return doubtful(best, source)
		}
	}
	if keepsEveryFrame && !isEdited(m, l, frame) && fitsIfMoved(m.costs.pictures, frame, source, best) {
		return Certain(source)
	}
	isAtEnd := frame > last-lastFrames
	if evidence > threshold/2 || (isAtEnd && m.costs.cost(frame, source) > negligibleCost) {
		return arbitrate(m, l, frame, evidence)
	}
	return Certain(source)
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
	isNear := abs(best-source) <= costRadius
	switch {
	case evidence > 2*threshold && (isInOrder || (evidence > overwhelmingEvidence && isNear)):
		return Certain(best)
	case evidence > max(2*threshold, overwhelmingEvidence): // the scene may repeat, and one picture cannot tell
		return doubtful(best, source)
	case evidence <= threshold && !isNear: // a far frame that is a little better is chance
		return Certain(source)
	case evidence > threshold && isInOrder:
		return doubtful(best, source)
	}
	return doubtful(source, best)
}

// assignInserts looks at each stretch of a segment's frames whose pictures are not the source's. Between other frames
// of the line it is a fade, an overlay or damage, and the line stands. At either end it has been put in, as a title
// is, unless it is brief or blank and the source has frames for it, or is the brief bottom of a fade.
func assignInserts(run *job, m *model, pairs []Pair, s segment) {
	showsNoSource := func(frame int) bool { return m.costs.showsNoSource(frame, int(pairs[frame].Source)) }
	for insert := range runs(s.stretch, showsNoSource) {
		if run.goesOn() && (insert.from == s.from || insert.to == s.to) {
			assignInsert(m, pairs, segment{s.line, insert})
		}
	}
}

func assignInsert(m *model, pairs []Pair, insert segment) {
	isLong := !m.videos.isBrief(insert.stretch)
	endsFade := isFaded(m, insert.line, insert.from-1) || isFaded(m, insert.line, insert.to)
	for frame := insert.from; frame < insert.to; frame++ {
		isOutside := !m.videos.source.has(m.videos.on(insert.line, frame))
		isUnrelated := m.costs.matches[frame].content == unrelated
		switch {
		case (isOutside && (isLong || isUnrelated || !endsFade)) || (isUnrelated && isLong):
			pairs[frame] = Certain(None)
		case isLong:
			for _, direction := range directions {
				pairs[frame].widen(m.videos.source.clamp(int(pairs[frame].Source) + direction*insert.length()))
			}
		}
	}
}

// isFaded reports whether a frame, if the copy has it, has under half the contrast of its source.
func isFaded(m *model, l line, frame int) bool {
	pictures := m.costs.pictures
	return m.videos.copied.has(frame) &&
		4*pictures.ofCopy(frame).energy < pictures.ofSource(m.videos.clampedOn(l, frame)).energy
}
