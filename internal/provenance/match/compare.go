package match

// Energies are mean squares, in levels of grey.
const (
	// roundingEnergy is added to each residual, so that rounding alone never tells two pictures apart. It is of the
	// order of that rounding's own variance, 1/12.
	roundingEnergy = 0.05
	// flatEnergy is the most detail that a picture has which shows nothing: half a level.
	flatEnergy = 0.25
	// tinyEnergy keeps a blank picture from dividing by zero.
	tinyEnergy = 1e-6
)

const (
	// maxUnexplained is the most of a picture's detail that its source may leave unexplained. More would allow worse
	// copies and larger overlays, and take more unrelated pictures for the source's.
	maxUnexplained = 0.7
	// clearRatio is how much less a residual must be to count as less, so that noise does not move a match.
	clearRatio = 0.98
	// minClimbGain is the share by which a step must lessen the residual, so that a climb ends in a still scene.
	minClimbGain = 1e-3
)

// The cache holds some seconds of the source, for the lines that are tried side by side, and a few frames of the copy.
// A picture takes at most 16 KiB.
const (
	cachedSources = 128
	cachedCopies  = 16
)

// picture is the detail of a frame.
type picture struct {
	isValid bool
	frame   int
	detail  plane
	energy  float64
	tiles   []tile // once a shaker has needed them
}

func newPicture(frame int, detail plane) picture {
	return picture{isValid: true, frame: frame, detail: detail, energy: meanSquare(detail)}
}

func (p *picture) holds(frame int) bool { return p.isValid && p.frame == frame }

func (p *picture) isFlat() bool { return p.energy <= flatEnergy }

// residual returns the energy of what a source picture, at the best contrast, leaves unexplained of the copy's.
func residual(copied, source *picture) float64 {
	shared := max(dot(copied.detail, source.detail), 0) / float64(len(copied.detail))
	explained := shared * shared / (source.energy + tinyEnergy)
	return max(copied.energy-explained, 0) + roundingEnergy
}

// candidate is a frame of the source, and the residual that it leaves of some frame of the copy.
type candidate struct {
	source   int
	residual float64
}

func (c candidate) beats(other candidate) bool { return c.residual < clearRatio*other.residual }

// comparer compares frames in one view, and caches the latest pictures.
type comparer struct {
	job    *job
	videos *videos

	isShaken  bool // each picture of the copy may have moved
	view      *view
	measure   func(copied, source *picture) float64 // the residual
	sources   [cachedSources]picture
	copies    [cachedCopies]picture
	thumbnail Thumbnail
	trial     *comparer
}

// use changes the view, and empties the cache.
func (c *comparer) use(v *view) {
	c.view = v
	c.measure = residual
	if c.isShaken && canShake(v) {
		c.measure = newShaker(v).roughResidual
	}
	for i := range c.sources {
		c.sources[i].isValid = false
	}
	for i := range c.copies {
		c.copies[i].isValid = false
	}
}

// shake takes a view, and lets the pictures move in that and in any later one.
func (c *comparer) shake(v *view) {
	c.isShaken = true
	c.use(v)
}

// another returns a comparer for trying other views, which leaves this one's cache alone.
func (c *comparer) another() *comparer {
	if c.trial == nil {
		c.trial = &comparer{job: c.job, videos: c.videos}
	}
	c.trial.isShaken = c.isShaken
	return c.trial
}

// ofSource returns a picture that is valid until another takes its place in the cache.
func (c *comparer) ofSource(frame int) *picture {
	return c.loadSource(frame, &c.sources[frame%cachedSources])
}

// loadSource puts a frame of the source into a picture, unless that holds it already.
func (c *comparer) loadSource(frame int, p *picture) *picture {
	if !p.holds(frame) {
		c.job.load(&c.videos.source, frame, &c.thumbnail)
		*p = newPicture(frame, c.view.ofSource(&c.thumbnail, p.detail))
	}
	return p
}

// ofCopy returns a picture that is valid until another takes its place in the cache.
func (c *comparer) ofCopy(frame int) *picture {
	p := &c.copies[frame%cachedCopies]
	if !p.holds(frame) {
		c.job.load(&c.videos.copied, frame, &c.thumbnail)
		*p = newPicture(frame, c.view.ofCopy(&c.thumbnail, p.detail))
	}
	return p
}

// try compares a frame of the copy with one of the source, or with the nearest that the source has.
func (c *comparer) try(frame, source int) candidate {
	source = c.videos.source.clamp(source)
	return candidate{source, c.measure(c.ofCopy(frame), c.ofSource(source))}
}

// climb goes from a frame of the source to the best one near it. It looks so many frames each way, and goes on in the
// better direction, in steps that double, for as long as that pays.
func (c *comparer) climb(frame, from, radius int) candidate {
	best := c.try(frame, from)
	for centre := -1; centre != best.source && !c.job.hasFailed(); {
		centre = best.source
		next := c.bestAround(frame, best, radius)
		for next.residual < best.residual*(1-minClimbGain) {
			best = next
			next = c.try(frame, 2*best.source-centre)
		}
	}
	return best
}

func (c *comparer) bestAround(frame int, centre candidate, radius int) candidate {
	best := centre
	for d := 1; d <= radius; d++ {
		for _, source := range [...]int{centre.source + d, centre.source - d} {
			if found := c.try(frame, source); found.residual < best.residual {
				best = found
			}
		}
	}
	return best
}

// floor returns the least residual that a picture can have.
func (c *comparer) floor(p *picture) float64 {
	if c.isShaken {
		return roundingEnergy + shiftError*p.energy
	}
	return roundingEnergy
}

// unexplained returns the share of a picture's detail that a candidate leaves.
func (c *comparer) unexplained(frame int, by candidate) float64 {
	return min(by.residual/(c.ofCopy(frame).energy+roundingEnergy), 1)
}

// isAlike reports whether a candidate shows the same thing as a frame of the copy.
func (c *comparer) isAlike(frame int, to candidate) bool {
	return c.unexplained(frame, to) <= maxUnexplained
}

// difference returns what is left of a frame's detail when a source's is taken out, and the contrast that this takes.
func (c *comparer) difference(frame, source int, into plane) (left plane, contrast float32) {
	copied := c.ofCopy(frame)
	original := c.ofSource(source)
	shared := max(dot(copied.detail, original.detail), 0)
	contrast = float32(shared / (original.energy*float64(len(original.detail)) + tinyEnergy))
	left = into[:0]
	for i := range copied.detail {
		left = append(left, copied.detail[i]-contrast*original.detail[i])
	}
	return left, contrast
}
