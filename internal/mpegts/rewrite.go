package mpegts

import (
	"context"
	"io"
	"math"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/pipe"
	"github.com/pkg/errors"
)

// Bounds on what a PID that falls silent, or never ends its PES, can hold up.
const (
	silentBytes = 4 << 20
	silentTime  = 2 * time.Second // for a live input
	longestRun  = 4 << 20
	// Past patientBytes of input the Injectors must answer if they can, and past maxHeldBytes the input is refused.
	patientBytes = 12 << 20
	maxHeldBytes = 1 << 30
)

// rewriter records the input's packets, and plays them back once the video in them is settled.
type rewriter struct {
	*Demuxer
	addLane func(*elementary) error
	editor  container.Editor
	out     *pipe.Writer
	lanes   []*lane
	passing map[*container.Stream]bool // video that the editor leaves alone
	failure error

	items queue[item]
	bytes queue[byte] // of the items; for video, all but the payload
	held  int64       // input bytes in the record

	sinceNull int // packets written
	owed      int // packets added, for which no null packet has yet been left out
	parity    bool
}

// item is one entry of the record.
type item struct {
	kind    itemKind
	size    int32 // in bytes
	count   int32 // of video packets: several that follow each other with nothing but payload are one item
	lane    *lane
	arrival arrival
}

type itemKind uint8

const (
	verbatim itemKind = iota // packets of other PIDs
	junk                     // bytes that are in no packet
	null                     // one null packet
	metadata                 // one packet that starts KLV, which a frame must not be moved past
	video
)

// Rewrite copies the stream to out, with its video edited as the editor says.
// If a live input is stopped, it writes what it has and returns an error that matches [container.ErrStopped].
func (d *Demuxer) Rewrite(ctx context.Context, out *pipe.Writer, editor container.Editor) error {
	r := &rewriter{Demuxer: d, editor: editor, out: out, passing: map[*container.Stream]bool{}}
	r.addLane = func(e *elementary) error { return r.attach(ctx, e, e.stream) }
	for _, e := range d.followed {
		if e.stream.Kind == container.Video {
			if err := r.addLane(e); err != nil {
				return err
			}
		}
	}
	for d.recorder = r; d.end == nil; {
		d.readBlock()
		if d.end != nil && !container.Ended(d.end) {
			return d.end
		}
		if err := r.advance(ctx); err != nil {
			return err
		}
		if d.source.Idle() {
			out.Flush()
		}
	}
	if errors.Is(d.end, io.EOF) {
		return nil
	}
	return d.end
}

// attach gives a PID the Injector for what it now carries.
func (r *rewriter) attach(ctx context.Context, e *elementary, stream *container.Stream) error {
	injector, err := r.editor.Injector(ctx, stream)
	r.passing[stream] = injector == nil
	if e.lane == nil && injector != nil {
		e.lane = newLane(e, r.framer.position)
		r.lanes = append(r.lanes, e.lane)
	}
	if e.lane != nil {
		e.lane.stream, e.lane.injector = stream, injector
	}
	return err
}

// other records bytes that pass as they are.
func (r *rewriter) other(data []byte, kind itemKind) {
	r.bytes.push(data...)
	r.held += int64(len(data))
	if kind == verbatim && r.items.len() > 0 && r.items.back().kind == verbatim && r.items.back().size < 1<<16 {
		r.items.back().size += int32(len(data))
		return
	}
	r.items.push(item{kind: kind, size: int32(len(data))})
}

// video records a packet, if it is one of a PID that is being rewritten.
func (r *rewriter) video(e *elementary, frame []byte, a arrival) bool {
	if e.lane == nil && e.splitter != nil && r.failure == nil {
		if _, asked := r.passing[e.stream]; !asked {
			r.failure = r.addLane(e)
		}
	}
	l := e.lane
	if l == nil {
		return false
	}
	p := r.framer.packet(frame)
	r.held += int64(len(frame))
	payload := 0
	switch a.fate {
	case carries:
		// Only video ends a silence: a PID may go on with PCRs, or scrambled, and never end its last picture.
		payload, l.heard, l.silent = packetSize-p.payloadOffset(), r.framer.position, false
		if r.extendRun(l, p, &a, payload) {
			r.items.back().count++
			return true
		}
	case unrelated:
		l.open = false
	case empty, repeats:
	}
	if r.framer.size == packetSize+paritySize && !r.parity && p.starts() {
		r.parity = hasParity(frame)
	}
	end := r.framer.prefix + packetSize
	r.bytes.push(frame[:end-payload]...)
	r.bytes.push(frame[end:]...)
	r.items.push(item{kind: video, size: int32(len(frame) - payload), count: 1, lane: l, arrival: a})
	return true
}

// extendRun adds a packet to its run, and reports whether it is just like the one recorded last.
func (r *rewriter) extendRun(l *lane, p packet, a *arrival, payload int) (same bool) {
	end := l.from.data.end()
	if l.open && (p.starts() || a.breaks || end-l.runs.back().start > longestRun) {
		l.open = false
	}
	if !l.open {
		a.opens, l.open = true, true
		l.runs.push(run{
			span: span{start: end - int64(payload-a.header)}, firstItem: r.items.end(), startsPES: p.starts(),
			fixed: a.breaks || !p.starts() || p.flags()&^pcrFlag != 0 || l.runs.end() == 0,
		})
	}
	current := l.runs.back()
	current.end = end
	if payload == maxPayload && a.header == 0 && !a.opens && r.framer.size == packetSize {
		current.room += maxPayload
		if r.items.len() == 0 {
			return false
		}
		last, header := r.items.back(), r.bytes.all()[max(r.bytes.len()-headerSize, 0):]
		return last.lane == l && last.size == headerSize && last.arrival == *a && header[1] == p[1]
	}
	current.room += room(p.adaptation())
	current.header += a.header
	l.headers.push(p[p.payloadOffset():][:a.header]...)
	return false
}

// advance gives the Injectors what has been read, and writes what they have answered for.
func (r *rewriter) advance(ctx context.Context) error {
	pressed := r.relieve()
	for r.ready.len() > 0 && r.failure == nil {
		r.failure = r.push(ctx)
	}
	if r.failure != nil {
		return r.failure
	}
	if r.end != nil {
		r.editor.EndOfInput()
	}
	for _, l := range r.lanes {
		switch {
		case l.injector == nil:
		case r.end != nil:
			l.injector.Flush()
		case l.silent:
			l.injector.Drain()
		case pressed:
			l.injector.Hurry()
		}
		l.open = l.open && r.end == nil
	}
	gate := int64(math.MaxInt64)
	for _, l := range r.lanes {
		if err := l.collect(); err != nil {
			return err
		}
		l.size(r.end != nil)
		gate = min(gate, l.gate())
	}
	r.play(gate)
	for _, e := range r.followed {
		if e.lane == nil {
			e.data.pop(int(e.cut - e.data.taken))
		}
	}
	if r.held > maxHeldBytes {
		return errors.Errorf("no frame's time is known within the look-ahead limit of %d MiB", maxHeldBytes>>20)
	}
	return r.out.Err()
}

// relieve ends the picture of a PID that has fallen silent, and reports whether too much input is held all the same.
func (r *rewriter) relieve() (pressed bool) {
	now := time.Now()
	for _, l := range r.lanes {
		if l.heard != l.noted {
			l.noted, l.heardTime = l.heard, now
		}
		if !l.silent && (r.framer.position-l.heard > silentBytes || (r.live && now.Sub(l.heardTime) > silentTime)) {
			r.endData(l.from)
			l.silent, l.open = true, false
		}
	}
	return r.held > patientBytes
}

// push gives the next picture to its Injector, or the next KLV packet to the editor.
func (r *rewriter) push(ctx context.Context) error {
	e, picture := r.ready.front().from, span{start: r.ready.front().offset}
	p := r.nextPacket()
	l := e.lane
	if p.Stream.Kind == container.KLV {
		r.editor.Metadata(p)
		return nil
	}
	if l == nil {
		return nil
	}
	if l.stream != p.Stream { // a new PMT has given the PID another codec
		if l.injector != nil {
			l.injector.Flush()
		}
		if err := l.collect(); err != nil {
			return err
		}
		if err := r.attach(ctx, e, p.Stream); err != nil {
			return err
		}
	}
	picture.end = picture.start + int64(len(p.Data))
	if l.injector == nil {
		l.answered = picture.end
		return nil
	}
	l.pushed.push(picture)
	if err := l.injector.Push(p.Packet); err != nil {
		return container.InStream(p.Stream.Index, err)
	}
	return nil
}
