package match

// To drop a frame, a transcoder must be ahead of its time. So in a copy that drops some, it may well take the first few
// as they come, and meet the line only then.

const (
	// droppingStep is how many frames of the source must pass for each of the copy's. It is above the 1.001 of NTSC.
	droppingStep = 1.01
	// maxLate is by how many frames of the copy the opening may be ahead of the line.
	maxLate = 3
	// maxOpenings and maxCatchUp, in frames, bound the work at very high speeds, and at speeds very near 1.
	maxOpenings = 256
	maxCatchUp  = 64
)

// opening repeats a frame of the source up to one of the copy, and then goes on frame for frame until it meets the
// line.
type opening struct {
	source, until int
	cost          float64
}

func (o opening) at(v *videos, l line, frame int) int {
	return v.source.clamp(max(v.on(l, frame), o.source+max(frame-o.until, 0)))
}

// assignOpening gives the first frames of the first segment the opening that fits them best, and a doubt that spans
// those which fit as well.
func assignOpening(m *model, pairs []Pair, s segment) {
	v := m.videos
	if s.to <= 1 {
		return
	}
	step := float64(v.advance(s.line, s.to-1)) / float64(s.to-1)
	if step <= droppingStep {
		return
	}
	openings, frames := possibleOpenings(v, s, step)
	best := &openings[0]
	for i := range openings {
		o := &openings[i]
		for frame := range frames {
			o.cost += m.costs.evidence(frame, o.at(v, s.line, frame))
		}
		if o.cost < best.cost-negligibleCost {
			best = o
		}
	}
	for frame := range frames {
		source := best.at(v, s.line, frame)
		if source != v.on(s.line, frame) && m.costs.evidence(frame, source) < m.penalties.costThreshold/2 {
			pairs[frame] = Certain(source)
		}
		for _, o := range openings {
			if o.cost < best.cost+negligibleCost/2 {
				pairs[frame].widen(o.at(v, s.line, frame))
			}
		}
	}
}

// possibleOpenings also returns after how many frames all of them have met the line.
func possibleOpenings(v *videos, s segment, step float64) (openings []opening, frames int) {
	padding := 0 // the frames before the line reaches the source
	for padding < s.to && v.on(s.line, padding) < 0 {
		padding++
	}
	first := max(v.on(s.line, 0), 0)
	for until := max(padding-maxLate, 0); until <= padding; until++ {
		openings = append(openings, opening{source: first, until: until})
	}
	if first > 0 { // a trimmed copy may begin at a later frame
		for later := 1; later <= int(min(maxLate*step, maxOpenings)); later++ {
			openings = append(openings, opening{source: first + later})
		}
	}
	const rounding = 2 // frames
	catchUp := int(min(maxLate*step/(step-1), maxCatchUp))
	return openings, min(s.to, padding+maxLate+rounding+catchUp)
}
