package match

import "math"

// orientation is one of the eight ways to lay a picture down. It says how to put the copy's back as the source's lies.
type orientation uint8

const (
	flipX orientation = 1 << iota
	flipY
	transpose
	orientations // how many there are

	upright orientation = 0
)

// isRotation reports whether an orientation needs no mirror.
func (o orientation) isRotation() bool {
	return o == upright || o == flipX|flipY || o == transpose|flipX || o == transpose|flipY
}

// apply returns the place in the copy of the cell at x, y in a square of the given side.
func (o orientation) apply(x, y, side int) int {
	if o&flipX != 0 {
		x = side - 1 - x
	}
	if o&flipY != 0 {
		y = side - 1 - y
	}
	if o&transpose != 0 {
		x, y = y, x
	}
	return y*side + x
}

// undo returns a thumbnail of the copy as the source's lies.
func (o orientation) undo(from *Thumbnail) *Thumbnail {
	if o == upright {
		return from
	}
	var to Thumbnail
	for i := range to {
		to[i] = from[o.apply(i%Size, i/Size, Size)]
	}
	return &to
}

// span is where the edges of the copy lie along one axis of the source, which goes from 0 to 1.
// A crop lies inside that, and bars reach beyond it.
type span struct{ from, to float64 }

var whole = span{0, 1}

func (s span) length() float64 { return s.to - s.from }

// shared returns the part that both pictures show.
func (s span) shared() span { return span{max(s.from, 0), min(s.to, 1)} }

func (s span) distance(other span) float64 {
	return max(math.Abs(s.from-other.from), math.Abs(s.to-other.to))
}

// minShown is the least that either picture may show of the other along an axis. Below it, a dozen pixels are too few
// to compare.
const minShown = 0.2

// isSane is false for NaN too.
func (s span) isSane() bool { return s.shared().length() >= minShown && s.length() < 1/minShown }

// geometry is how the copy's picture lies in the source's.
type geometry struct {
	orientation orientation
	x, y        span
}

// uncropped returns the geometry of a copy that shows the whole picture.
func uncropped(o orientation) geometry { return geometry{o, whole, whole} }

// distance returns by how many pixels the edges of two geometries differ at most.
func (g geometry) distance(other geometry) float64 {
	return Size * max(g.x.distance(other.x), g.y.distance(other.y))
}

// isWhole reports whether the copy shows just the source's picture, with or without bars along one axis.
func (g geometry) isWhole() bool {
	return (g.x == whole && g.y.covers()) || (g.y == whole && g.x.covers())
}

// leastCrop is the fewest pixels, 3% of a side, that anyone would crop.
const leastCrop = 2

// isTriflingCropOf reports whether a geometry differs by too little from one that shows the whole picture to be a
// rival to it. The width of bars is never known so well.
func (g geometry) isTriflingCropOf(other geometry) bool {
	if !other.isWhole() || g.orientation != other.orientation || g.distance(other) >= leastCrop {
		return false
	}
	movesOnlyBars := Size*min(g.x.distance(whole), g.y.distance(whole)) < sameGeometry
	return other.isUncropped() || !movesOnlyBars
}

func (g geometry) isUncropped() bool { return g == uncropped(g.orientation) }

// covers reports whether a span has all of the source's picture, to half a pixel.
func (s span) covers() bool { return Size*s.distance(s.union(whole)) < nearGeometry/2.0 }

func (s span) union(other span) span { return span{min(s.from, other.from), max(s.to, other.to)} }

// within keeps the edges inside the source's picture, or inside the bars of another geometry. A copy cannot show what
// its source does not.
func (g geometry) within(barred geometry) geometry {
	inside := geometry{g.orientation, g.x.within(barred.x.reach()), g.y.within(barred.y.reach())}
	if !inside.x.isSane() || !inside.y.isSane() {
		return barred
	}
	return inside
}

// reach returns how far the edges of a span may go: to the source's, or a little past any bars.
func (s span) reach() span {
	const pixel = 1.0 / Size
	limit := s.union(whole)
	if limit.length() > 1+2*(thinBar+1)*pixel {
		return span{limit.from - pixel/2, limit.to + pixel/2}
	}
	return limit
}

func (s span) within(limit span) span { return span{max(s.from, limit.from), min(s.to, limit.to)} }

// beyond goes on the way that leads from another geometry to this one, so many times as far again.
func (g geometry) beyond(before geometry, times float64) geometry {
	return geometry{g.orientation, g.x.beyond(before.x, times), g.y.beyond(before.y, times)}
}

func (s span) beyond(before span, times float64) span {
	return span{s.from + times*(s.from-before.from), s.to + times*(s.to-before.to)}
}

// withBars returns the geometry of a whole copy, given that of its part inside the spans x and y.
func (g geometry) withBars(x, y span) geometry {
	if g.orientation&transpose != 0 {
		x, y = y, x
	}
	g.x = g.x.withBars(x, g.orientation&flipX != 0)
	g.y = g.y.withBars(y, g.orientation&flipY != 0)
	return g
}

func (s span) withBars(inside span, isFlipped bool) span {
	if isFlipped {
		inside = span{1 - inside.to, 1 - inside.from}
	}
	length := s.length() / inside.length()
	return span{s.from - inside.from*length, s.from + (1-inside.from)*length}
}
