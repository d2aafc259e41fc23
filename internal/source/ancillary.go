package source

import (
	"bytes"
	"math"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source/anc"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// This file takes the KLV and the time code out of the ancillary data of video that was captured from SDI.

// unwrapper gives the KLV in any packet of metadata. The zero value is ready.
type unwrapper struct {
	decoders map[*container.Stream]*anc.Decoder
	packets  []clock.KLVPacket
}

// take returns what is valid until the next call, and the packet's time code if it has one.
func (u *unwrapper) take(p *container.Packet) ([]clock.KLVPacket, *anc.Timecode) {
	switch u.packets = u.packets[:0]; {
	case p.Stream.Kind == container.KLV:
		return append(u.packets, p.KLV()), nil
	case !p.Stream.Kind.IsMetadata():
		return nil, nil
	case u.decoders == nil:
		u.decoders = map[*container.Stream]*anc.Decoder{}
	}
	if u.decoders[p.Stream] == nil {
		u.decoders[p.Stream] = &anc.Decoder{}
	}
	items, label := u.decoders[p.Stream].Read(p)
	for _, item := range items {
		k := p.KLV()
		// The stamp pack is the frame's own, so it is a stream that comes before any other.
		if k.Data = item; bytes.HasPrefix(item, []byte(klv.KeyPrefix+"\x02\x05")) {
			k.Stream = -1 - k.Stream
		}
		u.packets = append(u.packets, k)
	}
	return u.packets, label
}

func (u *unwrapper) bad() (count int64) {
	for _, d := range u.decoders {
		count += d.Bad
	}
	return count
}

// maxLabels bounds those that wait for frames which never come.
const maxLabels = 1 << 14

// ancillaryLabels is the time code beside one video stream. It is a [track.Labels].
type ancillaryLabels struct {
	video    *container.Stream
	waiting  []timedLabel // in the order in which they came
	reached  time.Duration
	begun    bool
	ended    bool
	previous stamp.Timecode
}

type timedLabel struct {
	anc.Timecode
	pts time.Duration
}

func (l *ancillaryLabels) add(pts time.Duration, label *anc.Timecode) {
	if l.reached, l.begun = pts, true; label != nil {
		l.waiting = append(l.waiting[max(len(l.waiting)-maxLabels, 0):], timedLabel{*label, pts})
	}
}

// after returns how much later than a frame a PTS is, on a clock that may have wrapped.
func after(pts time.Duration, f *clock.Frame) time.Duration {
	const period = (1<<33*time.Millisecond + 45) / 90
	return pts - f.PTS - (pts - f.PTS).Round(period)
}

func (l *ancillaryLabels) find(f *clock.Frame) int {
	return slices.IndexFunc(l.waiting, func(w timedLabel) bool { return 2*after(w.pts, f).Abs() < max(f.Duration, time.Millisecond) })
}

// HasCome implements [track.Labels]. Ancillary data may be in decode order.
func (l *ancillaryLabels) HasCome(f clock.Frame) bool {
	return l.ended || l.find(&f) >= 0 || (l.begun && after(l.reached, &f) > 16*f.Duration)
}

// Label implements [track.Labels].
func (l *ancillaryLabels) Label(f clock.Frame, _ stamp.Stamp) (label track.SourceLabel, ok bool) {
	const pairsAbove, reordering = 30, 64
	i := l.find(&f)
	if i < 0 || f.Duration <= 0 {
		return label, false
	}
	found := l.waiting[i]
	l.waiting, label = l.waiting[max(i-reordering, 0):], track.SourceLabel{Timecode: found.Timecode.Timecode, Rate: int(math.Round(1 / f.Duration.Seconds()))}
	l.waiting = slices.DeleteFunc(l.waiting, func(w timedLabel) bool { return w.pts == found.pts })
	if label.Rate > pairsAbove {
		isFlagged := (label.Rate%25 == 0 && found.IsSecondAt50) || (label.Rate%25 != 0 && found.IsSecondAt60)
		if label.Frames *= 2; isFlagged || found.Timecode.Timecode == l.previous {
			label.Frames++
		}
	}
	l.previous = found.Timecode.Timecode
	return label, true
}

// labelsByStamp is the time code of another video's frames, by the counts of microseconds that they give to their
// copies. It is a [track.Labels].
type labelsByStamp map[uint64]track.SourceLabel

// noting returns the same frames, and notes their labels on the way.
func (l labelsByStamp) noting(next originals, labels *ancillaryLabels) originals {
	return func() (clock.Original, error) {
		original, err := next()
		if label, ok := labels.Label(original.Frame, original.Stamp); ok && err == nil {
			micro, _ := original.Stamp.In(stamp.Micro) // a count of nanoseconds always fits
			l[micro.Count] = label
		}
		return original, err
	}
}

// HasCome implements [track.Labels].
func (l labelsByStamp) HasCome(clock.Frame) bool { return true }

// Label implements [track.Labels].
func (l labelsByStamp) Label(_ clock.Frame, s stamp.Stamp) (track.SourceLabel, bool) {
	micro, _ := s.In(stamp.Micro)
	label, ok := l[micro.Count]
	return label, ok
}
