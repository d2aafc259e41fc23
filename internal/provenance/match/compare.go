package match

import "math"

// Energies are mean squares, in levels of grey.
const (
	// roundingEnergy is added to each residual, so that rounding alone never tells two pictures apart.
	roundingEnergy = 0.05
	// flatEnergy is the most detail that a picture has which shows nothing.
	flatEnergy = 0.25
	// alike is the most of a picture's detail that its source may leave unexplained.
	alike = 0.7
)

// picture is the detail of a frame.
type picture struct {
	frame  int // plus one, so that the zero value is of none
	detail plane
	energy float64
}

// residual returns the energy of what a source picture, at the best contrast, leaves unexplained of the copy's.
func residual(copied, source *picture) float64 {
	shared := max(dot(copied.detail, source.detail), 0) / float64(len(copied.detail))
	return max(copied.energy-shared*shared/(source.energy+1e-6), 0) + roundingEnergy
}

// comparer compares frames in one view, and keeps the latest.
type comparer struct {
	view    *view
	sources [128]picture
	copies  [16]picture

	thumbnail Thumbnail
}

func (c *comparer) use(v *view) {
	c.view = v
	for i := range c.sources {
		c.sources[i].frame, c.copies[i%len(c.copies)].frame = 0, 0
	}
}

func (m *matcher) sourcePicture(frame int) *picture {
	return m.fill(&m.sources[frame%len(m.sources)], &m.source, frame, m.view.ofSource)
}

func (m *matcher) copyPicture(frame int) *picture {
	return m.fill(&m.copies[frame%len(m.copies)], &m.copied, frame, m.view.ofCopy)
}

func (m *matcher) fill(p *picture, from *timeline, frame int, sample func(*Thumbnail, plane) plane) *picture {
	if p.frame != frame+1 {
		m.load(from, frame, &m.thumbnail)
		p.set(frame, m.view.detail(sample(&m.thumbnail, p.detail)))
	}
	return p
}

func (p *picture) set(frame int, detail plane) {
	p.frame, p.detail, p.energy = frame+1, detail, dot(detail, detail)/float64(len(detail))
}

// fit is a frame of the source, and the residual that it leaves of some frame of the copy.
type fit struct {
	source   int
	residual float64
}

// clearly is how much less a residual must be to count as less.
const clearly = 0.98

func (f fit) beats(other fit) bool { return f.residual < clearly*other.residual }

func (m *matcher) try(frame, source int) fit {
	source = m.source.clamp(source)
	return fit{source, residual(m.copyPicture(frame), m.sourcePicture(source))}
}

// climb goes from a frame of the source to the best one near it. It looks so many frames each way, and further as long
// as that pays.
func (m *matcher) climb(frame, from, reach int) fit {
	best := m.try(frame, from)
	for centre := -1; centre != best.source && m.failure == nil; {
		centre = best.source
		near := best
		for d := 1; d <= reach; d++ {
			for _, source := range [...]int{centre + d, centre - d} {
				if f := m.try(frame, source); f.residual < near.residual {
					near = f
				}
			}
		}
		for ; near.residual < best.residual*(1-1e-3); near = m.try(frame, 2*best.source-centre) {
			best = near
		}
	}
	return best
}

// unexplained returns the share of a picture's detail that a fit leaves.
func (m *matcher) unexplained(frame int, f fit) float64 {
	return math.Min(f.residual/(m.copyPicture(frame).energy+roundingEnergy), 1)
}
