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
	// A lookalike is at most so many times as far from a fingerprint as the best match is, and so much more, which is
	// 2% of a fingerprint's energy. Each costs a climb, and some frames of a line.
	lookalikeRatio = 2
	lookalikeSlack = fingerprintSide * fingerprintSide * fingerprintRMS * fingerprintRMS / 50
	maxLookalikes  = 128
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

// buildIndex goes through the source once. On the way, it finds each probe's best frame.
func buildIndex(pictures *comparer, probes []*probe) *index {
	frames := pictures.videos.source.frames
	x := &index{stride: 1 + frames/maxFingerprints}
	x.fingerprints = make([]fingerprint, 0, frames/x.stride+1)
	best := scan(pictures, probes, x.stride, func(source int) {
		pictures.job.step(indexing, len(x.fingerprints), cap(x.fingerprints))
		x.fingerprints = append(x.fingerprints, fingerprintOf(pictures.view, pictures.ofSource(source)))
	})
	for i, p := range probes {
		p.best = pictures.climb(p.frame, best[i].source, x.stride)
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

// lookalikes returns, in order, the frames that are about as like a fingerprint as its best match is, and more so than
// those around them. Of very many, it returns the first and the last.
func (x *index) lookalikes(like *fingerprint, best int) []int {
	limit := lookalikeRatio*like.distance(&x.fingerprints[best/x.stride]) + lookalikeSlack
	frames := []int{}
	before, here := int32(math.MaxInt32), like.distance(&x.fingerprints[0])
	for at := range x.fingerprints {
		after := int32(math.MaxInt32)
		if at+1 < len(x.fingerprints) {
			after = like.distance(&x.fingerprints[at+1])
		}
		if here <= limit && here <= before && here <= after {
			frames = append(frames, at*x.stride)
		}
		before, here = here, after
	}
	if len(frames) > maxLookalikes {
		return slices.Delete(frames, maxLookalikes/2, len(frames)-maxLookalikes/2)
	}
	return frames
}
