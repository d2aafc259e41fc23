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
				pending, most = append(pending, p), most-1
			}
		} else if h.Type == "moof" && len(pending) > 0 && h.End() <= f.source.Size() {
			frag, err := f.loadFragment(h)
			if err != nil {
				return nil, err
			}
			for _, t := range frag.trafs {
				var samples []sample
				if samples, nextDTS[t.track] = t.appendSamples(nil, nextDTS[t.track]); len(samples) > 0 && t.track.isVisual() {
					f.date(t.track, &samples[0], pending, times)
				}
			}
			pending = pending[:0]
		}
	}
	return times, nil
}

// date gives a sample its time from the boxes before its fragment: from that of its own track, if there is one.
func (f *File) date(t *trak, s *sample, boxes []box.ProducerTime, times map[int64]time.Time) {
	p := boxes[max(slices.IndexFunc(boxes, func(p box.ProducerTime) bool { return p.Track == t.id }), 0)]
	i := slices.IndexFunc(f.tracks, func(t *trak) bool { return t.id == p.Track })
	if i < 0 {
		return
	}
	seconds := func(ticks int64, t *trak) float64 { return float64(ticks) / float64(t.stream.Track.TimeBase.Den) }
	// Writers give the sample's composition time, or its decoding time, or what the edit list makes of the first.
	later := seconds(s.cts, t) - seconds(p.Media, f.tracks[i])
	if pts, _, _ := t.edits.present(s); f.tracks[i] == t && (p.Media == s.dts || p.Media == pts) {
		later = 0
	}
	const farthest = 3600
	if later > -farthest && later < farthest {
		times[s.offset] = container.FromNTP(p.NTP).Add(time.Duration(later * float64(time.Second)).Round(time.Microsecond))
	}
}
