package match

import "math"

// None is the [Pair.Source] of a frame that was made from no frame of a source.
const None = -1

// Pair is what was found for one frame of the copy. The frames of several sources are numbered as one video.
type Pair struct {
	Source int32 // the likeliest frame, or None
	// Earliest and Latest are the first and the last that would do about as well, and so span the doubt.
	Earliest, Latest int32
	// Confirmed says that there is no doubt, and that the pictures bear the pair out.
	Confirmed bool

	likeness likeness
}

// Doubt returns how many of the source's frames away the right one may be.
func (p *Pair) Doubt() int32 { return max(p.Source-p.Earliest, p.Latest-p.Source) }

// Spans reports whether a frame of the source may be the right one.
func (p *Pair) Spans(source int) bool {
	return p.Source != None && source >= int(p.Earliest) && source <= int(p.Latest)
}

// IsShown reports whether the frame's own picture is like its source's. That of a title or of black is not.
func (p *Pair) IsShown() bool { return p.likeness > 0 }

// Certain returns the pair of a frame whose source is not in doubt, or is None.
func Certain(source int) Pair {
	return Pair{Source: int32(source), Earliest: int32(source), Latest: int32(source)}
}

func doubtful(source, other int) Pair {
	p := Certain(source)
	p.widen(other)
	return p
}

// widen notes that the right frame of the source may be another.
func (p *Pair) widen(source int) {
	if p.Source == None {
		return
	}
	p.Earliest = min(p.Earliest, int32(source))
	p.Latest = max(p.Latest, int32(source))
	p.Confirmed = p.Confirmed && p.Earliest == p.Latest
}

// include notes that another pair may be the right one.
func (p *Pair) include(other Pair) {
	if other.Source != None {
		p.widen(int(other.Earliest))
		p.widen(int(other.Latest))
	}
}

// renumber counts the source's frames on from another number.
func (p *Pair) renumber(first int) {
	if p.Source != None {
		p.Source += int32(first)
		p.Earliest += int32(first)
		p.Latest += int32(first)
	}
}

// likeness says how well a frame of the source explains a picture. It is the opposite of a guess's score, in
// likenessUnits, and zero if the two do not show the same thing.
type likeness uint8

// likenessUnit lets a likeness go up to a residual of one part in 3,000.
const likenessUnit = 1.0 / 32

func likenessOf(score float64) likeness {
	return likeness(clamp(-score/likenessUnit, 1, math.MaxUint8))
}

func (l likeness) score() float64 { return -float64(l) * likenessUnit }

// likenessCounts takes no memory for each frame, as a list would.
type likenessCounts struct {
	each  [math.MaxUint8 + 1]int
	total int
}

func (c *likenessCounts) add(l likeness) {
	c.each[l]++
	c.total++
}

func (c *likenessCounts) median() likeness {
	below := 0
	for l, count := range c.each {
		if below += count; 2*below >= c.total {
			return likeness(l)
		}
	}
	return 0
}
