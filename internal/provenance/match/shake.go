package match

import "math"

// A stabiliser moves each picture by an amount of its own, so that no one geometry serves. In any one, a neighbour that
// happens to lie where the copy does looks more like it than its own source. This file compares pictures wherever they
// lie. It is some ten times slower than [residual], and so serves only for a copy that needs it.

const (
	// shakenSize is the size of such a copy's view. Its blur lets three samples interpolate well.
	shakenSize = Size * 3 / 4
	// reachShare says that a picture may have moved by one part in so many of its side.
	reachShare = 12
	// tilesPerSide lets the parts of a picture move apart, as they do when it is turned or zoomed a little.
	tilesPerSide = 2
	// shiftError is the share of a picture's detail that a shift by part of a pixel leaves unexplained, because a
	// thumbnail has aliasing. It is counted for every pair, or those that need no shift would seem the better.
	shiftError = 0.02
	// leastShakenSide is the fewest samples along a view's side that leave room for the reach and the tiles.
	leastShakenSide = 16
)

// offset is by how many samples a part of a picture is moved.
type offset struct{ x, y int }

// taps is the moves of a filter that can shift a picture by part of a sample, and blur or sharpen it.
var taps = [...]offset{{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}, {-1, -1}, {1, -1}, {-1, 1}, {1, 1}}

// window is a rectangle of a view's samples.
type window struct{ left, top, width, height int }

// cut returns a window of a plane with so many samples to a row, in the memory of into.
func (w window) cut(from plane, stride int, by offset, into plane) plane {
	into = into[:0]
	for y := range w.height {
		into = append(into, from[(w.top+by.y+y)*stride+w.left+by.x:][:w.width]...)
	}
	return into
}

// tile is a part of a picture, and all that such a filter can make of it.
type tile struct {
	window
	energy float64 // the sum of its squares
	basis  []plane // orthonormal; the first is the tile itself
}

// shaker compares the pictures of one view.
type shaker struct {
	width   int
	reach   offset
	inner   window // what is left if the reach is taken off each side
	scratch plane
}

func canShake(v *view) bool { return min(v.width, v.height) >= leastShakenSide }

func newShaker(v *view) *shaker {
	reach := offset{max(v.width/reachShare, 2), max(v.height/reachShare, 2)}
	inner := window{reach.x, reach.y, v.width - 2*reach.x, v.height - 2*reach.y}
	return &shaker{width: v.width, reach: reach, inner: inner}
}

// tilesOf cuts a picture up, once.
func (s *shaker) tilesOf(p *picture) []tile {
	for i := len(p.tiles); i < tilesPerSide*tilesPerSide; i++ {
		t := tile{window: window{width: s.inner.width / tilesPerSide, height: s.inner.height / tilesPerSide}}
		t.left = s.inner.left + i%tilesPerSide*t.width
		t.top = s.inner.top + i/tilesPerSide*t.height
		memory := make(plane, len(taps)*t.width*t.height)
		for n, tap := range taps {
			moved := t.cut(p.detail, s.width, tap, memory[n*t.width*t.height:])
			if n == 0 {
				t.energy = dot(moved, moved)
			}
			t.basis = append(t.basis, orthonormal(moved, t.basis))
		}
		p.tiles = append(p.tiles, t)
	}
	return p.tiles
}

// orthonormal takes out of a plane all that a basis has of it, and scales the rest to a length of one (Gram–Schmidt).
func orthonormal(p plane, basis []plane) plane {
	for _, known := range basis {
		share := float32(dot(p, known))
		for i := range p {
			p[i] -= share * known[i]
		}
	}
	const nothing = 1e-3 // what is only rounding stays short
	scale := float32(1 / math.Sqrt(dot(p, p)+nothing))
	for i := range p {
		p[i] *= scale
	}
	return p
}

// residual is [residual] for a copy whose tiles may each have moved.
func (s *shaker) residual(copied, source *picture) float64 {
	common := s.locate(copied, source)
	return s.sum(copied, func(t *tile) float64 { return s.unexplained(t, source, s.settle(t, source, common)) })
}

// roughResidual is residual, with what no shift can explain.
func (s *shaker) roughResidual(copied, source *picture) float64 {
	return s.residual(copied, source) + shiftError*copied.energy
}

// sum adds up the share of each tile that is left unexplained, on the scale of the whole picture's energy.
func (s *shaker) sum(copied *picture, unexplained func(*tile) float64) float64 {
	var left, all float64
	for _, t := range s.tilesOf(copied) {
		left += t.energy * unexplained(&t)
		all += t.energy
	}
	return copied.energy*(left+tinyEnergy)/(all+tinyEnergy) + roundingEnergy
}

// locate returns the move by whole samples at which two pictures correlate best. Some rows tell that well enough.
func (s *shaker) locate(copied, source *picture) (best offset) {
	const rowStep = 4
	most := 0.0
	for y := -s.reach.y; y <= s.reach.y; y++ {
		for x := -s.reach.x; x <= s.reach.x; x++ {
			sum := 0.0
			for row := s.inner.top; row < s.inner.top+s.inner.height; row += rowStep {
				at := row*s.width + s.inner.left
				sum += dot(copied.detail[at:][:s.inner.width], source.detail[at+y*s.width+x:])
			}
			if sum > most {
				most = sum
				best = offset{x, y}
			}
		}
	}
	return best
}

// settle returns the best move for one tile, at or beside that of the whole picture.
func (s *shaker) settle(t *tile, source *picture, around offset) offset {
	const cross = 5 // the first taps
	best, most := around, 0.0
	for _, tap := range taps[:cross] {
		by := offset{clamp(around.x+tap.x, -s.reach.x, s.reach.x), clamp(around.y+tap.y, -s.reach.y, s.reach.y)}
		s.scratch = t.cut(source.detail, s.width, by, s.scratch)
		if sum := dot(t.basis[0], s.scratch); sum > most {
			most = sum
			best = by
		}
	}
	return best
}

// unexplained returns the share of a part of the source that no filter makes of a tile.
func (s *shaker) unexplained(t *tile, source *picture, by offset) float64 {
	s.scratch = t.cut(source.detail, s.width, by, s.scratch)
	explained := 0.0
	for _, known := range t.basis {
		share := dot(known, s.scratch)
		explained += share * share
	}
	return max(1-explained/(dot(s.scratch, s.scratch)+tinyEnergy), 0)
}

// residualInPlace is residual for tiles that have not moved, though they may be blurred.
func (s *shaker) residualInPlace(copied, source *picture) float64 {
	return s.sum(copied, func(t *tile) float64 {
		blurring := tile{window: t.window, basis: t.basis[:1:1]}
		for _, tap := range [...]offset{{1, 0}, {0, 1}} {
			both := t.cut(copied.detail, s.width, tap, nil)
			for i, value := range t.cut(copied.detail, s.width, offset{-tap.x, -tap.y}, nil) {
				both[i] += value
			}
			blurring.basis = append(blurring.basis, orthonormal(both, blurring.basis))
		}
		return s.unexplained(&blurring, source, offset{})
	})
}
