package match

import "math"

const (
	// kernelSigmas is where a Gaussian is cut off. About 1% of its weight lies beyond.
	kernelSigmas = 2.5
	// blurVariance, in steps of the grid squared, is a blur of 0.6 steps. That keeps the pixels of the two pictures
	// from beating, and more would wipe out detail.
	blurVariance = 0.36
	// pixelVariance is the blur that a pixel has already, being the mean of a square.
	pixelVariance = 1.0 / 12
	// minVariance and minWeight keep a kernel that is narrower than a pixel from dividing by zero.
	minVariance = 1e-3
	minWeight   = 1e-9
	// finerPixel is the largest that a crop's pixel may be, in the source's, for pooling to gain more than it blurs.
	finerPixel = 0.97
	// minSamples is the fewest along an axis, which leaves something inside the edges.
	minSamples = 4
)

// kernel makes one sample from some neighbouring pixels.
type kernel struct {
	first   int
	weights []float32
}

// gaussian returns the kernel around a centre that keeps to the pixels inside a span. All are in pixels.
func gaussian(centre, variance float64, inside span) kernel {
	radius := kernelSigmas*math.Sqrt(variance) + 0.5
	first := clamp(int(max(centre-radius, inside.from+0.5)), 0, Size-1)
	last := clamp(int(min(centre+radius, inside.to-0.5)), first, Size-1)
	weights := make([]float32, last-first+1)
	var sum float32
	for i := range weights {
		d := float64(first+i) + 0.5 - centre
		weights[i] = float32(math.Exp(-d*d/(2*variance))) + minWeight
		sum += weights[i]
	}
	for i := range weights {
		weights[i] /= sum
	}
	return kernel{first, weights}
}

// axis samples both pictures at the same places along one direction, and equally blurred.
type axis struct {
	source, copied []kernel
	first, step    float64 // the places, on the source's scale
}

// newAxis takes a sample for each pixel of the coarser picture, but no more than maxSamples.
func newAxis(s span, maxSamples int) axis {
	const sourcePixel = 1.0 / Size
	copyPixel := s.length() / Size
	shared := s.shared()
	// The pixel at the edge of a bar is part bar. Less than a quarter of one is only an error of the geometry.
	if s.from < -copyPixel/4 {
		shared.from += copyPixel
	}
	if s.to > 1+copyPixel/4 {
		shared.to -= copyPixel
	}
	n := clamp(int(shared.length()/max(copyPixel, sourcePixel)+0.5), minSamples, maxSamples)
	a := axis{step: shared.length() / float64(n)}
	a.first = shared.from + a.step/2

	if s == whole && n == Size { // the pixels coincide, and need no blur
		for i := range n {
			a.source = append(a.source, kernel{i, []float32{1}})
		}
		a.copied = a.source
		return a
	}
	blur := a.step * a.step * (blurVariance + pixelVariance)
	sample := func(at, origin, pixel, blur float64) kernel {
		inside := span{(shared.from - origin) / pixel, (shared.to - origin) / pixel}
		return gaussian((at-origin)/pixel, max(blur/(pixel*pixel)-pixelVariance, minVariance), inside)
	}
	for i := range n {
		a.source = append(a.source, sample(a.place(i), 0, sourcePixel, blur))
		if copyPixel > finerPixel*sourcePixel {
			a.copied = append(a.copied, sample(a.place(i), s.from, copyPixel, blur))
			continue
		}
		added := 2 * pixelVariance * copyPixel * copyPixel // by making the copy's pixels, and by pooling them
		a.copied = append(a.copied, sample(a.place(i), 0, sourcePixel, blur-added).pooling(s))
	}
	return a
}

// pooling returns the kernel that does to a crop what this one does to its source. It pools the crop's pixels into the
// source's, and so gives them the same aliasing. Without that, a crop would fit better or worse by where its edges fall
// between two pixels.
func (k kernel) pooling(crop span) kernel {
	edge := func(i int) float64 { // of a pixel of the source, in those of the crop
		return clamp((float64(k.first+i)-crop.from*Size)/crop.length(), 0, Size)
	}
	pooled := kernel{first: min(int(edge(0)), Size-1)}
	pooled.weights = make([]float32, max(int(math.Ceil(edge(len(k.weights))))-pooled.first, 1))
	for i, weight := range k.weights {
		from, to := edge(i), edge(i+1)
		for pixel := int(from); float64(pixel) < to && from < to; pixel++ {
			overlap := min(float64(pixel+1), to) - max(float64(pixel), from)
			pooled.weights[pixel-pooled.first] += weight * float32(overlap/(to-from))
		}
	}
	return pooled
}

// place returns where a sample lies, on the source's scale.
func (a *axis) place(i int) float64 { return a.first + float64(i)*a.step }

// plane is samples of a picture, row by row.
type plane []float32

// view brings pictures of both videos onto one grid.
type view struct {
	geometry
	across, down  axis
	width, height int
	mask          plane // zero where the copy has something of its own, and else one; or nil
	scratch       [Size * Size]float32
}

// newView returns a view with at most so many samples each way.
func newView(g geometry, maxSamples int) *view { return newViewWithin(g, maxSamples, maxSamples) }

func newViewWithin(g geometry, maxWidth, maxHeight int) *view {
	v := &view{geometry: g, across: newAxis(g.x, maxWidth), down: newAxis(g.y, maxHeight)}
	v.width = len(v.across.source)
	v.height = len(v.down.source)
	return v
}

// ofSource returns the detail of a thumbnail of the source, in the memory of into.
func (v *view) ofSource(t *Thumbnail, into plane) plane {
	return v.highPass(resample(t, v.across.source, v.down.source, into))
}

// ofCopy does the same for one of the copy.
func (v *view) ofCopy(t *Thumbnail, into plane) plane {
	return v.highPass(resample(v.orientation.undo(t), v.across.copied, v.down.copied, into))
}

func resample(t *Thumbnail, across, down []kernel, into plane) plane {
	into = into[:0]
	for _, vertical := range down {
		var row [Size]float32
		for i, weight := range vertical.weights {
			for x, pixel := range (*[Size]byte)(t[(vertical.first+i)*Size:]) {
				row[x] += weight * float32(pixel)
			}
		}
		for _, k := range across {
			var sum float32
			for i, weight := range k.weights {
				sum += weight * row[k.first+i]
			}
			into = append(into, sum)
		}
	}
	return into
}

// highPass takes the mean of the 5×5 around it out of each sample, and masks the plane. What is left moves with the
// scene, and hardly changes with a tone curve or a vignette. The samples at the edges are repeated beyond them.
func (v *view) highPass(p plane) plane {
	const radius, side = 2, 5
	w, h := v.width, v.height
	sums := v.scratch[:len(p)] // along the rows
	for y := range h {
		row := p[y*w:][:w]
		out := sums[y*w:][:w]
		sum := (radius+1)*row[0] + row[1]
		for x := range row {
			sum += row[min(x+radius, w-1)]
			out[x] = sum
			sum -= row[max(x-radius, 0)]
		}
	}
	sumsOf := func(y int) plane { return sums[clamp(y, 0, h-1)*w:][:w] }
	for y := range h {
		row := p[y*w:][:w]
		a := sumsOf(y - 2)
		b := sumsOf(y - 1)
		c := sumsOf(y)
		d := sumsOf(y + 1)
		e := sumsOf(y + 2)
		for x := range row {
			row[x] -= (a[x] + b[x] + c[x] + d[x] + e[x]) * (1.0 / (side * side))
		}
	}
	for i, keep := range v.mask {
		p[i] *= keep
	}
	return p
}
