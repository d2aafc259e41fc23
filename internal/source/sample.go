package source

import (
	"slices"
	"time"
)

// Two videos with the same frames at the same times are most likely the same, frame for frame. A few short samples
// show whether they are, for a small part of the cost of decoding them.
const (
	samples      = 8
	sampleFrames = 12
	sampleMargin = 3   // frames more of the source on each side, so that a copy which is a little off shows it
	leastSampled = 900 // frames; a shorter video is decoded whole
)

func haveSameTiming(a, b *footage) bool {
	const rounding = 1500 * time.Microsecond // some containers count in milliseconds
	return slices.EqualFunc(a.times, b.times, func(x, y time.Duration) bool { return (x - a.times[0] - (y - b.times[0])).Abs() <= rounding })
}

// sample is some frames of a video, and the packets that must be decoded for them.
type sample struct {
	frames    []int
	stretches []stretch
	packets   int64
}

// entryFrames returns the frames at which a decoder can start.
func (f *footage) entryFrames() (frames []int) {
	for frame, packet := range f.packets {
		if _, isEntry := slices.BinarySearch(f.entries, packet); isEntry || frame == 0 {
			frames = append(frames, frame)
		}
	}
	return frames
}

func entryBefore(entries []int, frame int) int {
	after, _ := slices.BinarySearch(entries, frame+1)
	return entries[after-1]
}

func (s *sample) add(f *footage, entry, from, to int) {
	for frame := from; frame < to; frame++ {
		s.frames = append(s.frames, frame)
	}
	needed := stretch{int64(f.packets[entry]), int64(slices.Max(f.packets[entry:to])) + 2} // a second field may follow
	if n := len(s.stretches); n > 0 && needed.from <= s.stretches[n-1].to {
		needed.from, s.packets = s.stretches[n-1].from, s.packets-(s.stretches[n-1].to-s.stretches[n-1].from)
		s.stretches = s.stretches[:n-1]
	}
	s.stretches, s.packets = append(s.stretches, needed), s.packets+needed.to-needed.from
}

// chooseSamples takes, from each part of the videos, the place that is soonest after an entry of both.
// It reports whether that saves enough to be worth it.
func chooseSamples(source, copied *footage) (theirs, ours sample, ok bool) {
	const length = sampleFrames + 2*sampleMargin
	total := len(source.times)
	if total < leastSampled || !haveSameTiming(source, copied) {
		return theirs, ours, false
	}
	sourceEntries, copyEntries := source.entryFrames(), copied.entryFrames()
	lead := func(at int) int {
		return 2*at - entryBefore(sourceEntries, at) - entryBefore(copyEntries, at+sampleMargin)
	}
	for part := range samples {
		best, end := part*total/samples, (part+1)*total/samples-length
		for at := best; at < end; at++ {
			if lead(at) < lead(best) || (lead(at) == lead(best) && part >= samples/2) { // the two ends tell the most
				best = at
			}
		}
		theirs.add(source, entryBefore(sourceEntries, best), best, best+length)
		ours.add(copied, entryBefore(copyEntries, best+sampleMargin), best+sampleMargin, best+sampleMargin+sampleFrames)
	}
	return theirs, ours, theirs.packets+ours.packets < int64(total)
}
