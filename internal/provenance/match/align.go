package match

// unknowns are how far the left, right, top and bottom edges are to move.
const unknowns = 4

// moveEdges takes one Gauss–Newton step towards the geometry that leaves the least (Lucas and Kanade's method). The
// comparer must have the guess's view.
func moveEdges(pictures *comparer, probes []*probe, g guess) geometry {
	var equations normalEquations
	var left plane
	for i, p := range probes {
		var contrast float32
		left, contrast = pictures.difference(p.frame, g.sources[i], left)
		equations.addPicture(pictures.view, pictures.ofSource(g.sources[i]).detail, left, contrast)
	}
	by := equations.solve()
	x := span{g.x.from + by[0], g.x.to + by[1]}
	y := span{g.y.from + by[2], g.y.to + by[3]}
	if !x.isSane() || !y.isSane() {
		return g.geometry
	}
	return geometry{g.orientation, x, y}
}

// normalEquations are those of weighted least squares, with the right-hand side as the last column.
type normalEquations [unknowns][unknowns + 1]float64

// addPicture adds an equation for each sample: the source's gradient, times how far the sample moves with each edge,
// is to make up what is left. A picture counts for less the worse it fits, so that one of the wrong frame does no harm.
func (e *normalEquations) addPicture(v *view, source, left plane, contrast float32) {
	weight := 1 / (meanSquare(left) + roundingEnergy)
	for y := 1; y < v.height-1; y++ {
		alongY := (v.down.place(y) - v.y.from) / v.y.length()
		for x := 1; x < v.width-1; x++ {
			i := y*v.width + x
			west := source[i-1]
			east := source[i+1]
			north := source[i-v.width]
			south := source[i+v.width]
			if west == 0 || east == 0 || north == 0 || south == 0 {
				continue // the edge of the mask is no gradient of the picture
			}
			dx := float64(contrast*(east-west)) / (2 * v.across.step)
			dy := float64(contrast*(south-north)) / (2 * v.down.step)
			alongX := (v.across.place(x) - v.x.from) / v.x.length()
			row := [...]float64{dx * (1 - alongX), dx * alongX, dy * (1 - alongY), dy * alongY, float64(left[i])}
			for a := range e {
				for b := range row {
					e[a][b] += weight * row[a] * row[b]
				}
			}
		}
	}
}

// solve uses the equations up, by Gauss–Jordan elimination. They are damped as in Levenberg's method, so that an edge
// which the pictures say nothing of stays.
func (e *normalEquations) solve() (x [unknowns]float64) {
	const (
		relativeDamping = 1e-3 // of the mean of the diagonal: too little to slow an edge that the pictures do tell
		leastDamping    = 1e-9 // for blank pictures
	)
	var trace float64
	for i := range e {
		trace += e[i][i]
	}
	damping := relativeDamping*trace/unknowns + leastDamping
	for i := range e {
		e[i][i] += damping
	}
	for pivot := range e {
		for row := range e {
			if row == pivot {
				continue
			}
			factor := e[row][pivot] / e[pivot][pivot]
			for column := range e[row] {
				e[row][column] -= factor * e[pivot][column]
			}
		}
	}
	for i := range e {
		x[i] = e[i][unknowns] / e[i][i]
	}
	return x
}
