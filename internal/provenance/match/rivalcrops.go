package match

// This file puts frames in doubt that would fit as well at another time, in another geometry.

// doubtRidge walks on from the earliest and the latest lines that would do for a segment in its own geometry.
func doubtRidge(m *model, pairs []Pair, s segment, furthest [len(directions)]line) {
	core := withoutPadding(m, s)
	isUnpadded := core.length() == m.videos.copied.frames || m.costs.pictures.isShaken
	if isUnpadded && m.videos.isFrameForFrame(s) {
		return
	}
	if m.videos.haveSameTiming() && core.length() > leastPiece { // then a few frames may be padding, and not show it
		core = stretch{core.from + briefFrames, core.to - briefFrames}
	}
	r := newRidge(m, core)
	if len(r.probes) == 0 {
		return
	}
	own := r.fit(r.on(s.line, r.from.geometry), blurredSize)
	for i, direction := range directions {
		start := explanation{own, s.line}
		if furthest[i] != s.line {
			start = explanation{r.fit(r.on(furthest[i], own.geometry), blurredSize), furthest[i]}
		}
		if rival, has := lastRival(r, r.walk(start, core, direction), own, direction); has {
			widenAll(m.videos, pairs, segment{rival, s.stretch})
		}
	}
	if !r.from.isUncropped() && pairs[r.probes[0].frame].Doubt() > maxStray {
		doubtOtherRidges(m, r, pairs, s, own)
	}
}

// withoutPadding leaves out the frames at each end of a segment that do not go with its line, such as a still or black.
// Another line need not have frames of the source for them.
func withoutPadding(m *model, s segment) stretch {
	isPadding := func(frame int) bool {
		source := m.videos.clampedOn(s.line, frame)
		return source != m.videos.on(s.line, frame) || m.costs.showsNoSource(frame, source) ||
			m.costs.measuredCost(frame, source) > m.penalties.costThreshold
	}
	core := s.stretch
	for core.length() > 1 && isPadding(core.from) {
		core.from++
	}
	for core.length() > 1 && isPadding(core.to-1) {
		core.to--
	}
	return core
}

// farTries is at how many times a segment that is in doubt is looked for anew, in each direction.
const farTries = 4

// doubtOtherRidges is for a scene that has shown that it is ambiguous. One that repeats in space, as a swell does, has
// ridges that do not join. So all crops are tried at some times, from each end of the source inward.
func doubtOtherRidges(m *model, r ridge, pairs []Pair, s segment, own guess) {
	v := m.videos
	for _, p := range r.probes {
		r.pictures.job.load(&v.copied, p.frame, &p.thumbnail)
	}
	x, y := withinBars(r.probes)
	first := r.probes[0].frame
	l := s.line
	if l.speed.ratio != 1 {
		l = v.atNormalSpeed(first, int(pairs[first].Source))
	}
	for _, direction := range directions {
		room := v.room(l, s.stretch, direction)
		for try := range farTries {
			far := l.shifted(float64(direction*(room-try*room/farTries)) * v.source.period)
			if pairs[first].Spans(v.clampedOn(far, first)) && l == s.line {
				break
			}
			found := explanation{r.search(r.on(far, own.geometry), x, y), far}
			stops := append([]explanation{found}, r.walk(found, s.stretch, direction)...)
			if rival, has := lastRival(r, stops, own, direction); has {
				widenAll(v, pairs, segment{rival, s.stretch})
				break
			}
		}
	}
}

// lastRival returns the furthest line of a walk that may fit as well as a guess. One between two stops may.
func lastRival(r ridge, stops []explanation, own guess, direction int) (rival line, has bool) {
	for i, stop := range stops {
		if !r.isRival(stop.guess, own) {
			continue
		}
		rival = stop.line
		has = true
		if i+1 < len(stops) {
			rival = stops[i+1].line.shifted(-float64(direction) * r.pictures.videos.source.period)
		}
	}
	return rival, has
}

// doubtStretches tries one line at normal speed for each stretch with no cut that took others. In a wrong geometry the
// pictures of a zoom or a turn go by at a wrong speed.
func doubtStretches(m *model, pairs []Pair, segments []segment) {
	for len(segments) > 0 {
		joined := firstStretch(m.videos, segments)
		segments = segments[len(joined):]
		if len(joined) > 1 || joined[0].line.speed.ratio != 1 {
			doubtSpeed(m, pairs, stretch{joined[0].from, joined[len(joined)-1].to})
		}
	}
}

func doubtSpeed(m *model, pairs []Pair, s stretch) {
	r := newRidge(m, s)
	if len(r.probes) == 0 || r.from.isWhole() && !r.pictures.isShaken {
		return
	}
	found := func(frame int) int { return int(pairs[frame].Source) }
	own := r.fit(r.at(found, r.from.geometry), blurredSize)
	middle := r.probes[len(r.probes)/2].frame
	start := r.explain(m.videos.atNormalSpeed(middle, found(middle)), own.geometry)
	for _, direction := range directions {
		stops := append([]explanation{start}, r.walk(start, s, direction)...)
		if rival, has := lastRival(r, stops, own, direction); has {
			widenAll(m.videos, pairs, segment{rival, s})
		}
	}
}

func widenAll(v *videos, pairs []Pair, other segment) {
	for frame := other.from; frame < other.to; frame++ {
		pairs[frame].widen(v.clampedOn(other.line, frame))
	}
}
