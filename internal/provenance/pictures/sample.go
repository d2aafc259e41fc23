package pictures

import (
	"slices"

	"github.com/mispstamp/mispstamp/internal/provenance/match"
)

// Two videos with the same frames at the same times are most likely the same, frame for frame. A few short samples
// show whether they are, for a small part of the cost of decoding them.
const (
	samples      = 8   // spread over the video, so that an edit anywhere shifts at least one
	sampleFrames = 12  // about half a second, which is enough for motion to show
	sampleMargin = 3   // frames more of the source on each side, so that a copy which is a little off shows it
	leastSampled = 900 // frames; half a minute is decoded whole in little more time than its samples
)

// excerpt is some frames of a video, and the packets that must be decoded for them.
type excerpt struct {
	frames []int // nil for all
	ranges []packetRange
}

// add takes some frames that follow those it has, and the key frame from which they can be decoded.
func (e *excerpt) add(v *video, key, from, to int) {
	for frame := from; frame < to; frame++ {
		e.frames = append(e.frames, frame)
	}
	needed := v.packetsOf(key, to)
	if n := len(e.ranges); n > 0 && needed.from <= e.ranges[n-1].to {
		e.ranges[n-1].to = needed.to
		return
	}
	e.ranges = append(e.ranges, needed)
}

func (e *excerpt) packetCount() (count int64) {
	for _, r := range e.ranges {
		count += r.to - r.from
	}
	return count
}

// keyBefore returns the last key frame that is not after a frame.
func keyBefore(keys []int, frame int) int {
	after, _ := slices.BinarySearch(keys, frame+1)
	return keys[after-1]
}

// chooseSamples takes, from each part of the videos, the place that is soonest after a key frame of both.
// It reports whether that saves enough to be worth it: at least half of the decoding.
func chooseSamples(source, copied *video) (theirs, ours excerpt, ok bool) {
	const length = sampleFrames + 2*sampleMargin
	total := len(source.times)
	if total < leastSampled || !match.HaveSameTiming(source.times, copied.times) {
		return theirs, ours, false
	}
	sourceKeys := source.keyFrames()
	copyKeys := copied.keyFrames()
	wasted := func(at int) int { // the frames that are decoded only to get there
		return (at - keyBefore(sourceKeys, at)) + (at - keyBefore(copyKeys, at+sampleMargin))
	}
	for part := range samples {
		start := part * total / samples
		end := (part+1)*total/samples - length
		prefersLate := part >= samples/2 // the two ends of a video tell the most
		best := start
		for at := start; at < end; at++ {
			if wasted(at) < wasted(best) || (wasted(at) == wasted(best) && prefersLate) {
				best = at
			}
		}
		inner := best + sampleMargin
		theirs.add(source, keyBefore(sourceKeys, best), best, best+length)
		ours.add(copied, keyBefore(copyKeys, inner), inner, inner+sampleFrames)
	}
	return theirs, ours, theirs.packetCount()+ours.packetCount() < int64(total)
}

// extendSamples pairs all frames one to one, if what was found in the samples shows that beyond doubt. Otherwise it
// returns nil.
func extendSamples(found []match.Pair, theirs, ours excerpt, frames int) []match.Pair {
	pairs := make([]match.Pair, frames)
	for frame := range pairs {
		pairs[frame] = match.Certain(frame)
	}
	for i, frame := range ours.frames {
		pair := found[i]
		if pair.Source == match.None || pair.Doubt() > 0 || theirs.frames[pair.Source] != frame {
			return nil
		}
		pairs[frame].Confirmed = pair.Confirmed
	}
	if !slices.ContainsFunc(found, func(p match.Pair) bool { return p.Confirmed }) {
		return nil
	}
	return pairs
}
