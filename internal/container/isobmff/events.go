package isobmff

import (
	"bytes"
	"context"
	"io"
	"math"
	"slices"

	"github.com/mispstamp/mispstamp/stamp"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// Events puts KLV into the fragments that a muxer writes, as emsg boxes (MISB ST 1910). A muxer moves times as it sees
// fit. So an event waits for the fragment of the frame that it was given beside, and takes its time from there.
type Events struct {
	TimeBase stamp.Rational // of the times that it is given

	init    *File
	frames  []int64 // the PTS of those that are in no fragment yet
	waiting []event
	ended   bool
	written uint32
}

type event struct {
	stream string
	pts    int64
	data   []byte
}

// AddFrame takes the PTS of each packet of the first video stream, before the muxer does.
func (e *Events) AddFrame(pts int64) { e.frames = append(e.frames, pts) }

// Add takes a packet of KLV.
func (e *Events) Add(stream string, pts int64, data []byte) {
	e.waiting = append(e.waiting, event{stream, pts, bytes.Clone(data)})
}

// End says that no more will come, so that the fragment with the last frame gets all that are left.
func (e *Events) End() { e.ended = true }

// Left returns how many packets have found no fragment.
func (e *Events) Left() int { return len(e.waiting) }

// before returns the boxes that go before a moof box.
func (e *Events) before(moof []byte) (boxes []byte, err error) {
	if e.init == nil {
		return nil, errors.New("a fragment comes before the moov box")
	}
	f := e.init
	f.source = io.NewSectionReader(bytes.NewReader(moof), 0, math.MaxInt32)
	f.media = &cache{file: io.NewSectionReader(f.source, 0, int64(len(moof)))}
	headers, _ := box.Scan(f.source, int64(len(moof))) // it is one whole box, in memory
	frag, err := f.loadFragment(headers[0])
	if err != nil {
		return nil, err
	}
	video := f.tracks[max(slices.IndexFunc(f.tracks, (*trak).isVisual), 0)]
	var samples []sample
	for _, t := range frag.trafs {
		if t.track == video {
			samples, _ = t.appendSamples(samples, 0)
		}
	}
	if len(samples) == 0 {
		return nil, nil
	}
	frames := e.take(len(samples))
	last := &samples[len(samples)-1]
	scale := video.stream.Track.TimeBase.Den
	given := e.TimeBase
	pts, _, _ := video.edits.present(last)
	zero := frames[len(frames)-1]
	ticks := func(t int64) int64 {
		return pts + int64(math.Round(float64(t-zero)*float64(given.Num*scale)/float64(given.Den)))
	}
	end := ticks(slices.Max(frames)) + last.duration/2
	e.waiting = slices.DeleteFunc(e.waiting, func(w event) bool {
		if ticks(w.pts) > end && (!e.ended || len(e.frames) > 0) {
			return false
		}
		e.written++
		made := box.KLVEvent{
			Stream: w.stream,
			Ticks:  max(ticks(w.pts), 0),
			Scale:  uint32(scale),
			ID:     e.written,
			Data:   w.data,
		}
		boxes = made.Append(boxes)
		return true
	})
	return boxes, nil
}

func (e *Events) take(n int) (frames []int64) {
	n = min(n, len(e.frames))
	if n == 0 {
		return []int64{0}
	}
	frames = e.frames[:n]
	e.frames = e.frames[n:]
	return frames
}

// Writer returns one for a file that the muxer writes. Closing it does not close out.
func (e *Events) Writer(out io.Writer) io.WriteCloser { return &eventWriter{Events: e, out: out} }

// eventWriter holds each box until it is whole, but for the media.
type eventWriter struct {
	*Events
	out     io.Writer
	pending []byte
	held    int   // of those, the boxes that must stay just before the next moof box
	passing int64 // what is left of an mdat box
}

func (w *eventWriter) Write(data []byte) (n int, err error) {
	n = int(min(w.passing, int64(len(data))))
	w.passing -= int64(n)
	if n > 0 {
		_, err = w.out.Write(data[:n])
	}
	for w.pending = append(w.pending, data[n:]...); err == nil; {
		rest := w.pending[w.held:]
		// Memory cannot fail.
		headers, _ := box.Scan(bytes.NewReader(rest[:min(len(rest), 16)]), int64(min(len(rest), 16)))
		if len(headers) == 0 || (headers[0].Type != "mdat" && headers[0].Size > int64(len(rest))) {
			break
		}
		err = w.pass(headers[0], rest[:min(headers[0].Size, int64(len(rest)))])
	}
	return len(data), errors.WithStack(err)
}

// pass deals with the box that follows those which are held.
func (w *eventWriter) pass(h box.Header, whole []byte) (err error) {
	var events []byte
	w.held += len(whole)
	switch h.Type {
	case "sidx", "prft":
		return nil
	case "moov":
		moov := io.NewSectionReader(bytes.NewReader(whole), 0, h.Size)
		w.init, err = Open(context.Background(), moov, nil, container.NoEvents)
	case "moof":
		events, err = w.before(whole)
	default:
		w.passing = h.Size - int64(len(whole))
	}
	if err == nil {
		_, err = w.out.Write(append(events, w.pending[:w.held]...))
	}
	w.pending = w.pending[:copy(w.pending, w.pending[w.held:])]
	w.held = 0
	return errors.WithStack(err)
}

func (w *eventWriter) Close() error {
	_, err := w.out.Write(w.pending)
	return errors.WithStack(err)
}
