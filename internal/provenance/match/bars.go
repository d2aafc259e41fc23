package match

import "math"

// Bars that were added to fit a screen lie beyond the source's picture, and a geometry has room for those. Others hide
// some of the picture: a matte, a border, or the padding of a crop. Such a copy is compared without them.

const (
	// maxBarDepth allows for an upright 9:16 picture in a 16:9 frame, whose bars each take 34% of the width.
	maxBarDepth = Size * 2 / 5
	// barTolerance is by how many levels compression may change a bar.
	barTolerance = 3
	// plainInBar lets a logo take a quarter of a bar. plainBesideMatte allows for the two bars that cross one.
	plainInBar       = 0.75
	plainBesideMatte = 0.5
)

// withinBars returns the part of the probes' pictures that is inside any bars of one colour.
func withinBars(probes []*probe) (x, y span) { return within(probes, barDepth) }

// withinMatte is the same for those bars that end at a sharp edge. The dark or plain border of a scene does not.
func withinMatte(probes []*probe) (x, y span) {
	return within(probes, func(probes []*probe, o orientation) int {
		if depth := barDepth(probes, o); depth > thinBar && plainShare(probes, o, depth+1) < plainBesideMatte {
			return depth
		}
		return 0
	})
}

func within(probes []*probe, depth func([]*probe, orientation) int) (x, y span) {
	share := func(o orientation) float64 { return float64(depth(probes, o)) / Size }
	return span{share(upright), 1 - share(flipX)}, span{share(transpose), 1 - share(transpose|flipX)}
}

// barDepth returns how many pixels a bar takes, at the edge which an orientation puts on the left.
func barDepth(probes []*probe, o orientation) int {
	for depth := range maxBarDepth {
		if plainShare(probes, o, depth) < plainInBar {
			return depth
		}
	}
	return 0 // so much is plain that it is the picture itself
}

// plainShare returns how much of a line, at some depth from that edge, has the colour of the edge.
func plainShare(probes []*probe, o orientation, depth int) float64 {
	plain := 0
	for _, p := range probes {
		colour := int(p.thumbnail[o.apply(0, Size/2, Size)])
		for along := range Size {
			if abs(int(p.thumbnail[o.apply(depth, along, Size)])-colour) <= barTolerance {
				plain++
			}
		}
	}
	return float64(plain) / float64(len(probes)*Size)
}

// inside returns the video of a part of the pictures. The pixel at the edge of a bar is part bar, and is left out.
func (v Video) inside(x, y span) Video {
	across, down := enlarging(x), enlarging(y)
	load := v.Load
	var all Thumbnail
	var part plane
	v.Load = func(frame int, into *Thumbnail) error {
		err := load(frame, &all)
		part = resample(&all, across, down, part)
		for i, level := range part {
			into[i] = byte(clamp(level+0.5, 0, math.MaxUint8))
		}
		return err
	}
	return v
}

// enlarging returns the kernels that make a whole axis of a span. They are Lanczos's, which blur least.
func enlarging(s span) (kernels []kernel) {
	const lobes = 3
	first, end := int(math.Round(s.from*Size)), int(math.Round(s.to*Size))
	if first > 0 {
		first++
	}
	if end < Size {
		end--
	}
	for i := range Size {
		centre := float64(first) + (float64(i)+0.5)*float64(end-first)/Size - 0.5
		k := kernel{first: max(int(math.Floor(centre))-lobes+1, first)}
		var sum float32
		for pixel := k.first; pixel < min(int(math.Floor(centre))+lobes+1, end); pixel++ {
			weight := float32(sinc(float64(pixel)-centre) * sinc((float64(pixel)-centre)/lobes))
			k.weights = append(k.weights, weight)
			sum += weight
		}
		for j := range k.weights {
			k.weights[j] /= sum
		}
		kernels = append(kernels, k)
	}
	return kernels
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// registerBarred registers a copy with its bars and, unless they are just beyond the picture, without them.
func registerBarred(run *job, v *videos, claimed claims) registered {
	with := register(run, v, claimed)
	if len(with.probes) == 0 {
		return with
	}
	x, y := withinMatte(with.probes)
	fitsWhole := with.best.isWhole() && with.best.score <= convincingScore && with.pictures.view.mask == nil
	if fitsWhole || (x == whole && y == whole) {
		return with
	}
	unbarred := *v
	unbarred.copied.Video = v.copied.inside(x, y)
	without := register(run, &unbarred, claimed)
	needed := max(with.best.score+fitMargin, convincingScore) // its crops include all that the other may be
	if with.best.isWhole() {
		needed = with.best.score - cropMargin
	}
	if len(without.probes) > 0 && without.best.score < needed {
		return without
	}
	return with
}
