package match

import "math"

// speed is how fast a copy goes through its source.
type speed struct {
	ratio      float64
	complexity float64 // a penalty for how far the ratio is from being a simple fraction
	byCount    bool    // in frames for each frame, whatever their times; and else in seconds for each second
}

var normalSpeed = speed{ratio: 1}

// line is a rule by which a transcode takes its frames: each is the one that the source shows at a point that moves
// evenly. Trims, changes of rate or speed, and repeats at the ends are all of this kind.
type line struct {
	speed  speed
	offset float64 // the point for the copy's first frame, in the source's seconds
}

func (l line) shifted(seconds float64) line { return line{l.speed, l.offset + seconds} }

// segment is frames of the copy that lie on one line.
type segment struct {
	line     line
	from, to int // to is the first that does not
}

func (s segment) length() int { return s.to - s.from }

// videos is the two time lines, and so says where a line goes. It knows nothing of pictures.
type videos struct{ source, copied timeline }

// travelled returns how many of the source's seconds a speed has gone by a frame of the copy.
func (v *videos) travelled(s speed, frame int) float64 {
	if s.byCount {
		return s.ratio * float64(frame) * v.source.period
	}
	return s.ratio * v.copied.at(frame)
}

// on returns the frame of the source that a line gives for one of the copy. It may lie outside the source.
func (v *videos) on(l line, frame int) int {
	at := l.offset + v.travelled(l.speed, frame)
	if l.speed.byCount {
		return int(math.Floor(at / v.source.period))
	}
	return v.source.shown(at)
}

// clampedOn is on, with the source's first and last frames repeated beyond its ends.
func (v *videos) clampedOn(l line, frame int) int { return v.source.clamp(v.on(l, frame)) }

// through returns the line that meets the start of a frame of the source at a frame of the copy.
func (v *videos) through(s speed, frame, source int) line {
	at := v.source.at(source)
	if s.byCount {
		at = float64(source) * v.source.period
	}
	return line{s, at - v.travelled(s, frame)}
}

// advance returns by how many frames of the source a line goes on, from the copy's first frame to another.
func (v *videos) advance(l line, frame int) int { return v.on(l, frame) - v.on(l, 0) }

// outside counts the frames of a segment for which a line has no frame of the source.
func (v *videos) outside(l line, s segment) (count int) {
	for frame := s.from; frame < s.to; frame++ {
		if !v.source.has(v.on(l, frame)) {
			count++
		}
	}
	return count
}

// slope returns how much of the source's time passes in a second of the copy, between two frames' best matches.
func (v *videos) slope(matches []bestMatch, a, b int) float64 {
	passed := v.copied.at(b) - v.copied.at(a)
	if passed == 0 {
		return 1
	}
	return (v.source.at(int(matches[b].source)) - v.source.at(int(matches[a].source))) / passed
}
