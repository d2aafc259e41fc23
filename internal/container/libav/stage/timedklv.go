package stage

import (
	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
)

// TimedKLV gives asynchronous KLV the time of its frame, for a container in which each packet needs one. Else all of it
// would be at the start.
type TimedKLV struct {
	next      Stage
	video     *av.OutputStream
	timeBases map[*av.Stream]astiav.Rational
	placer    klvPlacer
}

// NewTimedKLV returns one that times KLV by a video stream. It must come after a [Retimer].
func NewTimedKLV(streams []*av.OutputStream, video *av.OutputStream, next Stage) *TimedKLV {
	t := &TimedKLV{next: next, video: video, timeBases: map[*av.Stream]astiav.Rational{}}
	for _, s := range streams {
		t.timeBases[s.From] = s.TimeBase
	}
	return t
}

// Write implements [Stage].
func (t *TimedKLV) Write(p av.Packet) error {
	if p.Stream.IsKLV() && t.placer.addKLV(p) {
		return t.place(false)
	}
	if p.Stream == t.video.From && p.HasPTS() {
		t.placer.addFrame(p)
		if err := t.place(false); err != nil {
			return err
		}
	}
	return t.next.Write(p)
}

func (t *TimedKLV) place(isEnd bool) (err error) {
	t.placer.place(isEnd, func(p av.Packet, pts int64) {
		if err == nil {
			p.SetTime(astiav.RescaleQ(pts, t.video.TimeBase, t.timeBases[p.Stream]))
			err = t.next.Write(p)
		}
	})
	return err
}

// Flush implements [Stage].
func (t *TimedKLV) Flush(why Reason) error {
	if err := t.place(why != Outage); err != nil {
		return err
	}
	return t.next.Flush(why)
}

// Free implements [Stage].
func (t *TimedKLV) Free() {
	t.placer.free()
	t.next.Free()
}
