package playlist

import (
	"math"
	"strconv"
	"time"
)

// Bandwidth is where the main document states the bits a second that a rendition needs.
type Bandwidth struct {
	Span
	declared int64
	measures measure
	segments []Segment
	target   time.Duration
	audio    []*Rendition // of which one is played with it
}

// measure is a set of the ways in which a bit rate is taken.
type measure uint8

const (
	peak measure = 1 << iota
	average
)

// Sizes gives the bytes of a segment that is no gap.
type Sizes func(*Segment) int64

// Revised returns the edit for a bandwidth that was enough for the segments and now is not. One that was exact stays
// so, also if they shrink. One that was exceeded before is only its packager's estimate, and is left as it is.
func (b *Bandwidth) Revised(before, after Sizes) (_ Edit, changes bool) {
	for _, m := range []measure{peak, average} {
		if b.measures&m == 0 {
			continue
		}
		old, now := b.rate(m, before), b.rate(m, after)
		if old == b.declared || (old < b.declared && now > b.declared) {
			return Edit{b.Span, strconv.FormatInt(now, 10)}, now != b.declared
		}
	}
	return Edit{}, false
}

func (b *Bandwidth) rate(m measure, sizes Sizes) int64 {
	audio := 0.0
	for _, r := range b.audio {
		audio = max(audio, bitRate(m, r.Segments, r.Target, sizes))
	}
	return int64(math.Ceil(bitRate(m, b.segments, b.target, sizes) + audio))
}

// bitRate takes the peak over each shortest run of segments that lasts half the target duration (RFC 8216, 4.1).
func bitRate(m measure, segments []Segment, target time.Duration, sizes Sizes) float64 {
	type total struct {
		bytes  int64
		length time.Duration
	}
	sums := make([]total, 1, len(segments)+1) // of the segments before each
	for i := range segments {
		if s, last := &segments[i], sums[len(sums)-1]; !s.IsGap {
			sums = append(sums, total{last.bytes + sizes(s), last.length + s.Duration})
		}
	}
	between := func(from, to total) float64 {
		return 8 * float64(to.bytes-from.bytes) / max(to.length-from.length, time.Millisecond).Seconds()
	}
	most := between(sums[0], sums[len(sums)-1])
	for from, to := 0, 1; m == peak && to < len(sums); {
		if sums[to].length-sums[from].length <= target/2 {
			to++
			continue
		}
		most = max(most, between(sums[from], sums[to]))
		from++
	}
	return most
}
