package match

import "slices"

// A sample is part of an overlay if its difference has over overlayRatio times the usual energy, and over
// overlayEnergy, which is five levels. Less would mask fainter logos, and with them edges that compress badly.
const (
	overlayRatio  = 12
	overlayEnergy = 25
)

// findMask returns a mask for the places where most probes differ from their sources far more than elsewhere: a logo, a
// caption or a clock. It returns nil if there are none. The comparer's view must have no mask.
func findMask(pictures *comparer, probes []*probe, sources []int) plane {
	v := pictures.view
	energies := medianDifference(pictures, probes, sources)
	limit := max(overlayRatio*median(slices.Clone(energies)), overlayEnergy)
	mask := slices.Repeat(plane{1}, len(energies))
	for i, energy := range energies {
		if energy > limit {
			clearAround(mask, i%v.width, i/v.width, v.width, v.height)
		}
	}
	masked := 0
	for _, keep := range mask {
		if keep == 0 {
			masked++
		}
	}
	// Where the picture is plain but for one part, that part stands out too. So an overlay takes less than a third of
	// the picture, and less than half of the source's detail.
	var all, kept float32
	for _, source := range sources {
		for i, value := range pictures.ofSource(source).detail {
			all += value * value
			kept += value * value * mask[i]
		}
	}
	if masked > 0 && masked < len(mask)/3 && kept > all/2 {
		return mask
	}
	return nil
}

// medianDifference returns for each sample the median, over the probes, of the energy of its difference.
func medianDifference(pictures *comparer, probes []*probe, sources []int) plane {
	differences := make([]plane, len(probes))
	for p, probe := range probes {
		differences[p], _ = pictures.difference(probe.frame, sources[p], nil)
	}
	energies := make(plane, pictures.view.width*pictures.view.height)
	here := make(plane, len(probes))
	for i := range energies {
		for p, difference := range differences {
			here[p] = difference[i] * difference[i]
		}
		energies[i] = median(here)
	}
	return energies
}

// clearAround masks a sample and its neighbours, into which the blur has spread it.
func clearAround(mask plane, x, y, width, height int) {
	for row := max(y-1, 0); row <= min(y+1, height-1); row++ {
		clear(mask[row*width:][max(x-1, 0):min(x+2, width)])
	}
}

// maskFor returns the view's mask on the grid of another, which shows the same part of the copy.
func (v *view) maskFor(other *view) (mask plane) {
	if v.mask == nil || v.orientation != other.orientation {
		return nil
	}
	for y := range other.height {
		row := v.mask[(2*y+1)*v.height/(2*other.height)*v.width:]
		for x := range other.width {
			mask = append(mask, row[(2*x+1)*v.width/(2*other.width)])
		}
	}
	return mask
}
