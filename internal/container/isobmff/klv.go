package isobmff

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// This file reads the KLV in a timed metadata track, and in emsg boxes. Its packets have no positions, because a file
// may keep them far from their frames.

// eventStream is the KLV in the emsg boxes of one value. Its number follows those of the tracks.
type eventStream struct {
	container.Stream
	value string
}

// holdsKLV goes by a track's first sample, because there is no agreed description. Only if the samples are all in
// fragments does it go by the description.
func (f *File) holdsKLV(t *trak) bool {
	if t.handler == "soun" || len(t.entries) == 0 {
		return false
	}
	samples := t.table.cursor()
	for s, ok := samples.next(); ok; s, ok = samples.next() {
		if head := make([]byte, len(klv.KeyPrefix)); s.size >= int64(len(head)) {
			_, err := f.source.ReadAt(head, s.offset)
			return err == nil && string(head) == klv.KeyPrefix
		}
	}
	return bytes.Contains(bytes.ToUpper(append([]byte(t.entries[0].Type), t.entries[0].Data...)), []byte("KLV"))
}

// findEvents looks for streams in the first emsg boxes.
func (f *File) findEvents() {
	for i, n := 0, 0; i < len(f.headers) && n < box.EventsSearched && len(f.eventStreams) < box.MaxEventStreams; i++ {
		if f.headers[i].Type != "emsg" {
			continue
		}
		n++
		if e, ok := box.ParseKLVEvent(box.Note(f.source, f.headers[i])); ok && f.eventStreams.of(&e) == nil {
			f.eventStreams = append(f.eventStreams, &eventStream{value: e.Stream, Stream: container.Stream{
				Index: len(f.tracks) + len(f.eventStreams), Kind: container.KLV, IsAsynchronous: !e.IsSynchronous(),
				Track: track.Stream{TimeBase: stamp.Rational{Num: 1, Den: int64(time.Second)}},
			}})
		}
	}
}

func (f *File) isKLVEvent(h box.Header) bool {
	if h.Type != "emsg" {
		return false
	}
	_, ok := box.ParseKLVEvent(box.Note(f.source, h))
	return ok
}

type eventStreams []*eventStream

// of returns the stream of an event, or nil.
func (all eventStreams) of(e *box.KLVEvent) *container.Stream {
	if i := slices.IndexFunc(all, func(s *eventStream) bool { return s.value == e.Stream }); i >= 0 {
		return &all[i].Stream
	}
	return nil
}

// queueEvent keeps the KLV in a top-level box, if it has any, to be given out before the next sample.
func (r *sampleReader) queueEvent(h box.Header) {
	if h.Type != "emsg" || len(r.eventStreams) == 0 {
		return
	}
	if e, ok := box.ParseKLVEvent(box.Note(r.media, h)); ok && !r.repeats.IsRepeat(&e) {
		stream := cmp.Or(r.eventStreams.of(&e), &r.eventStreams[0].Stream)
		pts := int64(e.Time())
		packet := track.Packet{Data: e.Data, PTS: pts, DTS: pts, Position: -1}
		r.events = append(r.events, container.Packet{Stream: stream, Packet: packet})
	}
}

func (r *sampleReader) loadKLV(tr *trackReader, s *sample, p container.Packet) (_ container.Packet, err error) {
	p.Position = -1
	if t := tr.track; t.placement != nil {
		pts, isStray := t.placement.place(t.edits.current, t.duration(s.cts))
		p.PTS = int64(pts)
		p.DTS = p.PTS
		if isStray {
			return p, nil
		}
	}
	if s.size <= box.MaxEvent {
		tr.data = slices.Grow(tr.data[:0], int(s.size))[:s.size]
		_, err = r.media.ReadAt(tr.data, s.offset)
		p.Data = tr.data
	}
	return p, container.InStream(p.Stream.Index, errors.WithStack(err))
}
