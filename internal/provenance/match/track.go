package match

import "math"

// reach is how many frames each way from the best one have their costs kept.
const reach = 3

// sighting is how one frame of the copy compares with the source. There is one for each, so it is kept small.
type sighting struct {
	source   int32 // the frame that is most like it
	residual float32
	costs    [2*reach + 1]uint16 // of the frames around that one, in costUnits
	kind     pictureKind
	fresh    uint8 // how much of it is new, out of 255
}

type pictureKind uint8

const (
	found   pictureKind = iota
	blank               // it shows nothing
	foreign             // it shows something that is nowhere in the source
)

const costUnit = 1.0 / 4096

func (s *sighting) fit() fit { return fit{int(s.source), float64(s.residual)} }

// cost says how much worse a frame of the source fits a frame of the copy than the best one does. It is the logarithm
// of the ratio of their residuals, and so takes the measure of the copy's own quality.
func (m *matcher) cost(frame, source int) float64 {
	s := &m.sightings[frame]
	switch at := m.source.clamp(source) - int(s.source) + reach; {
	case s.kind != found:
		return 0
	case at >= 0 && at < len(s.costs):
		return float64(s.costs[at]) * costUnit
	}
	return max(math.Log(m.try(frame, source).residual/float64(s.residual)), 0)
}

// evidence is cost for what it proves. An encoder leaves small changes unsent, so that a frame may look like an older
// one than it is, and all that follow it alike. It counts only as far as it is new, or its cost is past that excuse.
func (m *matcher) evidence(frame, source int) float64 {
	const excused = 0.8
	cost := m.cost(frame, source)
	return max(cost*float64(m.sightings[frame].fresh)/255, cost-excused)
}

// freshness compares how much a frame differs from the one before with how much its source does.
func (m *matcher) freshness(frame int, f fit) float64 {
	if frame == 0 {
		return 1
	}
	change := func(a, b *picture) float64 { return max(residual(a, b)-roundingEnergy, 0) }
	now, before := m.copyPicture(frame), m.copyPicture(frame-1)
	source, next := m.sourcePicture(f.source), m.sourcePicture(m.source.clamp(f.source+1))
	expected := change(source, next) * now.energy / (source.energy + roundingEnergy)
	made, needed := change(now, before), expected/4+f.residual/25
	return made * made / (made*made + needed*needed)
}

func (m *matcher) sight(frame int, best fit) {
	s := sighting{source: int32(best.source), residual: float32(best.residual), fresh: uint8(255 * m.freshness(frame, best))}
	for i := range s.costs {
		cost := math.Log(m.try(frame, best.source+i-reach).residual / best.residual)
		s.costs[i] = uint16(min(max(cost/costUnit, 0), math.MaxUint16))
	}
	if m.copyPicture(frame).energy <= flatEnergy {
		s.kind = blank
	} else if m.unexplained(frame, best) > alike {
		s.kind = foreign
	}
	m.sightings[frame] = s
}

// tracker goes through the copy one way, and expects each frame to go on from the ones before it.
type tracker struct {
	*matcher
	direction int
	usual     float64 // the residual of late
	lost      int     // frames since one was found
}

// track finds the frame of the source that is most like each of the copy's. The pass backward brings what was found
// late, as after a cut, to the frames before it.
func (m *matcher) track(probes []*probe) {
	m.sightings = make([]sighting, m.copied.frames)
	forward := tracker{matcher: m, direction: 1}
	for frame := 0; m.step(frame, m.copied.frames, 0.4, 0.85); frame++ {
		best := forward.follow(frame)
		if len(probes) > 0 && (frame == 0 || probes[0].frame == frame) {
			p := probes[0]
			at := m.source.at(p.best.source) + m.source.period/2 + m.copied.at(frame) - m.copied.at(p.frame)
			if f := m.climb(frame, m.source.shown(at), reach); f.beats(best) {
				best = f
			}
		}
		if len(probes) > 0 && probes[0].frame == frame {
			probes = probes[1:]
		}
		m.sight(frame, forward.search(frame, best))
	}
	backward := tracker{matcher: m, direction: -1}
	for frame := m.copied.frames - 2; frame >= 0 && m.goOn(); frame-- {
		s := &m.sightings[frame]
		if expected := backward.expect(frame); s.kind != blank && abs(m.source.clamp(expected)-int(s.source)) > reach {
			if f := m.climb(frame, expected, reach); f.beats(s.fit()) {
				m.sight(frame, f)
			}
		}
	}
}

// expect returns the frame of the source at which the latest speed would arrive.
func (t *tracker) expect(frame int) int {
	const span = 8
	last := frame - t.direction
	if last < 0 {
		return 0
	}
	speeds := make([]float64, 0, span)
	for i := last; len(speeds) < span && i-2*t.direction >= 0 && i-2*t.direction < t.copied.frames; i -= t.direction {
		speeds = append(speeds, t.speed(i-2*t.direction, i))
	}
	speed := 1.0
	if len(speeds) > 0 && t.sightings[last].kind == found {
		speed = median(speeds)
	}
	at := t.source.at(int(t.sightings[last].source)) + speed*(t.copied.at(frame)-t.copied.at(last))
	return t.source.shown(at + t.source.period/2)
}

// speed returns how much of the source's time passes in a second of the copy, between two of its frames.
func (m *matcher) speed(a, b int) float64 {
	passed := m.copied.at(b) - m.copied.at(a)
	if passed == 0 {
		return 1
	}
	return (m.source.at(int(m.sightings[b].source)) - m.source.at(int(m.sightings[a].source))) / passed
}

func (t *tracker) follow(frame int) fit { return t.climb(frame, t.expect(frame), reach) }

// search looks further afield if a frame fits worse than those before it, and now and then in any case. While the
// copy shows something else altogether, it looks through the whole source less and less often.
func (t *tracker) search(frame int, best fit) fit {
	const nearby, often, seldom = 1024, 16, 64
	if t.copyPicture(frame).energy <= flatEnergy {
		return best
	}
	isPoor := func() bool { return best.residual > 2*t.usual || t.unexplained(frame, best) > alike }
	lookAmong := func(from, to int) {
		like := t.view.sketch(t.copyPicture(frame))
		for _, source := range t.index.nearest(&like, from, to) {
			if abs(source-best.source) > reach && (isPoor() || t.try(frame, source).residual < 1.5*best.residual) {
				if f := t.climb(frame, source, max(reach, t.index.stride/2)); f.beats(best) {
					best = f
				}
			}
		}
	}
	isDue := t.lost&(t.lost-1) == 0 || t.lost%seldom == 0
	if frame%often == 0 || (isPoor() && (isDue || t.lost%4 == 0)) {
		lookAmong(best.source-nearby, best.source+nearby)
	}
	if t.source.frames > nearby && isPoor() && isDue {
		lookAmong(0, t.source.frames)
	}
	if t.lost++; !isPoor() {
		t.lost = 0
	}
	if t.unexplained(frame, best) <= alike {
		if t.usual == 0 {
			t.usual = best.residual
		}
		t.usual *= math.Pow(best.residual/t.usual, 1.0/16)
	}
	return best
}
