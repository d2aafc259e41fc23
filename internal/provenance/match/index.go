package match

import (
	"cmp"
	"math"
	"slices"
)

const (
	fingerprintSide = 16
	// maxFingerprints bounds the index at 32 MiB, which is every frame of 73 minutes at 30 frames a second.
	maxFingerprints = 1 << 17
	// fingerprintRMS is what a fingerprint is scaled to, so that an int8 holds four times as much.
	fingerprintRMS = 32
	// lookupResults is how many frames a lookup returns. Each costs a climb.
	lookupResults = 3
	// lookupSpacing is how many fingerprints apart they must be, not to climb to the same frame.
	lookupSpacing = 4
)

// fingerprint is a picture that is small enough to keep, and to compare with thousands.
type fingerprint [fingerprintSide * fingerprintSide]int8

func fingerprintOf(v *view, p *picture) (f fingerprint) {
	var sums [len(f)]float32
	for y := range v.height {
		row := sums[y*fingerprintSide/v.height*fingerprintSide:]
		for x, value := range p.detail[y*v.width:][:v.width] {
			row[x*fingerprintSide/v.width] += value
		}
	}
	const flat = 1e-3 // keeps a blank picture from dividing by zero
	scale := fingerprintRMS / math.Sqrt(meanSquare(sums[:])+flat)
	for i, sum := range sums {
		f[i] = int8(clamp(math.Round(float64(sum)*scale), -math.MaxInt8, math.MaxInt8))
	}
	return f
}

func (f *fingerprint) distance(other *fingerprint) (sum int32) {
	for i := range f {
		d := int32(f[i]) - int32(other[i])
		sum += d * d
	}
	return sum
}

// index has a fingerprint of every frame of the source or, of a long one, of every so many.
type index struct {
	fingerprints []fingerprint
	stride       int
}

// buildIndex goes through the source once. On the way, it finds each probe's best frame and rivals.
func buildIndex(pictures *comparer, probes []*probe) *index {
	frames := pictures.videos.source.frames
	x := &index{stride: 1 + frames/maxFingerprints}
	x.fingerprints = make([]fingerprint, 0, frames/x.stride+1)
	rivals := make([]rivalFinder, len(probes))
	best := scan(pictures, probes, x.stride, func(source int, residuals []float64) {
		pictures.job.step(indexing, len(x.fingerprints), cap(x.fingerprints))
		x.fingerprints = append(x.fingerprints, fingerprintOf(pictures.view, pictures.ofSource(source)))
		for i, residual := range residuals {
			rivals[i].add(candidate{source, residual})
		}
	})
	for i, p := range probes {
		p.best = pictures.climb(p.frame, best[i].source, x.stride)
		p.rivals = rivals[i].firstAndLast()
	}
	return x
}

// lookUp returns the few frames between two whose fingerprints are most like one, each from a different stretch.
func (x *index) lookUp(like *fingerprint, from, to int) []int {
	type hit struct {
		at       int
		distance int32
	}
	var best []hit // the nearest first
	end := min(to/x.stride+1, len(x.fingerprints))
	for at := max(from, 0) / x.stride; at < end; at++ {
		h := hit{at, like.distance(&x.fingerprints[at])}
		sameStretch := slices.IndexFunc(best, func(b hit) bool { return at-b.at <= lookupSpacing })
		switch {
		case sameStretch >= 0 && h.distance < best[sameStretch].distance:
			best[sameStretch] = h
		case sameStretch >= 0:
			continue
		case len(best) < lookupResults:
			best = append(best, h)
		case h.distance < best[lookupResults-1].distance:
			best[lookupResults-1] = h
		default:
			continue
		}
		slices.SortStableFunc(best, func(a, b hit) int { return cmp.Compare(a.distance, b.distance) })
	}
	frames := make([]int, len(best))
	for i, h := range best {
		frames[i] = h.at * x.stride
	}
	return frames
}

// rivalFinder finds the first and the last frames that the best one does not clearly beat, in one pass.
type rivalFinder struct {
	leaders []candidate // each frame that was the best so far, and has not been clearly beaten since
	last    int
}

func (r *rivalFinder) best() candidate { return r.leaders[len(r.leaders)-1] }

func (r *rivalFinder) add(c candidate) {
	if len(r.leaders) == 0 || c.residual < r.best().residual {
		r.leaders = append(slices.DeleteFunc(r.leaders, c.beats), c)
	}
	if !r.best().beats(c) {
		r.last = c.source
	}
}

func (r *rivalFinder) firstAndLast() [2]int {
	if len(r.leaders) == 0 {
		return [2]int{}
	}
	return [2]int{r.leaders[0].source, r.last}
}
