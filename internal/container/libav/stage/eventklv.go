package stage

import (
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Events puts emsg boxes among the fragments that a muxer writes. See isobmff.Events.
type Events interface {
	AddFrame(pts int64)
	Add(stream string, pts int64, data []byte)
	End()
	Left() int
}

// EventKLV takes KLV out of the chain, for the emsg boxes of a fragmented MP4 (MISB ST 1910). Each box needs a time, so
// asynchronous KLV gets that of its frame, which only its position tells.
type EventKLV struct {
	next   Stage
	events Events
	warn   warn.Func
	video  *av.Stream
	values map[*av.Stream]string // of the boxes of each stream
	placer klvPlacer
}

// NewEventKLV returns one that times events by a video stream. It must come after a [Repairer], so that it sees the
// PTS that the muxer gets.
func NewEventKLV(
	streams []*av.OutputStream, video *av.Stream, events Events, warnings warn.Func, next Stage,
) *EventKLV {
	e := &EventKLV{next: next, events: events, warn: warnings, video: video, values: map[*av.Stream]string{}}
	for _, s := range streams {
		if s.IsEvent {
			e.values[s.From] = box.KLVStream(len(e.values)+1, s.IsSynchronous)
		}
	}
	return e
}

// Write implements [Stage].
func (e *EventKLV) Write(p av.Packet) error {
	if p.Stream.IsKLV() {
		e.takeKLV(p)
		return nil
	}
	if p.Stream == e.video {
		e.placer.addFrame(p)
		e.placer.place(false, e.add)
		e.events.AddFrame(p.AV.Pts())
	}
	return e.next.Write(p)
}

func (e *EventKLV) takeKLV(p av.Packet) {
	if e.placer.addKLV(p) {
		e.placer.place(false, e.add)
		return
	}
	e.add(p, p.AV.Pts())
	p.AV.Unref()
}

func (e *EventKLV) add(p av.Packet, pts int64) {
	e.events.Add(e.values[p.Stream], pts, shim.Bytes(p.AV))
}

// Flush implements [Stage].
func (e *EventKLV) Flush(why Reason) error {
	if why == Outage {
		return e.next.Flush(why)
	}
	e.placer.place(true, e.add)
	e.events.End()
	if err := e.next.Flush(why); err != nil {
		return err
	}
	if left := e.events.Left(); left > 0 {
		e.warn.Printf(warning.DataDropped, "KLV packets that came after the last fragment, and are lost: %d", left)
	}
	return nil
}

// Free implements [Stage].
func (e *EventKLV) Free() {
	e.placer.free()
	e.next.Free()
}
