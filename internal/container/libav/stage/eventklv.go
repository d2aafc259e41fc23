package stage

import (
	"bytes"
	"iter"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/klv"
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
	next    Stage
	events  Events
	warn    warn.Func
	video   *av.Stream
	streams []*eventStream
	placer  klvPlacer
}

// eventStream makes the events of one stream. A player hands on each by itself, so it must hold whole items, however
// they were spread over packets (H.222.0 2.12.4).
type eventStream struct {
	from   *av.Stream
	value  string // of its boxes
	events Events

	unfinished []byte // the start of an item
	since      int64  // its PTS
}

func (s *eventStream) add(data []byte, pts int64) {
	if len(s.unfinished) > 0 {
		data = s.finish(data)
		if len(data) == 0 {
			return
		}
	}
	whole := len(data)
	if klv.IsUnfinished(data) {
		for whole = 0; klv.ItemSize(data[whole:]) <= len(data)-whole; {
			whole += klv.ItemSize(data[whole:])
		}
	}
	if whole > 0 {
		s.events.Add(s.value, pts, data[:whole])
	}
	s.unfinished = append(s.unfinished, data[whole:]...)
	s.since = pts
}

// finish gives the unfinished item what it lacks, and returns the rest of a packet.
func (s *eventStream) finish(data []byte) (rest []byte) {
	had := len(s.unfinished)
	s.unfinished = append(s.unfinished, data...)
	size := klv.ItemSize(s.unfinished)
	if size == 0 || startsAnother(data, size-had) { // it is damaged, and goes on as it is
		size = had
	}
	if size > len(s.unfinished) {
		return nil
	}
	s.unfinished = s.unfinished[:size]
	s.flush()
	return data[size-had:]
}

// startsAnother reports whether a packet begins a new item, although so many bytes of one are missing. An item's value
// may have keys in it too, and so one that fits is taken for the rest.
func startsAnother(data []byte, missing int) bool {
	return bytes.HasPrefix(data, []byte(klv.KeyPrefix)) && missing != len(data)
}

func (s *eventStream) flush() {
	if len(s.unfinished) > 0 {
		s.events.Add(s.value, s.since, s.unfinished)
		s.unfinished = s.unfinished[:0]
	}
}

// NewEventKLV returns one that times events by a video stream. It must come after a [Repairer], so that it sees the
// PTS that the muxer gets.
func NewEventKLV(
	streams []*av.OutputStream, video *av.Stream, events Events, warnings warn.Func, next Stage,
) *EventKLV {
	e := &EventKLV{next: next, events: events, warn: warnings, video: video}
	for s, value := range EventValues(streams) {
		e.streams = append(e.streams, &eventStream{from: s, value: value, events: events})
	}
	return e
}

// EventValues yields the streams that go into emsg boxes, each with the value of its boxes.
func EventValues(streams []*av.OutputStream) iter.Seq2[*av.Stream, string] {
	return func(yield func(*av.Stream, string) bool) {
		number := 0
		for _, s := range streams {
			if !s.IsEvent {
				continue
			}
			number++
			if !yield(s.From, box.KLVStream(number, s.IsSynchronous)) {
				return
			}
		}
	}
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
	for _, s := range e.streams {
		if s.from == p.Stream {
			s.add(shim.Bytes(p.AV), pts)
		}
	}
}

// Flush implements [Stage].
func (e *EventKLV) Flush(why Reason) error {
	if why == Outage {
		return e.next.Flush(why)
	}
	e.placer.place(true, e.add)
	for _, s := range e.streams {
		s.flush()
	}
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
