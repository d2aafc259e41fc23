package mpegts

import (
	"cmp"
	"context"
	"io"
	"math"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Bounds on what a PID that falls silent, or never ends its PES, can hold up.
const (
	silentBytes = 4 << 20
	longestPart = 4 << 20
	// Past patientBytes of input the Injectors must answer if they can, and past maxHeldBytes the input is refused.
	patientBytes = 12 << 20
	maxHeldBytes = 1 << 30
)

// rewriter queues the input's packets, and writes them once the video in them is settled.
type rewriter struct {
	*Demuxer
	addBuffer func(*elementaryStream) error
	editor    container.Editor
	out       *storage.Writer
	buffers   []*esBuffer
	passing   map[*container.Stream]bool // video that the editor leaves alone
	adder     *adder                     // nil unless KLV is added
	failure   error

	slots queue[slot]
	bytes queue[byte] // of the slots; for video, all but the payload
	held  int64       // input bytes in the slots

	sinceNull   int // packets written
	nullsToDrop int // packets added, for which no null packet has yet been left out
	parity      bool
	named       bool // the Cutter has been told of the first file
}

// slot is a place in the multiplex, and what the input had there.
type slot struct {
	kind   slotKind
	size   int32 // in bytes
	count  int32 // of video packets: several that follow each other with nothing but payload are one slot
	buffer *esBuffer
	info   packetInfo
}

type slotKind uint8

const (
	otherSlot    slotKind = iota // packets of other PIDs
	unsyncedSlot                 // bytes that are in no packet
	nullSlot                     // one null packet
	klvSlot                      // one packet that starts KLV, which a frame must not be moved past
	videoSlot
)

// Rewrite copies the stream to out, with its video edited as the editor says.
// If a live input is stopped, it writes what it has and returns an error that matches [storage.ErrStopped].
func (d *Demuxer) Rewrite(ctx context.Context, out *storage.Writer, editor container.Editor) (err error) {
	r := &rewriter{Demuxer: d, editor: editor, out: out, passing: map[*container.Stream]bool{}}
	if additions := editor.Additions(); additions != nil {
		if r.adder, err = r.newAdder(additions); err != nil {
			return err
		}
	}
	r.addBuffer = func(e *elementaryStream) error { return r.attach(ctx, e, e.stream) }
	for _, e := range d.followed {
		if e.stream.Kind == container.Video {
			if err := r.addBuffer(e); err != nil {
				return err
			}
		}
	}
	for d.rewriter = r; d.end == nil; {
		d.readBlock()
		if d.end != nil && !storage.Ended(d.end) {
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
func (r *rewriter) attach(ctx context.Context, e *elementaryStream, stream *container.Stream) error {
	injector, err := r.editor.Injector(ctx, stream)
	r.passing[stream] = injector == nil
	if e.buffer == nil && injector != nil {
		e.buffer = newESBuffer(e, r.sync.position)
		e.buffer.adder, r.buffers = r.adder, append(r.buffers, e.buffer)
	}
	if e.buffer != nil {
		e.buffer.stream, e.buffer.injector, e.buffer.count, e.buffer.segments = stream, injector, 0, r.Segments
	}
	return err
}

// pass queues a packet that is not of video, unless the KLV that is added takes it over.
func (r *rewriter) pass(raw []byte, kind slotKind) {
	if r.adder == nil || !r.divert(raw) {
		r.queueOther(raw, kind)
	}
}

// queueOther queues bytes that pass as they are.
func (r *rewriter) queueOther(data []byte, kind slotKind) {
	r.bytes.push(data...)
	r.held += int64(len(data))
	if kind == otherSlot && r.slots.len() > 0 && r.slots.back().kind == otherSlot && r.slots.back().size < 1<<16 {
		r.slots.back().size += int32(len(data))
		return
	}
	r.slots.push(slot{kind: kind, size: int32(len(data))})
}

// queueVideo queues a packet, if it is one of a PID that is being rewritten.
func (r *rewriter) queueVideo(e *elementaryStream, raw []byte, info packetInfo) bool {
	if e.buffer == nil && e.splitter != nil && r.failure == nil {
		if _, asked := r.passing[e.stream]; !asked {
			r.failure = r.addBuffer(e)
		}
	}
	b := e.buffer
	if b == nil {
		return false
	}
	p := r.sync.packet(raw)
	r.held += int64(len(raw))
	payload := 0
	switch info.payload {
	case pesPayload:
		// Only video ends a silence: a PID may go on with PCRs, or scrambled, and never end its last picture.
		payload, b.lastPosition, b.silent = packetSize-p.payloadOffset(), r.sync.position, false
		if r.extendPart(b, p, &info, payload) {
			r.slots.back().count++
			return true
		}
	case unreadable:
		b.open = false
	case noPayload, duplicate:
	}
	if r.sync.size == packetSize+paritySize && !r.parity && p.payloadUnitStart() {
		r.parity = hasParity(raw)
	}
	end := r.sync.prefix + packetSize
	r.bytes.push(raw[:end-payload]...)
	r.bytes.push(raw[end:]...)
	r.slots.push(slot{kind: videoSlot, size: int32(len(raw) - payload), count: 1, buffer: b, info: info})
	return true
}

// extendPart adds a packet to its part, and reports whether it is just like the one queued last.
func (r *rewriter) extendPart(b *esBuffer, p packet, info *packetInfo, payload int) (same bool) {
	end := b.from.data.end()
	if b.open && (p.payloadUnitStart() || info.discontinuous || end-b.parts.back().start > longestPart) {
		b.open = false
	}
	if !b.open {
		info.startsPart, b.open = true, true
		b.parts.push(pesPart{
			span: span{start: end - int64(payload-info.header)}, firstSlot: r.slots.end(), startsPES: p.payloadUnitStart(), afterLoss: info.discontinuous,
			fixed: info.discontinuous || !p.payloadUnitStart() || p.flags()&^pcrFlag != 0 || b.parts.end() == 0,
		})
	}
	current := b.parts.back()
	current.end, current.packets, current.stuffed = end, current.packets+1, payload < maxPayload
	if payload == maxPayload && info.header == 0 && !info.startsPart && r.sync.size == packetSize {
		current.capacity += maxPayload
		if r.slots.len() == 0 {
			return false
		}
		last, header := r.slots.back(), r.bytes.all()[max(r.bytes.len()-headerSize, 0):]
		return last.buffer == b && last.size == headerSize && last.info == *info && header[1] == p[1]
	}
	current.capacity += capacity(p.adaptation())
	current.header += info.header
	b.headers.push(p[p.payloadOffset():][:info.header]...)
	return false
}

// advance gives the Injectors what has been read, and writes what they have answered for.
func (r *rewriter) advance(ctx context.Context) error {
	pressed := r.endSilent()
	for r.ready.len() > 0 && r.failure == nil {
		r.failure = r.push(ctx)
	}
	if r.failure != nil {
		return r.failure
	}
	if r.end != nil {
		r.editor.EndOfInput()
	}
	for _, b := range r.buffers {
		switch {
		case b.injector == nil:
		case r.end != nil:
			b.injector.Flush()
		case r.wasDown:
			b.injector.Drain()
			b.injector.Break()
		case b.silent:
			b.injector.Drain()
		case pressed:
			b.injector.Hurry()
		}
		b.open = b.open && r.end == nil
	}
	firstUnsettled := int64(math.MaxInt64)
	for _, b := range r.buffers {
		if err := b.collect(); err != nil {
			return err
		}
		b.size(r.end != nil)
		firstUnsettled = min(firstUnsettled, b.firstUnsettled(), r.firstHeld(b))
	}
	r.writeSlots(r.gate(firstUnsettled))
	for _, e := range r.followed {
		if e.buffer == nil {
			e.data.pop(int(e.cut - e.data.taken))
		}
	}
	if r.held > maxHeldBytes {
		return errors.Errorf("no frame's time is known within the look-ahead limit of %d MiB", maxHeldBytes>>20)
	}
	return r.out.Err()
}

// gate returns the number of the first slot that must wait, given the first that is not settled.
func (r *rewriter) gate(firstUnsettled int64) int64 {
	if r.Segments != nil && !r.isNamed() {
		return 0
	}
	if before := firstUnsettled - 1; before >= r.slots.taken && before < r.slots.end() && r.slots.from(before)[0].kind == nullSlot {
		return before // the frame that follows it may want it
	}
	return firstUnsettled
}

// isNamed reports whether the first of several files has its time, without which nothing can be written.
func (r *rewriter) isNamed() bool {
	if first, known := r.Segments.First(); known && !r.named {
		r.Cutter.cut(0, first)
		r.named = true
	}
	return r.named
}

// endSilent ends the picture of a PID that has fallen silent, and reports whether too much input is held all the same.
func (r *rewriter) endSilent() (pressed bool) {
	now := time.Now()
	for _, b := range r.buffers {
		if b.lastPosition != b.timedPosition {
			b.timedPosition, b.lastTime = b.lastPosition, now
		}
		if !b.silent && (r.wasDown || r.sync.position-b.lastPosition > silentBytes || (r.live && now.Sub(b.lastTime) >= live.Silence)) {
			r.endData(b.from)
			b.silent, b.open = true, false
		}
	}
	return r.held > patientBytes
}

// push gives the next picture to its Injector, or the next KLV packet to the editor.
func (r *rewriter) push(ctx context.Context) error {
	e, picture := r.ready.front().from, picture{span: span{start: r.ready.front().offset}, hasHeaders: r.ready.front().cut.Headers}
	var old *track.Injector // whose frames this one follows, if that is another
	if other := r.ready.front().succeeds; other != nil && other.buffer != nil {
		old = other.buffer.injector
	}
	p := r.nextPacket()
	b := e.buffer
	if p.Stream.Kind.IsMetadata() {
		r.editor.Metadata(p)
		return nil
	}
	if b == nil {
		return nil
	}
	if b.stream != p.Stream { // a new PMT has given the PID another codec
		if b.injector != nil {
			b.injector.Flush()
			old = cmp.Or(old, b.injector)
		}
		if err := b.collect(); err != nil {
			return err
		}
		if err := r.attach(ctx, e, p.Stream); err != nil {
			return err
		}
	}
	picture.end = picture.start + int64(len(p.Data))
	if b.injector == nil {
		b.answered = picture.end
		return nil
	}
	if old != nil {
		r.editor.Succeed(b.injector, old)
	}
	picture.number, b.count = b.count, b.count+1
	b.pushed.push(picture)
	if err := b.injector.Push(p.Packet); err != nil {
		return container.InStream(p.Stream.Index, err)
	}
	return nil
}
