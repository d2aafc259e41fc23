package ladder

import (
	"fmt"
	"sort"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// watcher tells by their positions which segment a rendition's packets are from, and gives the first of each what its
// playlist says of it.
type watcher struct {
	*rendition
	starts   []int64 // the positions of the items that have been begun
	videos   map[int]*watchedVideo
	lengths  lengthCheck
	produced func(position int64) time.Time // by the prft boxes of the latest item; nil in a transport stream
}

type watchedVideo struct {
	stream  *container.Stream
	packets int64         // of that
	latest  time.Duration // the highest PTS since the last discontinuity
	passed  int           // items
}

func newWatcher(r *rendition) *watcher {
	return &watcher{rendition: r, videos: map[int]*watchedVideo{}, lengths: lengthCheck{rendition: r}}
}

// begin takes the position of the next item.
func (w *watcher) begin(position int64) {
	w.starts = append(w.starts, position)
	w.ladder.advance()
}

// observe takes each packet before it is given out or edited.
func (w *watcher) observe(p *container.Packet) {
	if p.Stream.Kind != container.Video {
		return
	}
	v := w.videos[p.Stream.Index]
	if v == nil {
		v = &watchedVideo{}
		w.videos[p.Stream.Index] = v
	}
	if v.stream != p.Stream {
		v.stream = p.Stream
		v.packets = 0
	}
	var first *item // that the packet is the first of
	for ; v.passed < len(w.starts) && w.starts[v.passed] <= p.Position; v.passed++ {
		first = &w.fetcher.items[v.passed]
		p.Discontinuous = p.Discontinuous || first.isDiscontinuous
		p.Pause += first.pause
	}
	w.followPeriod(v, p)
	w.date(v, p, first)
	if w.video != nil && p.Stream.Index == w.video.Index {
		w.lengths.add(p, first)
	}
	v.packets++
}

// followPeriod lets the time of DASH hold across the start of a period, which may cut into the last segment before it.
// It does not if the period's media is far from where the manifest says.
func (w *watcher) followPeriod(v *watchedVideo, p *container.Packet) {
	if !w.ladder.IsDASH || p.PTS == track.NoTimestamp {
		return
	}
	at := p.Stream.TimeOf(p.PTS)
	if step := at - v.latest - p.Pause; p.Discontinuous && step > -w.Target && step < listRounding {
		p.Pause = track.AsStated
	}
	if p.Discontinuous || v.packets == 0 || at > v.latest {
		v.latest = at
	}
}

func (w *watcher) date(v *watchedVideo, p *container.Packet, first *item) {
	tell := func(kind container.DateKind, t time.Time, isLocal bool) {
		if !t.IsZero() {
			w.ladder.tell(container.Date{Kind: kind, Stream: v.stream, Packet: v.packets, Time: t, IsLocal: isLocal})
		}
	}
	if first != nil {
		tell(container.ProgramDateTime, first.date, false)
		tell(container.ProgramDateTime, first.localDate, true)
	}
	if w.produced != nil {
		tell(container.ProducerTime, w.produced(p.Position), false)
	}
}

// locate says which file a position is in.
func (w *watcher) locate(position int64) string {
	i := max(sort.Search(len(w.starts), func(i int) bool { return w.starts[i] > position })-1, 0)
	it := &w.fetcher.items[i]
	return fmt.Sprintf("byte %d of %s", it.Offset+position-w.starts[i], fault.MaskName(it.File))
}

// dater tells of the times of day in the playlists, and in the prft boxes of the segments.
type dater struct{ listeners []func(container.Date) }

// DateKinds implements [container.Dater].
func (l *ladder) DateKinds() map[container.DateKind]time.Duration {
	kinds := map[container.DateKind]time.Duration{}
	for _, r := range l.videos() {
		if r.HasDates {
			kinds[container.ProgramDateTime] = r.DateStep
		}
		if r.hasProducerTime {
			kinds[container.ProducerTime] = time.Microsecond
		}
	}
	return kinds
}

// OnDate implements [container.Dater].
func (d *dater) OnDate(listener func(container.Date)) { d.listeners = append(d.listeners, listener) }

func (d *dater) tell(date container.Date) {
	for _, listener := range d.listeners {
		listener(date)
	}
}
