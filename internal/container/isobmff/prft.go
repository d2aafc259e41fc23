package isobmff

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// ProducerTimes returns the time that the prft boxes give the first sample of each fragment of video, by its offset.
// It stops after so many boxes. The receiver may be nil.
func (f *File) ProducerTimes(most int) (times map[int64]time.Time, err error) {
	if f == nil {
		return nil, nil
	}
	times = map[int64]time.Time{}
	var pending []box.ProducerTime
	nextDTS := map[*trak]int64{}
	for _, h := range f.headers {
		if h.Type == "prft" && most > 0 {
			if p, ok := box.ParseProducerTime(box.Note(f.source, h)); ok {
				pending = append(pending, p)
				most--
			}
		} else if h.Type == "moof" && len(pending) > 0 && h.End() <= f.source.Size() {
			frag, err := f.loadFragment(h)
			if err != nil {
				return nil, err
			}
			for _, t := range frag.trafs {
				var samples []sample
				samples, nextDTS[t.track] = t.appendSamples(nil, nextDTS[t.track])
				if len(samples) > 0 && t.track.isVisual() {
					dateSample(f.tracks, t.track, &samples[0], pending, times)
				}
			}
			pending = pending[:0]
		}
	}
	return times, nil
}

// dateSample gives a sample its time from the boxes before its fragment: from that of its own track, if there is one.
func dateSample(tracks []*trak, t *trak, s *sample, boxes []box.ProducerTime, times map[int64]time.Time) {
	p := boxes[max(slices.IndexFunc(boxes, func(p box.ProducerTime) bool { return p.Track == t.id }), 0)]
	i := slices.IndexFunc(tracks, func(t *trak) bool { return t.id == p.Track })
	if i < 0 {
		return
	}
	seconds := func(ticks int64, t *trak) float64 { return float64(ticks) / float64(t.timescale) }
	// Writers give the sample's composition time, or its decoding time, or what the edit list makes of the first.
	later := seconds(s.cts, t) - seconds(p.Media, tracks[i])
	if pts, _, _ := t.edits.present(s); tracks[i] == t && (p.Media == s.dts || p.Media == pts) {
		later = 0
	}
	const farthest = 3600 // seconds: a box that is further from its fragment counts on another clock
	if later > -farthest && later < farthest {
		offset := time.Duration(later * float64(time.Second)).Round(time.Microsecond)
		times[s.offset] = container.FromNTP(p.NTP).Add(offset)
	}
}
