package match

import "slices"

const (
	// maxProbes trades the time of registration for the chance that some probes show something that moves.
	maxProbes = 12
	// triesPerProbe is about how many frames are looked at for each.
	triesPerProbe = 5
	// moreDetail is the factor by which a later frame must have more detail to be preferred, so that noise does not
	// choose.
	moreDetail = 1.2
)

// probe is a frame of the copy that stands for those around it.
type probe struct {
	frame     int
	thumbnail Thumbnail
	best      candidate // once the source is indexed
}

// chooseProbes returns a frame with much detail from each part of the copy that has any.
func chooseProbes(pictures *comparer) (probes []*probe) {
	pictures.use(newView(uncropped(upright), Size))
	copied := &pictures.videos.copied
	parts := min(maxProbes, copied.frames)
	for part := range parts {
		from := part * copied.frames / parts
		to := (part + 1) * copied.frames / parts
		best, needed := None, flatEnergy
		for frame := from; frame < to; frame += 1 + (to-from)/triesPerProbe {
			if energy := pictures.ofCopy(frame).energy; energy > needed {
				best = frame
				needed = energy * moreDetail
			}
		}
		if best != None {
			p := &probe{frame: best}
			pictures.job.load(copied, best, &p.thumbnail)
			probes = append(probes, p)
		}
	}
	return probes
}

// everyNth returns some of the probes, among them the middle one.
func everyNth(probes []*probe, n int) (some []*probe) {
	for i := len(probes) / 2 % n; i < len(probes); i += n {
		some = append(some, probes[i])
	}
	return some
}

// scan compares the probes with every so many frames of the source, and returns the best for each. Of frames that
// fit equally, that is the nearest to the probe's own time. It shows each frame to visit.
func scan(pictures *comparer, probes []*probe, stride int, visit func(source int)) []candidate {
	source := &pictures.videos.source
	copied := &pictures.videos.copied
	shown := make([]picture, len(probes))
	atOwnTime := make([]candidate, len(probes))
	for i, p := range probes {
		shown[i] = newPicture(p.frame, pictures.view.ofCopy(&p.thumbnail, nil))
		atOwnTime[i] = pictures.try(p.frame, source.nearest(copied.at(p.frame)))
	}
	best := slices.Clone(atOwnTime)
	for frame := 0; frame < source.frames && pictures.job.goesOn(); frame += stride {
		for i := range probes {
			found := candidate{frame, residual(&shown[i], pictures.ofSource(frame))}
			if found.beats(atOwnTime[i]) && found.residual < best[i].residual {
				best[i] = found
			}
		}
		if visit != nil {
			visit(frame)
		}
	}
	return best
}
