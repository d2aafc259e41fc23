package match

import "math"

// turn is one of the eight ways to lay a picture down. It says how to put the copy's back as the source's lies.
type turn uint8

const (
	mirrored turn = 1 << iota
	upended
	transposed
	turns
)

// apply returns the place in the copy of the cell at x, y in a square of the given side.
func (t turn) apply(x, y, side int) int {
	if t&mirrored != 0 {
		x = side - 1 - x
	}
	if t&upended != 0 {
		y = side - 1 - y
	}
	if t&transposed != 0 {
		x, y = y, x
	}
	return y*side + x
}

func (t turn) undo(from *Thumbnail) *Thumbnail {
	if t == 0 {
		return from
	}
	var to Thumbnail
	for i := range to {
		to[i] = from[t.apply(i%Size, i/Size, Size)]
	}
	return &to
}

// span is where the edges of the copy lie along one axis of the source, which goes from 0 to 1.
// A crop lies inside that, and bars reach beyond it.
type span struct{ from, to float64 }

var whole = span{0, 1}

func (s span) length() float64 { return s.to - s.from }

// geometry is how the copy's picture lies in the source's.
type geometry struct {
	turn turn
	x, y span
}

// distance returns by how many pixels the edges of two geometries differ at most.
func (g geometry) distance(h geometry) float64 {
	return Size * max(math.Abs(g.x.from-h.x.from), math.Abs(g.x.to-h.x.to), math.Abs(g.y.from-h.y.from), math.Abs(g.y.to-h.y.to))
}

func (g geometry) isSane() bool {
	for _, s := range [...]span{g.x, g.y} {
		if !(min(s.to, 1)-max(s.from, 0) >= 0.2 && s.length() < 5) {
			return false
		}
	}
	return true
}

// kernel makes one sample from some neighbouring pixels.
type kernel struct {
	first   int
	weights []float32
}

// gaussian returns the kernel around a centre that keeps to the pixels inside a span. All are in pixels.
func gaussian(centre, variance float64, inside span) kernel {
	reach := 2.5*math.Sqrt(variance) + 0.5
	first := min(max(int(max(centre-reach, inside.from+0.5)), 0), Size-1)
	last := min(max(int(min(centre+reach, inside.to-0.5)), first), Size-1)
	k, sum := kernel{first, make([]float32, last-first+1)}, float32(0)
	for i := range k.weights {
		d := float64(first+i) + 0.5 - centre
		k.weights[i] = float32(math.Exp(-d*d/(2*variance))) + 1e-9
		sum += k.weights[i]
	}
	for i := range k.weights {
		k.weights[i] /= sum
	}
	return k
}

// axis samples both pictures at the same places along one direction, and equally blurred.
type axis struct {
	source, copied []kernel
	first, step    float64 // the places, on the source's scale
}

func newAxis(s span, most int) axis {
	pixel, shared := s.length()/Size, span{max(s.from, 0), min(s.to, 1)} // one of the copy's pixels; what both show
	if s.from < -pixel/4 {
		shared.from += pixel // that at the edge of a bar is part bar
	}
	if s.to > 1+pixel/4 {
		shared.to -= pixel
	}
	n := min(max(int(shared.length()/max(pixel, 1.0/Size)+0.5), 4), most)
	a := axis{step: shared.length() / float64(n)}
	a.first = shared.from + a.step/2
	// Half a step of blur keeps the two grids from beating. A pixel has some of it already, being the mean of a square.
	blur := a.step * a.step * (0.36 + 1.0/12)
	if s == whole && n == Size {
		blur = 0
	}
	sample := func(at, origin, pixel float64) kernel {
		return gaussian((at-origin)/pixel, max(blur/(pixel*pixel)-1.0/12, 1e-3), span{(shared.from - origin) / pixel, (shared.to - origin) / pixel})
	}
	for i := range n {
		at := a.first + float64(i)*a.step
		a.source, a.copied = append(a.source, sample(at, 0, 1.0/Size)), append(a.copied, sample(at, s.from, pixel))
		if blur == 0 {
			a.source[i], a.copied[i] = kernel{i, []float32{1}}, kernel{i, []float32{1}}
		}
	}
	return a
}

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
func newView(g geometry, most int) *view {
	v := &view{geometry: g, across: newAxis(g.x, most), down: newAxis(g.y, most)}
	v.width, v.height = len(v.across.source), len(v.down.source)
	return v
}

func (v *view) ofSource(t *Thumbnail, into plane) plane {
	return v.resample(t, v.across.source, v.down.source, into)
}

func (v *view) ofCopy(t *Thumbnail, into plane) plane {
	return v.resample(v.turn.undo(t), v.across.copied, v.down.copied, into)
}

func (v *view) resample(t *Thumbnail, across, down []kernel, into plane) plane {
	into = into[:0]
	for _, vertical := range down {
		var row [Size]float32
		for i, weight := range vertical.weights {
			for x, pixel := range (*[Size]byte)(t[(vertical.first+i)*Size:]) {
				row[x] += weight * float32(pixel)
			}
		}
		for _, k := range across {
			sum := float32(0)
			for i, weight := range k.weights {
				sum += weight * row[k.first+i]
			}
			into = append(into, sum)
		}
	}
	return into
}

// detail takes the local mean out of a plane, and masks it. What is left moves with the scene, and hardly changes with
// a tone curve or a vignette.
func (v *view) detail(p plane) plane {
	const reach, side = 2, 5
	w, h, sums := v.width, v.height, v.scratch[:len(p)]
	for y := range h {
		row, out := p[y*w:][:w], sums[y*w:][:w]
		sum := (reach+1)*row[0] + row[1]
		for x := range row {
			sum += row[min(x+reach, w-1)]
			out[x] = sum
			sum -= row[max(x-reach, 0)]
		}
	}
	for y := range h {
		near := func(dy int) plane { return sums[min(max(y+dy, 0), h-1)*w:][:w] }
		row, a, b, c, d, e := p[y*w:][:w], near(-2), near(-1), near(0), near(1), near(2)
		for x := range row {
			row[x] -= (a[x] + b[x] + c[x] + d[x] + e[x]) * (1.0 / (side * side))
		}
	}
	for i, keep := range v.mask {
		p[i] *= keep
	}
	return p
}

func dot(a, b plane) float64 {
	var s0, s1, s2, s3 float32
	for b = b[:len(a)]; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		s0, s1, s2, s3 = s0+a[0]*b[0], s1+a[1]*b[1], s2+a[2]*b[2], s3+a[3]*b[3]
	}
	for i := range a {
		s0 += a[i] * b[i]
	}
	return float64(s0 + s1 + s2 + s3)
}
