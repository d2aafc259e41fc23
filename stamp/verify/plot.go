package verify

import "time"

// maxPoints is about the width of a plot in pixels.
const maxPoints = 1024

// Plot shows how a stream's time goes, in at most 1,024 points however long the stream is.
// Each point keeps the extremes of its frames, so that no spike is averaged away.
type Plot struct {
	FramesPerPoint int64 // point i covers the frames from i × FramesPerPoint on
	Points         []Point
}

// Point is a run of frames.
type Point struct {
	Interval  Range // from the stamp before
	PTSOffset Range // how far the stamps are ahead of the container's time, counted from the first stamp
	KLVOffset Range // how far they are ahead of the KLV
	// The first of the worst findings among the frames, or "".
	Code     Code
	Severity Severity
	// All has the codes of all of them.
	All CodeSet
}

// CodeSet is some of the [Codes], for [Point.Has]. Its bits may differ from release to release.
type CodeSet uint64

var codeBits = func() map[Code]CodeSet {
	bits := map[Code]CodeSet{}
	for i, code := range Codes() {
		bits[code] = 1 << i
	}
	return bits
}()

// Has reports whether any of the frames has had a finding of a code. The stream's findings say if that still stands.
func (p *Point) Has(code Code) bool { return p.All&codeBits[code] != 0 || p.Code == code }

func (p *Plot) rename(from, to Code) {
	for i := range p.Points {
		point := &p.Points[i]
		if point.Has(from) {
			point.All = point.All&^codeBits[from] | codeBits[to]
		}
		if point.Code == from {
			point.Code = to
		}
	}
}

// Range is the extremes of some values.
type Range struct {
	Min, Max time.Duration
	Set      bool // there was a value
}

func (r *Range) add(value time.Duration) { r.merge(Range{value, value, true}) }

func (r *Range) merge(other Range) {
	if !r.Set {
		*r = other
	} else if other.Set {
		r.Min = min(r.Min, other.Min)
		r.Max = max(r.Max, other.Max)
	}
}

func (p *Point) mark(code Code, severity Severity) {
	p.All |= codeBits[code]
	if p.Code == "" || (severity == Error && p.Severity != Error) {
		p.Code = code
		p.Severity = severity
	}
}

// at returns the point of a frame, halving the resolution if there is no room for it.
func (p *Plot) at(frame int64) *Point {
	p.FramesPerPoint = max(p.FramesPerPoint, 1)
	for frame/p.FramesPerPoint >= maxPoints {
		for i, point := range p.Points {
			if merged := &p.Points[i/2]; i%2 == 0 {
				*merged = point
			} else {
				merged.Interval.merge(point.Interval)
				merged.PTSOffset.merge(point.PTSOffset)
				merged.KLVOffset.merge(point.KLVOffset)
				merged.mark(point.Code, point.Severity)
				merged.All |= point.All
			}
		}
		p.Points = p.Points[:(len(p.Points)+1)/2]
		p.FramesPerPoint *= 2
	}
	for int64(len(p.Points)) <= frame/p.FramesPerPoint {
		p.Points = append(p.Points, Point{})
	}
	return &p.Points[frame/p.FramesPerPoint]
}
