package match

import (
	"iter"
	"math"
)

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

// stretch is the frames of the copy from one up to, and not including, another.
type stretch struct{ from, to int }

func (s stretch) length() int { return s.to - s.from }

// runs gives each longest part of a stretch whose frames all have something.
func runs(in stretch, has func(frame int) bool) iter.Seq[stretch] {
	return func(yield func(stretch) bool) {
		for from := in.from; from < in.to; from++ {
			to := from
			for to < in.to && has(to) {
				to++
			}
			if to > from && !yield(stretch{from, to}) {
				return
			}
			from = to
		}
	}
}

// segment is frames of the copy that lie on one line.
type segment struct {
	line line
	stretch
}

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

// room returns by how many frames a line can be shifted in a direction, before a segment runs out of the source.
func (v *videos) room(l line, s stretch, direction int) int {
	first, last := v.on(l, s.from), v.on(l, s.to-1)
	if direction < 0 {
		return max(min(first, last), 0)
	}
	return max(v.source.frames-1-max(first, last), 0)
}

// atNormalSpeed returns the line of that speed through the middle of a frame of the source, at a frame of the copy.
func (v *videos) atNormalSpeed(frame, source int) line {
	return v.through(normalSpeed, frame, source).shifted(v.source.period / 2)
}

// haveSameTiming reports whether the copy has as many frames as the source, at the same times.
func (v *videos) haveSameTiming() bool { return HaveSameTiming(v.source.Times, v.copied.Times) }

// isFrameForFrame reports whether the videos have the same timing, and a segment has the frames of its own numbers.
func (v *videos) isFrameForFrame(s segment) bool {
	return v.on(s.line, s.from) == s.from && v.on(s.line, s.to-1) == s.to-1 && v.haveSameTiming()
}

// For so many frames, or seconds if that is more, the pictures may show nothing of the source and be no title, as at
// the bottom of a fade.
const (
	briefFrames  = 3
	briefSeconds = 0.25
)

func (v *videos) isBrief(s stretch) bool {
	return s.length() <= briefFrames || float64(s.length())*v.copied.period <= briefSeconds
}

// slope returns how much of the source's time passes in a second of the copy, between two frames' best matches.
func (v *videos) slope(matches []bestMatch, a, b int) float64 {
	passed := v.copied.at(b) - v.copied.at(a)
	if passed == 0 {
		return 1
	}
	return (v.source.at(int(matches[b].source)) - v.source.at(int(matches[a].source))) / passed
}
